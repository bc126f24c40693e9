# SPDX-License-Identifier: GPL-3.0-or-later
import math

import numpy as np
from gnuradio import gr

from ..._support import checks
from ..._support.random import Purpose, generator
from ...phy.transmission import noise, propagate
from ..runtime.block import PythonBlock, numpy_lock, vector
from ..runtime.tagged_matrix import TaggedMatrix
from ..runtime.tags import CHANNEL, pass_tags


class NoisyChannel(PythonBlock, gr.sync_block):
    """Applies the matrix in `channel` tags, zero until the first, and adds noise."""

    removed_tag = CHANNEL
    _work_lock = numpy_lock

    def __init__(
        self,
        tag_shape: tuple[int, ...],
        outputs_and_inputs: tuple[int, ...],
        snr_db: float,
        rng: np.random.Generator,
        oversampling: int = 1,
    ) -> None:
        self._energy = 0.0
        self._vectors = 0.0
        self._rng = rng
        self._bandwidth_db = 10 * np.log10(checks.integer("oversampling", oversampling, 1, 64))
        self.set_snr_db(snr_db)
        received, transmitted = (vector(np.complex64, size) for size in outputs_and_inputs)
        super().__init__([transmitted], [received])
        self._channel = TaggedMatrix(
            CHANNEL, tag_shape, self._log, self._wiring, "a channel_tagger"
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def snr_db(self) -> float:
        return self._snr_db

    def set_snr_db(self, snr_db: float) -> None:
        self._snr_db = checks.snr_db(snr_db)

    def bad_tags(self) -> int:
        """The number of channel tags refused; the last good channel stayed."""
        return self._channel.refused()

    def respond(self, channel: np.ndarray, transmitted: np.ndarray) -> np.ndarray:
        return propagate(channel, transmitted)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        transmitted = inputs[0]
        received = outputs[0]
        snr_db = self._snr_db - self._bandwidth_db
        received[:] = 0 if snr_db == math.inf else noise(self._rng, received.shape, snr_db)
        tags = pass_tags(self.gateway, len(received), self.removed_tag)
        for span in self._channel.spans(tags, self.nitems_read(0), len(received)):
            if self._channel.value is not None:
                received[span] += self.respond(self._channel.value, transmitted[span])
        if self._vectors < 256 and self._channel.value is not None:
            self._energy += float(np.sum(np.abs(transmitted) ** 2, dtype=float))
            self._vectors += np.count_nonzero(transmitted.any(axis=1))
            if self._vectors >= 256:
                self._check_power()
        return len(received)

    def stop(self) -> bool:
        self._channel.warn_if_missing()
        self._check_power()
        return super().stop()

    def _check_power(self) -> None:
        power = self._energy / max(self._vectors, 1)
        if power > 1.9 and not self._wiring.follows("onebit_dac", "base_station"):
            self._warn_once(
                f"the antennas' total power is {power:.3g} and not 1, so the SNR is "
                f"{10 * np.log10(power):.0f} dB above snr_db; put an onebit_dac before this block"
            )


class fading_channel(NoisyChannel):
    """Applies y = H x + n, with H from `channel` tags, which it removes; zero before the first.

    Args:
        snr_db: 1 / noise variance in dB, which is the SNR for unit power and unit channel gain.
        oversampling: the DAC's. The SNR is then that after a matched filter.
    """

    def __init__(
        self, num_users: int, num_antennas: int, snr_db: float, seed: int = 0, oversampling: int = 1
    ) -> None:
        shape = checks.users(num_users), checks.antennas(num_antennas)
        super().__init__(shape, shape, snr_db, generator(seed, Purpose.NOISE), oversampling)
        self._wiring.settings = {"oversampling": oversampling}

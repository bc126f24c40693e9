# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio import gr

from .. import _checks
from .._random import Purpose, generator
from ..transmission import noise, propagate
from .base import CHANNEL, Guarded, TaggedMatrix, vector


class fading_channel(Guarded, gr.sync_block):
    """y = H x + n, with H from `channel` tags, which it removes. Until the first, H is zero.

    Args:
        snr_db: 1 / noise variance in dB, which is the SNR for unit power and unit channel gain.
    """

    def __init__(self, num_users: int, num_antennas: int, snr_db: float, seed: int = 0) -> None:
        shape = _checks.users(num_users), _checks.antennas(num_antennas)
        self._rng = generator(seed, Purpose.NOISE)
        self.set_snr_db(snr_db)
        super().__init__([vector(np.complex64, shape[1])], [vector(np.complex64, shape[0])])
        self._channel = TaggedMatrix(CHANNEL, shape, self._log)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def snr_db(self) -> float:
        return self._snr_db

    def set_snr_db(self, snr_db: float) -> None:
        self._snr_db = _checks.snr_db(snr_db)

    def bad_tags(self) -> int:
        """Channel tags refused; the last good channel stayed."""
        return self._channel.refused()

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        transmitted, received = inputs[0], outputs[0]
        received[:] = noise(self._rng, received.shape, self._snr_db)
        tags = self._take_tags(len(received), [CHANNEL])
        for span in self._channel.spans(tags, self.nitems_read(0), len(received)):
            if self._channel.value is not None:
                received[span] += propagate(self._channel.value, transmitted[span])
        return len(received)

# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM: the precoder with its cyclic prefix, the multipath channel, and the users' FFT."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from scipy import fft

from ..._support import checks
from ..._support.random import Purpose, generator
from ...phy.batch import SignalFormat, used_bins
from ...phy.multipath import Multipath
from ...phy.transmitter.dac import Dac
from ...precoders.base import Precoder
from ..runtime.block import vector
from ..runtime.contracts import ReportsFaults, ReportsMargins
from ..runtime.lifetime import HierarchyWithMessages
from ..runtime.regrouping import Regrouping
from ..runtime.tags import QAM_SCALE
from .fading_channel import NoisyChannel
from .onebit_precoder import PrecoderBlock


class _rearrange(Regrouping):
    """Makes output item i of each group from input item `sources[i]`, or from 0 if that is -1.

    An incomplete last group is dropped.
    """

    def __init__(self, width: int, group: int, sources: np.ndarray, **settings: Any) -> None:
        self._sources = sources
        items = [vector(np.complex64, width)]
        super().__init__(items, items, group, **settings)
        self._wiring.kind = "ofdm_precoder"
        self.set_relative_rate(len(sources), group)

    def convert(self, group: np.ndarray, tags: list[tuple[Any, Any, Any]]) -> None:
        if len(group) == len(self._group):
            made = group[self._sources]
            made[self._sources < 0] = 0
            self._queue_output(made, tags)


def _ports(width: int) -> Any:
    return gr.io_signature(1, 1, gr.sizeof_gr_complex * width)


class ofdm_precoder(HierarchyWithMessages, ReportsFaults, ReportsMargins):
    """Turns a vector of K symbols for each used subcarrier into Nt values for each time sample.

    `csi` tags and messages hold `num_taps` matrices. A tag takes effect at the start of its OFDM
    symbol. The block has the methods of `onebit_precoder`.

    Args:
        modulation: a constellation, or "waveform" for any resource grid. That has one gain until
            its level jumps, which a tag `signal_gain` marks.
        cyclic_prefix: samples; at least `num_taps` - 1, which None stands for.
        used: the subcarriers that carry symbols, in the order of the input; negative numbers count
            from the end. A count takes so many round a free centre, and None all.
            What is emitted on the others is not controlled.
        algorithm, num_threads: as for `onebit_precoder`.
        **options: the precoder's, likewise.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        modulation: Any,
        subcarriers: int,
        num_taps: int,
        cyclic_prefix: int | None = None,
        used: Sequence[int] | int | None = None,
        algorithm: str | Precoder | None = None,
        num_threads: int = 0,
        **options: Any,
    ) -> None:
        signal = SignalFormat.of(modulation, checks.subcarriers(subcarriers), num_taps, used)
        length = signal.subcarriers
        least = signal.num_taps - 1
        wanted = least if cyclic_prefix is None else cyclic_prefix
        prefix = checks.integer("cyclic_prefix", wanted, least, length)
        bins = used_bins(used, length)
        num_users = checks.users(num_users)
        num_antennas = checks.antennas(num_antennas)
        core = PrecoderBlock(num_users, num_antennas, signal, algorithm, num_threads, **options)
        super().__init__("ofdm_precoder", _ports(num_users), _ports(num_antennas))

        sources = np.full(length, -1)
        sources[bins] = np.arange(len(bins))
        allocate = _rearrange(
            num_users, len(bins), sources, subcarriers=length, cyclic_prefix=prefix, used=bins
        )
        add_prefix = _rearrange(num_antennas, length, np.arange(-prefix, length) % length)
        self.connect(self, allocate, core, add_prefix, self)
        self._expose(core, "csi")
        self._core = core
        self._latency = len(bins) - 1
        self._parts = (allocate, core, add_prefix)
        self._wiring = core._wiring
        self._wiring.kind = "ofdm_precoder"

    def error(self) -> str:
        """The fault that ended the last run, or an empty string."""
        return "".join(part.error() for part in self._parts)

    def set_algorithm(self, algorithm: str | Precoder | None, **options: Any) -> None:
        self._core.set_algorithm(algorithm, **options)

    def switch_algorithm(self, algorithm: str | Precoder | None, **options: Any) -> None:
        self._core.switch_algorithm(algorithm, **options)

    def set_snr_db(self, snr_db: float | None) -> None:
        self._core.set_snr_db(snr_db)

    def algorithm(self) -> str:
        return self._core.algorithm()

    def snr_db(self) -> float | None:
        return self._core.snr_db()

    def quantized(self) -> bool:
        return self._core.quantized()

    def dac(self) -> Dac:
        return self._core.dac()

    def latency(self) -> int:
        return self._latency

    def vectors(self) -> int:
        return self._core.vectors()

    def mean_margin(self) -> float:
        return self._core.mean_margin()

    def vectors_per_second(self) -> float:
        return self._core.vectors_per_second()

    def has_true_channel(self) -> bool:
        return self._core.has_true_channel()

    def reset_statistics(self) -> None:
        self._core.reset_statistics()

    def bad_tags(self) -> int:
        return self._core.bad_tags()

    def bad_symbols(self) -> int:
        return self._core.bad_symbols()


class multipath_channel(NoisyChannel):
    """Applies y[n] = sum over l of H_l x[n - l] + noise. `channel` tags hold all `num_taps` H_l.

    It is otherwise the `fading_channel`.
    """

    def __init__(
        self, num_users: int, num_antennas: int, num_taps: int, snr_db: float, seed: int = 0
    ) -> None:
        shape = checks.taps(num_taps), checks.users(num_users), checks.antennas(num_antennas)
        checks.channel_size(*shape)
        self._multipath = Multipath(shape[0], shape[2])
        super().__init__(shape, shape[1:], snr_db, generator(seed, Purpose.NOISE))
        self._wiring.settings = {"num_taps": shape[0]}

    def respond(self, channel: np.ndarray, transmitted: np.ndarray) -> np.ndarray:
        return self._multipath.receive(channel, transmitted)


class ofdm_receiver(Regrouping):
    """Drops the cyclic prefix and takes each user's FFT.

    From a vector of K values for each time sample, starting with an OFDM symbol, to one for each
    used subcarrier. Of the tags, only `qam_scale` passes.
    """

    def __init__(
        self,
        num_users: int,
        subcarriers: int,
        cyclic_prefix: int,
        used: Sequence[int] | int | None = None,
    ) -> None:
        users = [vector(np.complex64, checks.users(num_users))]
        length = checks.subcarriers(subcarriers)
        self._prefix = checks.integer("cyclic_prefix", cyclic_prefix, 0, length)
        self._bins = used_bins(used, length)
        settings = {"subcarriers": length, "cyclic_prefix": self._prefix, "used": self._bins}
        super().__init__(users, users, self._prefix + length, **settings)
        self.set_relative_rate(len(self._bins), self._prefix + length)

    def convert(self, group: np.ndarray, tags: list[tuple[Any, Any, Any]]) -> None:
        if len(group) == len(self._group):
            spectrum = fft.fft(group[self._prefix :], axis=0, norm="ortho")
            scales = [tag for tag in tags if pmt.eq(tag[0], QAM_SCALE)]
            self._queue_output(spectrum[self._bins], scales)

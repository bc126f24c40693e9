# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated link with Gaussian signals, whose distortion it measures."""

import math
from typing import Any

import numpy as np
from gnuradio import gr

from .._support import checks
from .._support.random import Purpose, generator
from ..blocks.link.evm_meter import evm_meter
from ..blocks.runtime.block import WORK_DONE, PythonBlock, numpy_lock, vector
from ..phy.batch import SignalFormat
from ..phy.measurement.band import LeakageTally, has_adjacent_channels
from ..phy.measurement.frames import Frames
from ..phy.settings import LinkSettings
from ..phy.transmitter.gaussian_signals import GaussianSignals
from .link import ArrayLink

_BUFFER_BYTES = 2**22  # of items, and again of the channels in their tags
_BUFFER_ITEMS = 2**14


class WaveformLink(ArrayLink):
    """Sends Gaussian signals. `counter` measures them with the noise, and `noiseless` without.

    `leakage` measures the ACLR, where the sample rate shows the adjacent channels.
    """

    def __init__(self, settings: LinkSettings) -> None:
        super().__init__(settings)
        if settings.max_errors:
            checks.refuse("max_errors", settings.max_errors, "0 for a waveform, which has no bits")
        sent = _GaussianSource(settings, self._vectors())
        self.connect(sent, *self._transmitter)
        self._enlarge_buffer(self._transmitter[-1])
        self.counter, self.noiseless = (
            self._meter(sent, snr_db) for snr_db in (settings.snr_db, math.inf)
        )
        self.leakage = None
        if has_adjacent_channels(settings.bandwidth):
            self.leakage = LeakageTally(settings.bandwidth)
            meter = _LeakageMeter(settings.num_antennas, self.signal, self.leakage)
            self.connect(self._transmitter[-1], meter)
            self._watched.append(meter)

    def _meter(self, sent: Any, snr_db: float) -> evm_meter:
        signal = self.signal
        num_taps = 1 if signal.subcarriers else signal.num_taps
        meter = evm_meter(self._settings.num_users, self._coherence, num_taps, signal.bandwidth)
        channel = self._channel(snr_db)
        self._enlarge_buffer(channel[0])
        self.connect(self._transmitter[-1], *channel, (meter, 1))
        self.connect(sent, (meter, 0))
        self._watched += [*channel, meter]
        return meter

    def _enlarge_buffer(self, block: Any) -> None:
        """Trades latency, which nobody notices here, for fewer calls of Python."""
        link = self._settings
        channel_bytes = 8 * self.signal.num_taps * link.num_users * link.num_antennas
        items = min(
            _BUFFER_ITEMS,
            _BUFFER_BYTES // block.output_signature().sizeof_stream_item(0),
            _BUFFER_BYTES // channel_bytes * self._coherence,
        )
        block.set_min_output_buffer(0, max(items, block.min_output_buffer(0)))


class _GaussianSource(PythonBlock, gr.sync_block):
    """Gives `vectors` vectors of unit power. GNU Radio's noise source takes longer than `fit`."""

    _work_lock = numpy_lock

    def __init__(self, settings: LinkSettings, vectors: int) -> None:
        self._vectors = vectors
        rng = generator(settings.seed, Purpose.LABELS)
        self._signals = GaussianSignals(settings.num_users, settings.bandwidth, rng)
        super().__init__(None, [vector(np.complex64, settings.num_users)])

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        signals = outputs[0][: self._vectors - self.nitems_written(0)]
        signals[:] = self._signals.take(len(signals))
        return len(signals) or WORK_DONE


class _LeakageMeter(PythonBlock, gr.sync_block):
    def __init__(self, num_antennas: int, signal: SignalFormat, tally: LeakageTally) -> None:
        self._tally = tally
        self._frames = Frames(num_antennas, 4 * signal.link(1, 1).windows().length)
        super().__init__([vector(np.complex64, num_antennas)], None)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        for _, frame in self._frames.add(inputs[0]):
            self._tally.add(frame)
        return len(inputs[0])

    def stop(self) -> bool:
        _, rest = self._frames.take()
        if len(rest) >= self._tally.shortest:
            self._tally.add(rest)
        return super().stop()

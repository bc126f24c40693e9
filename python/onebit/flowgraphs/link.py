# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated link as a flowgraph: the blocks of the examples link, qam, phases and ofdm."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr

from .._support import checks
from .._support.random import Purpose, complex_normal, generator
from ..blocks.link.ber_counter import ber_counter
from ..blocks.link.channel_tagger import channel_tagger
from ..blocks.link.evm_meter import evm_meter
from ..blocks.link.fading_channel import fading_channel
from ..blocks.link.label_source import label_source
from ..blocks.link.ofdm import multipath_channel, ofdm_precoder, ofdm_receiver
from ..blocks.link.onebit_dac import onebit_dac
from ..blocks.link.onebit_precoder import onebit_precoder
from ..blocks.link.psk import psk_decision, psk_mapper
from ..blocks.link.qam import qam_decision, qam_mapper
from ..blocks.runtime.block import WORK_DONE, PythonBlock, numpy_lock, vector
from ..channels.stream import get_model, taps_for
from ..phy.batch import SignalFormat
from ..phy.receiver.scale_source import Receiver
from ..phy.settings import LinkSettings
from .running import run_to_end

_BUFFER_BYTES = 2**22  # of items, and again of the channels in their tags
_BUFFER_ITEMS = 2**14


class _ArrayLink(gr.top_block):
    """Builds a link's transmitter and channel, for any kind of signal."""

    counter: Any

    def __init__(self, settings: LinkSettings) -> None:
        super().__init__("one-bit link")
        self._settings = settings
        users = settings.num_users
        antennas = settings.num_antennas
        model = get_model(settings.model)
        taps = taps_for(model, settings.num_taps, settings.subcarriers)
        signal = SignalFormat.of(settings.modulation, settings.subcarriers, taps, settings.used)
        self._signal = signal
        modulation = signal.modulation
        self.receiver = Receiver.of(
            signal, settings.coherence, settings.pilots, settings.blind, settings.told_scale
        )
        self._coherence = min(self.receiver.coherence * signal.carried, checks.MAX_COHERENCE)
        self._block = self.receiver.scale_length
        self._pilots = self.receiver.pilots
        self._memory = model.memory
        options = {
            "phases": settings.phases,
            "snr_db": settings.snr_db,
            "algorithm": settings.algorithm,
            "num_threads": settings.num_threads,
        } | settings.options

        self.precoder: Any
        if signal.subcarriers:
            options["used"] = signal.used or None
            self.precoder = ofdm_precoder(
                users, antennas, modulation, signal.subcarriers, taps, **options
            )
        else:
            block = self._block if modulation.is_qam else 1
            self.precoder = onebit_precoder(users, antennas, modulation, coherence=block, **options)
        tagger = channel_tagger(
            users, antennas, model, self._coherence, settings.csi_error, settings.seed, taps
        )
        dac = onebit_dac(antennas, self.precoder.quantized(), phases=options["phases"])
        self._transmitter = [tagger, self.precoder, dac]
        self._watched = list(self._transmitter)

    def run_to_end(self, progress: Callable[[int], object] = lambda vectors: None) -> float:
        """Runs the flowgraph, reporting the vectors counted so far. Returns the seconds taken."""
        return run_to_end(self, self._watched, lambda: progress(self.counter.vectors()))

    def _channel(self, snr_db: float) -> list[Any]:
        signal = self._signal
        seed = self._settings.seed
        users = self._settings.num_users
        antennas = self._settings.num_antennas
        if not signal.subcarriers:
            return [fading_channel(users, antennas, snr_db, seed)]
        return [
            multipath_channel(users, antennas, signal.num_taps, snr_db, seed),
            ofdm_receiver(users, signal.subcarriers, signal.num_taps - 1, signal.used or None),
        ]

    def _vectors(self) -> int:
        """Returns the number of vectors to send, rounded up to whole blocks."""
        settings = self._settings
        vectors = checks.integer("vectors", settings.vectors, 1, 2**62)
        needs_whole_blocks = settings.subcarriers or self.receiver.blind
        whole = self._block - self._pilots if needs_whole_blocks else 1
        return min(vectors + -vectors % whole, 2**62)


class Link(_ArrayLink):
    """Sends random PSK or QAM labels, whose errors `counter` counts."""

    def __init__(self, settings: LinkSettings) -> None:
        super().__init__(settings)
        users = settings.num_users
        modulation = self._signal.modulation
        pilots = self._pilots
        block = self._block
        coherence = self._coherence
        counted = coherence - pilots * coherence // block
        alike = min(counted * self._memory, checks.MAX_COHERENCE)
        self.counter = ber_counter(users, modulation, settings.max_errors, alike)
        if modulation.is_qam:
            mapper: Any = qam_mapper(users, modulation, pilots, block)
            decision: Any = qam_decision(users, modulation, pilots, block, self.receiver.blind)
        else:
            mapper = psk_mapper(users, modulation)
            decision = psk_decision(users, modulation)
        receiver = [*self._channel(settings.snr_db), decision]
        labels = label_source(users, modulation, self._vectors(), seed=settings.seed)
        self.connect(labels, mapper, *self._transmitter, *receiver, (self.counter, 1))
        self.connect(labels, (self.counter, 0))
        self._watched += [mapper, *receiver, self.counter]


class WaveformLink(_ArrayLink):
    """Sends Gaussian signals. `counter` measures them with the noise, and `noiseless` without."""

    def __init__(self, settings: LinkSettings) -> None:
        super().__init__(settings)
        if settings.max_errors:
            checks.refuse("max_errors", settings.max_errors, "0 for a waveform, which has no bits")
        sent = _GaussianSignals(settings.num_users, self._vectors(), settings.seed)
        self.connect(sent, *self._transmitter)
        self._enlarge_buffer(self._transmitter[-1])
        self.counter, self.noiseless = (
            self._meter(sent, snr_db) for snr_db in (settings.snr_db, math.inf)
        )

    def _meter(self, sent: Any, snr_db: float) -> evm_meter:
        meter = evm_meter(self._settings.num_users, self._block)
        channel = self._channel(snr_db)
        self._enlarge_buffer(channel[0])
        self.connect(self._transmitter[-1], *channel, (meter, 1))
        self.connect(sent, (meter, 0))
        self._watched += [*channel, meter]
        return meter

    def _enlarge_buffer(self, block: Any) -> None:
        """Trades latency, which nobody notices here, for fewer calls of Python."""
        link = self._settings
        channel_bytes = 8 * self._signal.num_taps * link.num_users * link.num_antennas
        items = min(
            _BUFFER_ITEMS,
            _BUFFER_BYTES // block.output_signature().sizeof_stream_item(0),
            _BUFFER_BYTES // channel_bytes * self._coherence,
        )
        block.set_min_output_buffer(0, max(items, block.min_output_buffer(0)))


class _GaussianSignals(PythonBlock, gr.sync_block):
    """Gives `vectors` vectors of CN(0, 1). GNU Radio's noise source takes longer than `fit`."""

    _work_lock = numpy_lock

    def __init__(self, num_users: int, vectors: int, seed: int) -> None:
        self._vectors = vectors
        self._rng = generator(seed, Purpose.LABELS)
        super().__init__(None, [vector(np.complex64, num_users)])

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        signals = outputs[0][: self._vectors - self.nitems_written(0)]
        signals[:] = complex_normal(self._rng, signals.shape)
        return len(signals) or WORK_DONE

# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated link as a flowgraph: the blocks of the examples link, qam, phases and ofdm."""

from collections.abc import Callable
from typing import Any

from gnuradio import gr

from .._support import checks
from ..blocks.link.ber_counter import ber_counter
from ..blocks.link.channel_tagger import channel_tagger
from ..blocks.link.fading_channel import fading_channel
from ..blocks.link.label_source import label_source
from ..blocks.link.ofdm import multipath_channel, ofdm_precoder, ofdm_receiver
from ..blocks.link.onebit_dac import onebit_dac
from ..blocks.link.onebit_precoder import onebit_precoder
from ..blocks.link.psk import psk_decision, psk_mapper
from ..blocks.link.qam import qam_decision, qam_mapper
from ..channels.stream import get_model, taps_for
from ..phy.batch import SignalFormat
from ..phy.modulation import get_modulation_or_waveform
from ..phy.receiver.scale_source import Receiver
from ..phy.settings import USUAL_VECTORS, LinkSettings
from ..phy.transmitter.amplifier import checked_amplifier
from .running import run_to_end


class ArrayLink(gr.top_block):
    """Builds a link's transmitter and channel, for any kind of signal."""

    counter: Any

    def __init__(self, settings: LinkSettings) -> None:
        super().__init__("one-bit link")
        self._settings = settings
        users = settings.num_users
        antennas = settings.num_antennas
        model = get_model(settings.model)
        modulation = get_modulation_or_waveform(settings.modulation)
        taps = taps_for(model, settings.num_taps, settings.subcarriers, modulation.is_waveform)
        band: dict[str, Any] = {
            "bandwidth": settings.bandwidth,
            "clean_bandwidth": settings.clean_bandwidth,
        }
        signal = SignalFormat.of(modulation, settings.subcarriers, taps, settings.used, **band)
        self.signal = signal
        self.receiver = Receiver.of(
            signal, settings.coherence, settings.pilots, settings.blind, settings.told_scale
        )
        self._coherence = min(self.receiver.coherence * signal.carried, checks.MAX_COHERENCE)
        self._block = self.receiver.scale_length
        self._pilots = self.receiver.pilots
        self._memory = model.memory
        usual = max(USUAL_VECTORS, 4 * signal.usual_coherence)
        vectors = usual if settings.vectors is None else settings.vectors
        self.wanted_vectors = checks.integer("vectors", vectors, 1, 2**62)
        options = {
            "phases": settings.phases,
            "bits": settings.bits,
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
            options["coherence"] = self._block if modulation.is_qam else 1
            options |= band
            self.precoder = onebit_precoder(users, antennas, modulation, num_taps=taps, **options)
        tagger = channel_tagger(
            users, antennas, model, self._coherence, settings.csi_error, settings.seed, taps
        )
        amplifier = checked_amplifier(settings.amplifier, self.receiver.told_scale)
        self.has_amplifier = amplifier is not None
        resolution = {name: options[name] for name in ("phases", "bits")}
        dac = onebit_dac(antennas, self.precoder.quantized(), **resolution, amplifier=amplifier)
        self._transmitter = [tagger, self.precoder, dac]
        self._watched = list(self._transmitter)

    def run_to_end(self, progress: Callable[[int], object] = lambda vectors: None) -> float:
        """Runs the flowgraph, reporting the vectors counted so far. Returns the seconds taken."""
        return run_to_end(self, self._watched, lambda: progress(self.counter.vectors()))

    def _channel(self, snr_db: float) -> list[Any]:
        signal = self.signal
        seed = self._settings.seed
        users = self._settings.num_users
        antennas = self._settings.num_antennas
        if not signal.has_taps:
            return [fading_channel(users, antennas, snr_db, seed)]
        echoes = multipath_channel(users, antennas, signal.num_taps, snr_db, seed)
        if not signal.subcarriers:
            return [echoes]
        prefix = signal.num_taps - 1
        return [echoes, ofdm_receiver(users, signal.subcarriers, prefix, signal.used or None)]

    def _vectors(self) -> int:
        """Returns the number of vectors to send, rounded up to whole blocks."""
        settings = self._settings
        vectors = self.wanted_vectors
        needs_whole_blocks = settings.subcarriers or self.receiver.blind
        whole = self._block - self._pilots if needs_whole_blocks else 1
        return min(vectors + -vectors % whole, 2**62)


class Link(ArrayLink):
    """Sends random PSK or QAM labels, whose errors `counter` counts."""

    def __init__(self, settings: LinkSettings) -> None:
        super().__init__(settings)
        users = settings.num_users
        modulation = self.signal.modulation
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

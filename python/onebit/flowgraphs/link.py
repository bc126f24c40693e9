# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated link as a flowgraph: the blocks of the examples link, qam, phases and ofdm."""

from collections.abc import Callable
from typing import Any

from gnuradio import analog, blocks, gr

from .._support import checks
from ..blocks.link.ber_counter import ber_counter
from ..blocks.link.channel_tagger import channel_tagger
from ..blocks.link.fading_channel import fading_channel
from ..blocks.link.ofdm import multipath_channel, ofdm_precoder, ofdm_receiver
from ..blocks.link.onebit_dac import onebit_dac
from ..blocks.link.onebit_precoder import onebit_precoder
from ..blocks.link.psk import psk_decision, psk_mapper
from ..blocks.link.qam import qam_decision, qam_mapper
from ..channels.stream import get_model, taps_for
from ..phy.batch import SignalFormat
from ..phy.qam_scale import checked_pilots
from ..phy.settings import LinkSettings
from .running import run_to_end


class Link(gr.top_block):
    def __init__(self, settings: LinkSettings) -> None:
        super().__init__("one-bit link")
        users, antennas, seed = settings.num_users, settings.num_antennas, settings.seed
        model = get_model(settings.model)
        taps = taps_for(model, settings.num_taps, settings.subcarriers)
        signal = SignalFormat.of(settings.modulation, settings.subcarriers, taps, settings.used)
        modulation, length = signal.modulation, signal.symbol_length
        used = signal.used or None
        coherence = checks.integer("coherence", settings.coherence, 1) * signal.carried
        block = signal.carried if signal.subcarriers else coherence
        pilots = checked_pilots(modulation, block, settings.pilots, settings.blind)
        options = {
            "phases": settings.phases,
            "snr_db": settings.snr_db,
            "algorithm": settings.algorithm,
            "num_threads": settings.num_threads,
        } | settings.options

        self.precoder: Any
        if signal.subcarriers:
            self.precoder = ofdm_precoder(
                users, antennas, modulation, length, taps, used=used, **options
            )
            channel = [
                multipath_channel(users, antennas, taps, settings.snr_db, seed),
                ofdm_receiver(users, length, taps - 1, used),
            ]
        else:
            self.precoder = onebit_precoder(
                users, antennas, modulation, coherence=block if modulation.is_qam else 1, **options
            )
            channel = [fading_channel(users, antennas, settings.snr_db, seed)]
        self.counter = ber_counter(
            users, modulation, settings.max_errors, coherence - pilots * coherence // block
        )
        if modulation.is_qam:
            mapper: Any = qam_mapper(users, modulation, pilots, block)
            decision: Any = qam_decision(users, modulation, pilots, block, settings.blind)
        else:
            mapper, decision = psk_mapper(users, modulation), psk_decision(users, modulation)
        tagger = channel_tagger(users, antennas, model, coherence, settings.csi_error, seed, taps)
        dac = onebit_dac(antennas, self.precoder.quantized(), phases=options["phases"])
        self._chain = [mapper, tagger, self.precoder, dac, *channel, decision]
        vectors = checks.integer("vectors", settings.vectors, 1, 2**62)
        whole = block - pilots if signal.subcarriers or settings.blind else 1
        labels = blocks.head(users, vectors + -vectors % whole)
        self.connect(
            # GNU Radio takes the seed 0 from the clock.
            analog.random_uniform_source_b(0, modulation.order, seed % (2**31 - 1) + 1),
            blocks.stream_to_vector(1, users),
            labels,
            *self._chain,
            (self.counter, 1),
        )
        self.connect(labels, (self.counter, 0))

    def run_to_end(self, progress: Callable[[int], object] = lambda vectors: None) -> float:
        """Runs the flowgraph, reporting the vectors counted so far. Returns the seconds taken."""
        watched = [*self._chain, self.counter]
        return run_to_end(self, watched, lambda: progress(self.counter.vectors()))

# SPDX-License-Identifier: GPL-3.0-or-later
"""The link of the demo's room: the same signals through three precoders."""

from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..._support.random import Purpose, generator
from ...blocks.link.array_views import array_spectrum, room_map
from ...blocks.link.channel_tagger import channel_tagger
from ...blocks.link.onebit_dac import onebit_dac
from ...blocks.link.onebit_precoder import onebit_precoder
from ...blocks.runtime.faults import faults
from ...channels.room import Room
from ...phy.transmitter.gaussian_signals import GaussianSignals
from ..traffic import repeated_signals

ANTENNAS = 64
OVERSAMPLING = 32
PLACES = ((0.2, 0.55), (0.55, 0.35), (0.82, 0.65), (0.45, 0.75))
NULLS = (3,)
_BANDWIDTH = 1 / OVERSAMPLING
_SAMPLE_RATE = 100_000
_COHERENCE = 2**14
PRECODERS: dict[str, dict[str, Any]] = {
    "Zero forcing": {"algorithm": "zf"},
    "fit, noise shaping on": {"bandwidth": _BANDWIDTH, "clean_bandwidth": 3.25 * _BANDWIDTH},
    "fit, noise shaping off": {},
}


class RoomLink(gr.top_block):
    def __init__(self, room: Room) -> None:
        super().__init__("room")
        users = len(PLACES)
        throttle = blocks.throttle(gr.sizeof_gr_complex * users, _SAMPLE_RATE)
        tagger = channel_tagger(users, ANTENNAS, room, _COHERENCE)
        self.connect(repeated_signals(_signals()), throttle, tagger)
        self.spectrum = array_spectrum(ANTENNAS, _BANDWIDTH, list(PRECODERS))
        self.maps = [room_map(ANTENNAS, room, _BANDWIDTH, NULLS) for _ in PRECODERS]
        self._watched: list[Any] = [tagger, self.spectrum, *self.maps]
        for port, options in enumerate(PRECODERS.values()):
            precoder = onebit_precoder(
                users, ANTENNAS, "waveform", num_threads=1, signal_power=1, **options
            )
            dac = onebit_dac(ANTENNAS)
            self.connect(tagger, precoder, dac, (self.spectrum, port))
            self.connect(dac, self.maps[port])
            self._watched += [precoder, dac]

    def error(self) -> str:
        return next(faults(self._watched), "")


def _signals() -> np.ndarray:
    """Returns one period of Gaussian signals, which has no seam when it is repeated."""
    signals = GaussianSignals(len(PLACES), _BANDWIDTH, generator(0, Purpose.LABELS)).period()
    signals[:, NULLS] = 0
    return signals

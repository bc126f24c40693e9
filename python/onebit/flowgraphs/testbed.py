# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop on simulated radios: the blocks of the example testbed."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr

from .._support import checks
from .._support.random import Purpose, complex_normal, generator
from ..blocks.closed_loop.user_terminal import user_terminal
from ..closed_loop.payload_kinds import ADAPTIVE_PAYLOAD, WAVEFORM_PAYLOAD, kind_for
from ..phy.measurement.metrics import expected_ber
from ..phy.modulation import get_modulation
from ..precoders.registry import precode
from .running import run_to_end
from .traffic import full_queues, repeated_error, repeated_signals
from .transmitter import Transmitter, TransmitterSettings

_SETTLING_FRAMES = 100
_SIGNAL_PERIOD = 10_007  # a prime, so that no two frames are alike


class ClosedLoop(gr.top_block):
    """A base station, radios and terminals. `radios` holds the arguments of `simulated_radios`."""

    def __init__(self, settings: TransmitterSettings, **radios: Any) -> None:
        super().__init__("closed loop")
        transmitter = Transmitter(self, settings)
        self.station = transmitter.station
        self.radios = transmitter.add_simulated_radios(self, **radios)
        self.terminals = [
            user_terminal(user, settings.num_antennas, settings.modulation, settings.oversampling)
            for user in range(settings.num_users)
        ]
        for user, terminal in enumerate(self.terminals):
            self.connect((self.radios, user), terminal)
            self.msg_connect(terminal, "feedback", self.radios, "feedback")

    def run_to_end(self, progress: Callable[[int], object] = lambda frames: None) -> float:
        """Runs the flowgraph, reporting the frames sent so far. Returns the seconds taken."""
        watched = [self.station, self.radios, *self.terminals]
        return run_to_end(self, watched, lambda: progress(self.station.frames()))


class SaturatedLoop(ClosedLoop):
    """The adaptive link with full queues. Its goodput counts once the link has settled."""

    def __init__(self, settings: TransmitterSettings, **radios: Any) -> None:
        super().__init__(settings, **radios)
        frames = checks.integer("frames", settings.frames, 1)
        self.settled = min(_SETTLING_FRAMES, frames // 2)
        self._symbols = (frames - self.settled) * self.station.frame_length()
        self._traffic = full_queues(self.station, settings.num_users, self.settled)
        self.msg_connect(self._traffic, "data", self.station, "data")
        for terminal in self.terminals:
            self.msg_connect(terminal, "feedback", self._traffic, "feedback")

    def goodput(self, user: int) -> float:
        """Returns the bits delivered for each symbol on the air, when the run has ended."""
        if not self.station.sent_packets():
            return math.nan
        return 8 * self._traffic.settled_bytes(user) / self._symbols


class WaveformLoop(ClosedLoop):
    """Sends each user a Gaussian signal, and compares it with what arrives, with no fitting."""

    def __init__(self, settings: TransmitterSettings, **radios: Any) -> None:
        super().__init__(settings, **radios)
        shape = (_SIGNAL_PERIOD, settings.num_users)
        signals = complex_normal(generator(0, Purpose.LABELS), shape)
        self.connect(repeated_signals(signals), self.station)
        self._errors = [repeated_error(signal) for signal in signals.T]
        for terminal, error in zip(self.terminals, self._errors, strict=True):
            self.connect(terminal, error)

    def error_db(self, user: int) -> float:
        """Returns the error's power against the signal's, lost samples included."""
        return self._errors[user].error_db()


def loop_for(settings: TransmitterSettings, **radios: Any) -> ClosedLoop:
    """Returns the loop that measures this modulation."""
    loops = {ADAPTIVE_PAYLOAD: SaturatedLoop, WAVEFORM_PAYLOAD: WaveformLoop}
    return loops.get(kind_for(settings.modulation), ClosedLoop)(settings, **radios)


def ideal_ber(
    channel: np.ndarray,
    modulation: Any,
    algorithm: Any = "amp",
    vectors: int = 2000,
    **options: Any,
) -> Callable[[float], float]:
    """Returns the BER as a function of the SNR, for this channel known and perfect radios."""
    points = get_modulation(modulation)
    labels = generator(0, Purpose.LABELS).integers(points.order, size=(vectors, len(channel)))
    symbols = points.map(labels)
    signs = precode(channel, symbols, points, algorithm, **options)
    return lambda snr_db: expected_ber(channel, symbols, signs, points, snr_db)

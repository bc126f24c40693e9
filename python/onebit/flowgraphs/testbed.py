# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop on simulated radios: the blocks of the example testbed."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._support import checks
from .._support.random import Purpose, generator
from ..blocks.closed_loop.base_station import base_station
from ..blocks.closed_loop.simulated_radios import simulated_radios
from ..blocks.closed_loop.user_terminal import user_terminal
from ..closed_loop.beacon import ADAPTIVE
from ..phy.measurement.metrics import expected_ber
from ..phy.modulation import get_modulation
from ..precoders.registry import precode
from .running import run_to_end
from .traffic import full_queues

_SETTLING_FRAMES = 100


class ClosedLoop(gr.top_block):
    """A base station, radios and terminals. `station` and `radios` hold further arguments."""

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        modulation: Any,
        frames: int,
        station: dict[str, Any] | None = None,
        oversampling: int = 4,
        **radios: Any,
    ) -> None:
        super().__init__("closed loop")
        self.station = base_station(
            num_users, num_antennas, modulation, oversampling=oversampling, **station or {}
        )
        self.radios = simulated_radios(num_users, num_antennas, oversampling=oversampling, **radios)
        self.terminals = [
            user_terminal(user, num_antennas, modulation, oversampling) for user in range(num_users)
        ]
        symbols = checks.integer("frames", frames, 1, 2**40) * self.station.frame_length()
        head = blocks.head(gr.sizeof_gr_complex * num_antennas, symbols * oversampling)
        # The default is so few wide items that the radios' calls would cost more than their work.
        head.set_min_output_buffer(0, 4096)
        self.connect(self.station, head, self.radios)
        for user, terminal in enumerate(self.terminals):
            self.connect((self.radios, user), terminal)
            self.msg_connect(terminal, "feedback", self.radios, "feedback")
        self.msg_connect(self.radios, "returned", self.station, "feedback")

    def run_to_end(self, progress: Callable[[int], object] = lambda frames: None) -> float:
        """Runs the flowgraph, reporting the frames sent so far. Returns the seconds taken."""
        watched = [self.station, self.radios, *self.terminals]
        return run_to_end(self, watched, lambda: progress(self.station.frames()))


class SaturatedLoop(ClosedLoop):
    """The adaptive link with full queues. Its goodput counts once the link has settled."""

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        frames: int,
        station: dict[str, Any] | None = None,
        **radios: Any,
    ) -> None:
        super().__init__(num_users, num_antennas, ADAPTIVE, frames, station, **radios)
        self.settled = min(_SETTLING_FRAMES, frames // 2)
        self._symbols = (frames - self.settled) * self.station.frame_length()
        self._traffic = full_queues(self.station, num_users, self.settled)
        self.msg_connect(self._traffic, "data", self.station, "data")
        for terminal in self.terminals:
            self.msg_connect(terminal, "feedback", self._traffic, "feedback")

    def goodput(self, user: int) -> float:
        """Returns the bits delivered for each symbol on the air, when the run has ended."""
        if not self.station.sent_packets():
            return math.nan
        return 8 * self._traffic.settled_bytes(user) / self._symbols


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

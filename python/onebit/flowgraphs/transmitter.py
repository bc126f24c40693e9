# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station with its radios, as the commands and the demo all build it."""

from dataclasses import dataclass, field
from typing import Any

from gnuradio import blocks, gr

from .._support import checks
from ..blocks.closed_loop.base_station import base_station
from ..blocks.closed_loop.messages import FEEDBACK
from ..blocks.closed_loop.simulated_parts import RETURNED
from ..blocks.closed_loop.simulated_radios import simulated_radios


@dataclass(frozen=True)
class TransmitterSettings:
    num_users: int
    num_antennas: int
    modulation: Any
    frames: int | None = None  # after which it ends
    oversampling: int = 4
    options: dict[str, Any] = field(default_factory=dict)  # further arguments of `base_station`


class Transmitter:
    """Puts a `station` into a flowgraph. Its samples come out of the block `output`."""

    def __init__(self, graph: gr.top_block, settings: TransmitterSettings) -> None:
        self._settings = settings
        self.station = base_station(
            settings.num_users,
            settings.num_antennas,
            settings.modulation,
            oversampling=settings.oversampling,
            **settings.options,
        )
        self._frame_samples = self.station.frame_length() * settings.oversampling
        self.output: Any = self.station
        if settings.frames is not None:
            samples = checks.integer("frames", settings.frames, 1, 2**40) * self._frame_samples
            self.output = blocks.head(gr.sizeof_gr_complex * settings.num_antennas, samples)
            # With the default's few items, the radios' calls would cost more than their work.
            self.output.set_min_output_buffer(0, 1024 * settings.oversampling)
            graph.connect(self.station, self.output)

    def add_simulated_radios(self, graph: gr.top_block, **arguments: Any) -> simulated_radios:
        """Returns the radios, whose port `feedback` leads back to the station."""
        settings = self._settings
        radios = simulated_radios(
            settings.num_users,
            settings.num_antennas,
            oversampling=settings.oversampling,
            **arguments,
        )
        graph.connect(self.output, radios)
        graph.msg_connect(radios, RETURNED, self.station, FEEDBACK)
        return radios

    def samples_sent(self) -> int:
        return self.output.nitems_written(0)

    def frames_sent(self) -> int:
        return self.samples_sent() // self._frame_samples

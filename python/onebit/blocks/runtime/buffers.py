# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np

# The longest QAM block or OFDM symbol, for which what was sent must be able to wait at a meter.
LONGEST_GROUP = 2**16


class SizedBuffers:
    """Gives a block large output buffers, within the user's limits, in every run."""

    gateway: Any
    _buffer_limits: dict[int, int]  # the user's, by port
    _input_reserve = 0  # items that must be able to wait at each input

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        """Limits a buffer as GNU Radio does, but never so far that the block could not work."""
        *ports, items = port_and_items
        for port in ports or range(self.gateway.output_signature().max_streams()):
            least = 2 * self.gateway.output_multiple()
            self._buffer_limits[port] = max(items, least) if items > 0 else -1
            self.gateway.set_max_output_buffer(port, self._buffer_limits[port])

    def _size_buffers(self) -> None:
        ports = self.gateway.output_signature()
        for port in range(ports.max_streams()):
            # GNU Radio 3.10.5 turns a run's sizes into maximums, which then override the minimums.
            self.gateway.set_max_output_buffer(port, self._buffer_limits.get(port, -1))
            items = self._buffer_items(ports.sizeof_stream_item(port))
            self.gateway.set_min_output_buffer(port, items)
        if self._input_reserve:
            # An output multiple that lasts only until start() enlarges the buffers upstream.
            self.gateway.set_output_multiple(self._input_reserve // 2 + 8192)

    def _buffer_items(self, item_size: int) -> int:
        # Each call from the scheduler costs tens of microseconds, so calls must be large.
        return int(np.clip(2**20 // item_size, 16, 2048))

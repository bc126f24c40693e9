# SPDX-License-Identifier: GPL-3.0-or-later
"""What every Python block needs and GNU Radio does not give it."""

import threading
import time
import traceback
from collections.abc import Collection
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import _streams
from ..review.running import Declaration

WORK_DONE = -1
CHANNEL = pmt.intern("channel")
CSI = pmt.intern("csi")
FRAME = pmt.intern("frame")
FRAME_LOST = pmt.intern("frame_lost")
PHASES = pmt.intern("phases")
QAM_SCALE = pmt.intern("qam_scale")
TX_EOB = pmt.intern("tx_eob")

# A flowgraph does not own its Python blocks, and crashes if one is collected.
_living_blocks: list["Guarded"] = []
_living_blocks_lock = threading.Lock()

# Held through a run of short NumPy calls. Each lets go of the GIL, and threads that trade it at
# every call spend more time switching than working.
in_turn = threading.RLock()


def vector(dtype: type, length: int) -> np.dtype:
    return np.dtype((dtype, (length,)))


def _views(signature: Any, buffers: list[Any], counts: list[int]) -> list[np.ndarray]:
    return list(map(_streams.view, buffers, signature.port_types(len(buffers)), counts))


class Guarded:
    """Mixin for GNU Radio's Python block types: safe lifetime, faults and buffer sizes."""

    gateway: Any
    _decim: int
    _interp: int
    # `in_turn` for a block whose work is many short NumPy calls and never waits.
    _turn: AbstractContextManager[Any] = nullcontext()

    def __init__(self, in_sig: Any, out_sig: Any, *rate: int, **settings: Any) -> None:
        """`settings` are those that other blocks must agree with."""
        super().__init__(type(self).__name__, in_sig, out_sig, *rate)  # type: ignore[call-arg]
        self._log = gr.logger(type(self).__name__)
        self._error = ""
        self._next_warning = 0.0
        self._declaration = Declaration(self.gateway, type(self).__name__)
        self._declaration.settings = settings
        self._buffer_limits: dict[int, int] = {}  # the user's, by port
        self._size_buffers()
        with _living_blocks_lock:
            _living_blocks[:] = [block for block in _living_blocks if block._in_flowgraph()]

    def error(self) -> str:
        """The fault that ended the last run, or an empty string."""
        return self._error

    def to_basic_block(self) -> Any:
        with _living_blocks_lock:
            if self not in _living_blocks:
                _living_blocks.append(self)
        return self.gateway.to_basic_block()

    def start(self) -> bool:
        _streams.keep_thread_state(True)
        self._error = ""
        self._declaration.start(self.gateway)
        return True

    def stop(self) -> bool:
        _streams.keep_thread_state(False)
        # GNU Radio 3.10.5 turns a run's sizes into maximums, which then override the minimums.
        for port in range(self.gateway.output_signature().max_streams()):
            self.gateway.set_max_output_buffer(port, self._buffer_limits.get(port, -1))
        self._declaration.stop()
        self._size_buffers()
        return True

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        """As GNU Radio's, but never so small that the block could not work."""
        *ports, items = port_and_items
        for port in ports or range(self.gateway.output_signature().max_streams()):
            least = 2 * self.gateway.output_multiple()
            self._buffer_limits[port] = max(items, least) if items > 0 else -1
            self.gateway.set_max_output_buffer(port, self._buffer_limits[port])

    def forecast(self, room: int, num_inputs: int) -> list[int]:
        # Asked for more, the scheduler would hand 1023 items over as 512, 256, ... 1.
        return [self._decim] * num_inputs

    def handle_general_work(self: Any, room: int, available: list[int], *buffers: list[Any]) -> int:
        """In place of GNU Radio's own, which defines a new class for each port at each call."""
        fixed_rate = not isinstance(self, gr.basic_block)
        if available and fixed_rate:
            steps = min(room // self._interp, min(available) // self._decim)
            room, available = steps * self._interp, [steps * self._decim] * len(available)
        try:
            inputs = _views(self.in_sig(), buffers[0], available)
            outputs = _views(self.out_sig(), buffers[1], [room] * len(buffers[1]))
            with self._turn:
                if not fixed_rate:
                    return self.general_work(inputs, outputs)
                count = self.work(inputs, outputs)
            self.consume_items(count)
            return count
        except BaseException as fault:  # It would end this thread alone, and hang the others.
            self._record_fault(fault)
            return WORK_DONE

    def _record_fault(self, fault: BaseException) -> None:
        self._error = f"{type(fault).__name__}: {fault}"
        self._log.error("".join(traceback.format_exception(fault)))

    def _warn(self, text: str) -> None:
        """Once a second at most."""
        if time.monotonic() >= self._next_warning:
            self._next_warning = time.monotonic() + 1
            self._log.warn(text)

    def _items_to_come(self) -> int | None:
        """All that is left on input 0 once its stream has ended, and None until then."""
        count, ended = _streams.waiting(self.gateway, 0)
        return count if ended else None

    def _in_flowgraph(self) -> bool:
        return _streams.flowgraph_references(self.gateway) > 0

    def _size_buffers(self) -> None:
        ports = self.gateway.output_signature()
        for port in range(ports.max_streams()):
            self.gateway.set_min_output_buffer(
                port, self._buffer_items(ports.sizeof_stream_item(port))
            )

    def _buffer_items(self, item_size: int) -> int:
        # Each call from the scheduler costs tens of microseconds, so calls must be large.
        return int(np.clip(2**20 // item_size, 16, 2048))

    def _pass_tags(self, count: int, removed: Collection[Any], port: int = 0) -> list[Any]:
        """Returns all tags on the next items, and forwards those whose keys are not `removed`."""
        tags = self.gateway.get_tags_in_window(port, 0, count)
        shift = self.gateway.nitems_written(0) - self.gateway.nitems_read(port)
        for tag in tags:
            if not any(pmt.eq(tag.key, key) for key in removed):
                self.gateway.add_item_tag(0, tag.offset + shift, tag.key, tag.value, tag.srcid)
        return tags


def tag_offset(key: Any, first: int, count: int) -> int:
    """Where a tag goes among the `count` items that its own item became."""
    return first + count - 1 if pmt.eq(key, TX_EOB) else first

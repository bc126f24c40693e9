# SPDX-License-Identifier: GPL-3.0-or-later
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import _streams
from ..._support import checks
from ..review.running import review, warn_once
from .buffers import SizedBuffers
from .contracts import Wired
from .faults import FaultLog
from .lifetime import KeptAlive, release_unused_blocks
from .wiring import Wiring

WORK_DONE = -1
# In seconds. The scheduler can stop a block only between its calls.
LONGEST_WAIT = 0.2

# Held through a run of short NumPy calls. Each lets go of the GIL, and threads that trade it at
# every call spend more time switching than working.
numpy_lock = threading.RLock()


def vector(dtype: type, length: int) -> np.dtype:
    return np.dtype((dtype, (length,)))


def user_ports(num_users: Any, source: type, sink: type) -> tuple[list[np.dtype], list[np.dtype]]:
    """Returns one input and one output of these types, each a vector of the users' values."""
    return [vector(source, checks.users(num_users))], [vector(sink, int(num_users))]


def _views(signature: Any, buffers: list[Any], counts: list[int]) -> list[np.ndarray]:
    return list(map(_streams.view, buffers, signature.port_types(len(buffers)), counts))


class PythonBlock(KeptAlive, FaultLog, SizedBuffers, Wired):
    """The base of our Python blocks, before one of GNU Radio's: it takes the scheduler's calls."""

    _interp: int
    # `numpy_lock` for a block whose work is many short NumPy calls and never waits.
    _work_lock: AbstractContextManager[Any] = nullcontext()

    def __init__(self, in_sig: Any, out_sig: Any, *rate: int, **settings: Any) -> None:
        """Takes the ports, any rate, and the `settings` that other blocks must agree with."""
        super().__init__(type(self).__name__, in_sig, out_sig, *rate)  # type: ignore[call-arg]
        self._log = gr.logger(type(self).__name__)
        self._wiring = Wiring(self.gateway, type(self).__name__, settings)
        self._buffer_limits = {}
        self._size_buffers()
        release_unused_blocks()

    def start(self) -> bool:
        _streams.keep_thread_state(True)
        if self._input_reserve:
            self.gateway.set_output_multiple(1)
        self._error = ""
        self._wiring.start(self.gateway)
        review(self._wiring)
        return True

    def stop(self) -> bool:
        _streams.keep_thread_state(False)
        self._wiring.stop()
        self._size_buffers()
        return True

    def set_msg_handler(self, port: Any, method: Callable[[Any], None]) -> None:
        """Sets a port's handler without storing it, unlike GNU Radio's.

        That cycle of references would keep the buffers of a dead block.
        """
        self.gateway.set_msg_handler_pybind(port, method.__name__)

    def forecast(self, room: int, num_inputs: int) -> list[int]:
        # Asked for more, the scheduler would hand 1023 items over as 512, 256, ... 1.
        return [1] * num_inputs

    def handle_general_work(self: Any, room: int, available: list[int], *buffers: list[Any]) -> int:
        """Calls the work function. GNU Radio's way defines a class for each port at each call."""
        fixed_rate = not isinstance(self, gr.basic_block)
        if available and fixed_rate:
            steps = min(room // self._interp, min(available))
            room = steps * self._interp
            available = [steps] * len(available)
        try:
            inputs = _views(self.in_sig(), buffers[0], available)
            outputs = _views(self.out_sig(), buffers[1], [room] * len(buffers[1]))
            with self._work_lock:
                if not fixed_rate:
                    return self.general_work(inputs, outputs)
                count = self.work(inputs, outputs)
            self.consume_items(count)
            return count
        except BaseException as fault:  # It would end this thread alone, and hang the others.
            self._record_fault(fault)
            return WORK_DONE

    def _warn_once(self, symptom: str) -> None:
        warn_once(self._wiring, symptom)

    def _is_connected(self, output_port: Any) -> bool:
        return not pmt.is_null(self.gateway.message_subscribers(output_port))

    def _backlog(self, output_port: Any) -> int:
        """Returns the most messages that wait downstream of a port. GNU Radio never bounds them."""
        return _streams.backlog(self.gateway, output_port)

    def _items_to_come(self) -> int | None:
        """Returns all that is left on input 0 once its stream has ended, and None until then."""
        count, ended = _streams.waiting(self.gateway, 0)
        return count if ended else None

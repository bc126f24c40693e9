# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .block import PythonBlock


class MessageBlock(PythonBlock, gr.basic_block):
    """A block without streams. It records its handlers' faults, and loses no message at the end."""

    def __init__(self, *outputs: Any) -> None:
        super().__init__(None, None)
        self._handlers: dict[Any, str] = {}
        for port in outputs:
            self.message_port_register_out(port)

    def stop(self) -> bool:
        # The scheduler may have heard of the end before the last messages.
        for port in self._handlers:
            self._handle_waiting(port)
        return super().stop()

    def _handle_waiting(self, port: Any) -> None:
        while (message := self.gateway.delete_head_nowait(port)) is not None:
            getattr(self, self._handlers[port])(message)

    def _take(self, port: Any, handler: Callable[[Any], None]) -> None:
        self.message_port_register_in(port)
        self.set_msg_handler(port, handler)
        self._handlers[port] = handler.__name__

    def _guarded(self, step: Callable[..., None], *arguments: Any) -> None:
        """Takes a step unless an earlier one failed. A fault would end this thread in silence."""
        try:
            if not self._error:
                step(*arguments)
        except Exception as fault:
            self._record_fault(fault)
            self.gateway._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))

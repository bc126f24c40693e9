# SPDX-License-Identifier: GPL-3.0-or-later
import time
import traceback
from typing import Any


class FaultLog:
    """Logs a block's warnings, once a second at most, and keeps the fault that ended it."""

    _log: Any
    _error = ""
    _next_warning = 0.0

    def error(self) -> str:
        """The fault that ended the last run, or an empty string."""
        return self._error

    def _record_fault(self, fault: BaseException) -> None:
        self._error = f"{type(fault).__name__}: {fault}"
        self._log.error("".join(traceback.format_exception(fault)))

    def _warn(self, text: str) -> None:
        if time.monotonic() >= self._next_warning:
            self._next_warning = time.monotonic() + 1
            self._log.warn(text)

# SPDX-License-Identifier: GPL-3.0-or-later
import time
import traceback
from typing import Any

_RECENT_SECONDS = 3


class FaultLog:
    """Logs a block's warnings, once a second at most, and keeps the fault that ended it."""

    _log: Any
    _error = _warning = ""
    _next_warning = 0.0

    def error(self) -> str:
        """The fault that ended the last run, or an empty string."""
        return self._error

    def _record_fault(self, fault: BaseException) -> None:
        self._error = f"{type(fault).__name__}: {fault}"
        # A full disk is no bug, and needs no traceback.
        is_bug = not isinstance(fault, OSError)
        self._log.error("".join(traceback.format_exception(fault)) if is_bug else self._error)

    def _warn(self, text: str) -> None:
        if time.monotonic() >= self._next_warning:
            self._warning, self._next_warning = text, time.monotonic() + 1
            self._log.warn(text)

    def _recent_warning(self) -> str:
        return self._warning if time.monotonic() < self._next_warning + _RECENT_SECONDS else ""

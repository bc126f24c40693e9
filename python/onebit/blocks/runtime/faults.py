# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the blocks' faults, warnings and refused settings, and collects them for a display."""

import time
import traceback
import weakref
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from gnuradio import gr

from ..._support.text import printable, printable_lines
from ..review.running import disagreements_around
from .contracts import ReportsFaults, Wired

_RECENT_SECONDS = 3
# In C++, in Python, and hierarchical.
_BLOCK_CLASSES = (gr.gr_python.basic_block, gr.gateway.gateway_block, gr.hier_block2)
# By block and setter.
_refusals = weakref.WeakKeyDictionary[Any, dict[str, str]]()


class FaultLog(ReportsFaults):
    """Logs a block's warnings, once a second at most, and keeps the fault that ended it."""

    _log: Any
    _error = ""
    _warning = ""
    _next_warning = 0.0

    def error(self) -> str:
        """The fault that ended the last run, or an empty string."""
        return self._error

    def _record_fault(self, fault: BaseException) -> None:
        self._error = printable_lines(f"{type(fault).__name__}: {fault}")
        if isinstance(fault, OSError):
            # A full disk is no bug. The commands hide this level, and give their one line.
            self._log.warn(self._error)
        else:
            self._log.error(printable_lines("".join(traceback.format_exception(fault))))

    def _warn(self, text: str) -> None:
        if time.monotonic() >= self._next_warning:
            self._warning = printable(text)
            self._next_warning = time.monotonic() + 1
            self._log.warn(self._warning)

    def _recent_warning(self) -> str:
        return self._warning if time.monotonic() < self._next_warning + _RECENT_SECONDS else ""


def try_setting(setter: Callable[..., object], /, *arguments: Any, **keywords: Any) -> None:
    """Calls a block's setter. If the value is refused, that is logged and shown, and not raised.

    Companion's controls go through this, because an exception in one would close the window.
    """
    block: Any = setter.__self__  # type: ignore[attr-defined]
    refused = _refusals.setdefault(block, {})
    try:
        setter(*arguments, **keywords)
        refused.pop(setter.__name__, None)
    except ValueError as refusal:
        refused[setter.__name__] = f"{block.name()} keeps its last setting: {refusal}"
        gr.logger("gr-onebit").warn(refused[setter.__name__])


def blocks_of(graph: Any) -> dict[str, Any]:
    """Returns the blocks that are attributes of a flowgraph, as all are in one from Companion."""
    parts = vars(graph).copy()
    return {name: part for name, part in parts.items() if isinstance(part, _BLOCK_CLASSES)}


def faults(blocks: Iterable[Any]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, ReportsFaults) and block.error():
            # A Python precoder's fault comes with its traceback, which is in the log.
            yield f"{block.name()} failed: " + block.error().partition("\n\nAt:")[0]


def refusals(blocks: Iterable[Any]) -> Iterator[str]:
    for block in blocks:
        yield from _refusals.get(block, {}).values()


def disagreements(blocks: Iterable[Any]) -> list[str]:
    found = [disagreements_around(block._wiring) for block in blocks if isinstance(block, Wired)]
    return list(dict.fromkeys(text for texts in found for text in texts))


def recent_warnings(blocks: Iterable[Any]) -> list[str]:
    warnings = [block._recent_warning() for block in blocks if isinstance(block, ReportsFaults)]
    return [warning for warning in warnings if warning]

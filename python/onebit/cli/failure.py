# SPDX-License-Identifier: GPL-3.0-or-later
"""Ends a command after a fault, with one line and an exit status."""

import contextlib
import errno
import sys

from onebit_launcher.diagnosis import HOME_CURE, InstallationError, explain

from .._support.text import printable
from .options import flags_for_names

# Anything else is a bug, and keeps its traceback.
FAULTS = (ValueError, OSError, ImportError, RuntimeError, MemoryError, KeyboardInterrupt)
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# Imported only for a window or a radio.
_OPTIONAL_PARTS = ("gnuradio", "PyQt5", "pyqtgraph")


def fail(command: str, fault: BaseException) -> int:
    """Prints the line, and returns the status."""
    message, status = _explain(fault)
    with contextlib.suppress(OSError):  # Standard error may be on the same full disk.
        print(f"gr-onebit {command}: {printable(message)}", file=sys.stderr, flush=True)
    return status


def _explain(fault: BaseException) -> tuple[str, int]:
    if isinstance(fault, KeyboardInterrupt):
        return "interrupted", 130
    if isinstance(fault, OSError) and fault.errno in _NO_ROOM:
        target = fault.filename or "the output"
        return f"cannot write {target} ({fault.strerror}); make room, or write elsewhere", 1
    if isinstance(fault, ValueError | OSError | InstallationError):
        return flags_for_names(" ".join(str(fault).split())), 2
    if isinstance(fault, ImportError) and fault.name in _OPTIONAL_PARTS:
        return explain(fault), 2
    message = str(fault).partition("\n")[0] or "out of memory; use smaller sizes"
    if message.startswith("filesystem error"):
        message += f"; {HOME_CURE}"
    return message, 1

# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C that is never lost."""

import _thread
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_RETRY_SECONDS = 0.05


@contextmanager
def insistent_ctrl_c() -> Iterator[None]:
    """Interrupts again where Python swallows it, as in a fork's hook or an import's callback."""
    earlier_hook = sys.unraisablehook

    def hook(swallowed: Any) -> None:
        if isinstance(swallowed.exc_value, KeyboardInterrupt):
            # A bare thread, as the interrupted code may hold a lock of the module threading.
            _thread.start_new_thread(_interrupt_soon, ())
        else:
            earlier_hook(swallowed)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = earlier_hook


def _interrupt_soon() -> None:
    time.sleep(_RETRY_SECONDS)
    _thread.interrupt_main()

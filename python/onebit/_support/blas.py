# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's matrix products on one thread."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Beside other work, BLAS's threads wait for each other, which can cost 80 times the time.

    The limit is the whole process's, so it lasts until the last thread has left.
    """
    global _holders
    with _lock:
        if _holders == 0:
            _limit.enter_context(_controller(len(sys.modules)).limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.close()


@lru_cache(maxsize=1)
def _controller(num_modules: int) -> ThreadpoolController:
    """Finding the libraries takes a millisecond, and only an import can bring another."""
    return ThreadpoolController()

# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's matrix products on one thread."""

import re
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path

from threadpoolctl import ThreadpoolController

_BLAS_FILE = re.compile(rb"/lib\w*(?:openblas|flexiblas|blis|mkl_rt)\S*")

_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limits BLAS to one thread. Beside other work, more can cost 80 times the time.

    The limit is the whole process's, so it lasts until the last thread has left.
    """
    global _holders
    with _lock:
        if _holders == 0:
            _limit.enter_context(_current_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.close()


@lru_cache(maxsize=1)
def _blas_files(num_modules: int) -> frozenset[bytes]:
    """Returns the BLAS libraries that are loaded. Only an import can bring another."""
    maps = Path("/proc/self/maps")
    return frozenset(_BLAS_FILE.findall(maps.read_bytes()) if maps.exists() else ())


@lru_cache(maxsize=1)
def _controller(blas_files: frozenset[bytes]) -> ThreadpoolController:
    """Searches the process for its libraries, which must be seldom.

    The search holds the loader's lock and needs the GIL. An import in another thread holds the
    GIL and needs that lock, so the two can deadlock.
    """
    return ThreadpoolController()


def _current_controller() -> ThreadpoolController:
    return _controller(_blas_files(len(sys.modules)))


_current_controller()  # Now, before any block's thread runs.

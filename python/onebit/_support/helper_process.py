# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a function in another process, so that it cannot hold this one's GIL.

Sweeps use loky, but it will not do in a running flowgraph. Debian 12's starts its workers by a
plain fork, which hangs for ever if another thread is in OpenBLAS. Each call also takes three times
as long.
"""

import ctypes
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

_PR_SET_PDEATHSIG = 1
_helpers: dict[int, tuple[subprocess.Popen[bytes], Connection]] = {}  # by thread
_lock = threading.Lock()


def end_with_parent(parent: int) -> None:
    """Makes this process end with the thread of `parent` that started it."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)


def call_in_helper(function: Callable[..., Any], *arguments: Any) -> Any:
    """Returns or raises what the function does. Each thread has a helper, which ends with it."""
    connection = _connection()
    try:
        connection.send((function, arguments))
        result = connection.recv()
    except (EOFError, OSError):
        raise RuntimeError("the precoder's helper process has died") from None
    if isinstance(result, Exception):
        raise result
    return result


def _connection() -> Connection:
    with _lock:
        for thread in [key for key, (helper, _) in _helpers.items() if helper.poll() is not None]:
            del _helpers[thread]
        thread = threading.get_native_id()
        if thread not in _helpers:
            ours, theirs = multiprocessing.Pipe()
            program = f"from {__name__} import _serve; _serve({os.getpid()}, {theirs.fileno()})"
            settings = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
            with theirs:
                helper = subprocess.Popen(
                    [sys.executable, "-P", "-c", program],
                    stdin=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    env=os.environ | settings,
                    process_group=0,  # Ctrl-C is for the parent.
                )
            _helpers[thread] = helper, ours
        return _helpers[thread][1]


def _serve(parent: int, descriptor: int) -> None:
    end_with_parent(parent)
    os.nice(5)  # The window comes first.
    connection = Connection(descriptor)
    while True:
        try:
            function, arguments = connection.recv()
        except EOFError:
            return
        try:
            connection.send(function(*arguments))
        except Exception as fault:
            connection.send(fault)

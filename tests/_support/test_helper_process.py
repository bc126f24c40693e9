# SPDX-License-Identifier: GPL-3.0-or-later
import os
import sys
import threading
from functools import partial

import psutil
import pytest
from gnuradio.onebit._support.helper_process import call_in_helper
from support import run, wait_until


def test_a_helper_answers_raises_and_ends_with_its_thread():
    seen = []

    def use():
        seen.extend(call_in_helper(os.getpid) for _ in range(2))
        seen.append(pytest.raises(ValueError, partial(call_in_helper, int, "many")))
        seen.append(pytest.raises(RuntimeError, partial(call_in_helper, os._exit, 1)))

    (thread := threading.Thread(target=use)).start()
    thread.join()
    assert len(seen) == 4 and seen[0] == seen[1] != os.getpid()

    (thread := threading.Thread(target=lambda: seen.append(call_in_helper(os.getpid)))).start()
    thread.join()
    wait_until(lambda: psutil.Process(seen[-1]).status() == psutil.STATUS_ZOMBIE)


def test_a_helper_starts_while_another_thread_is_in_blas():
    program = """
import os, threading, numpy
from gnuradio.onebit._support.helper_process import call_in_helper

def multiply(matrix=numpy.ones((600, 600))):
    while not done.is_set():
        matrix @ matrix

done = threading.Event()
threading.Thread(target=multiply).start()
print(call_in_helper(os.getppid) == os.getpid())
done.set()
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    assert run(sys.executable, "-c", program, env=environment).stdout == "True\n"

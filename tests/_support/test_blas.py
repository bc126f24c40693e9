# SPDX-License-Identifier: GPL-3.0-or-later
import sys
from unittest import mock

from gnuradio.onebit._support import blas
from support import run


def test_an_import_without_a_new_blas_starts_no_search(monkeypatch):
    with blas.one_blas_thread():
        pass
    monkeypatch.setattr(blas, "ThreadpoolController", search := mock.MagicMock())
    monkeypatch.setitem(sys.modules, "just_imported", sys)
    with blas.one_blas_thread():
        assert not search.called


def test_a_blas_that_is_loaded_later_is_limited_too(tmp_path):
    program = f"""
import ctypes, shutil, sys, threadpoolctl
from gnuradio.onebit._support.blas import one_blas_thread

def threads():
    return [each["num_threads"] for each in libraries()]

def libraries():
    return threadpoolctl.ThreadpoolController().select(user_api="blas").info()

ctypes.CDLL(shutil.copy(libraries()[0]["filepath"], "{tmp_path}/libopenblas_second.so"))
sys.modules["its_package"] = sys
threadpoolctl.threadpool_limits(2)
with one_blas_thread():
    print(len(threads()) > 1, set(threads()))
"""
    assert run(sys.executable, "-c", program).stdout == "True {1}\n"


def test_imports_go_on_while_another_thread_precodes():
    program = """
import threading
from gnuradio import onebit

def precode():
    while not done.is_set():
        onebit.precode([[1, 0], [0, 1]], [1, 1], "qpsk", "zf")

done = threading.Event()
threading.Thread(target=precode).start()
import curses, h5py, scipy.io, sqlite3, ssl
done.set()
print("imported")
"""
    assert run(sys.executable, "-c", program).stdout == "imported\n"

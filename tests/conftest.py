# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import gc
import os
import sys
from pathlib import Path

import numpy as np
import own_network
import pytest
import services
from gnuradio import onebit
from gnuradio.onebit.closed_loop.keys import make_key
from gnuradio.onebit.sweeps import storage
from threadpoolctl import threadpool_limits

# Beside other work, BLAS's threads wait for each other and make a NumPy precoder 80 times slower.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)
# Or each worker of a sweep would import setuptools, for the joblib of Debian 12.
if sys.version_info < (3, 12):
    os.environ["SETUPTOOLS_USE_DISTUTILS"] = "stdlib"
pytest_plugins = ["time_limit"]


def pytest_collection_finish():
    """Spares the hundreds of collections in the tests a walk through all that was imported."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def rng():
    """Fresh for each test, so that no draw depends on which tests ran before."""
    return np.random.default_rng(0)


@pytest.fixture
def channels_dir():
    if not os.environ.get("ONEBIT_CHANNELS_DIR"):
        pytest.skip("ONEBIT_CHANNELS_DIR does not name a folder of real channel files")
    return Path(os.environ["ONEBIT_CHANNELS_DIR"])


@pytest.fixture(params=onebit.instruction_sets())
def instruction_set(request):
    previous = onebit.instruction_set()
    onebit.set_instruction_set(request.param)
    yield request.param
    onebit.set_instruction_set(previous)


@pytest.fixture
def unplotted_sweeps(monkeypatch):
    """A sweep's four plots take seconds, and sweeps/test_result.py checks them."""
    monkeypatch.setattr(storage, "_plots", lambda result, output: {})


@pytest.fixture
def key(tmp_path):
    make_key(tmp_path / "lab.key")
    return tmp_path / "lab.key"


@pytest.fixture
def launch():
    """Starts `gr-onebit` with a line's words and any more, and kills it after the test."""
    with contextlib.ExitStack() as stack:

        def start(line, *more, prefix=()):
            process = services.Process(*prefix, "gr-onebit", *line.split(), *more)
            stack.callback(process.close)
            return process

        yield start


@pytest.fixture
def link(launch):
    return services.Link(launch)


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    if pyfuncitem.get_closest_marker("own_network") and not own_network.is_inside():
        own_network.run_inside(pyfuncitem)
        return True
    return None

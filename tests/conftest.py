# SPDX-License-Identifier: GPL-3.0-or-later
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import onebit
from threadpoolctl import threadpool_limits

# Beside other work, BLAS's threads wait for each other and make a NumPy precoder 80 times slower.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)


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

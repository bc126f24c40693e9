# SPDX-License-Identifier: GPL-3.0-or-later
import os
from pathlib import Path

import pytest
from gnuradio import onebit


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

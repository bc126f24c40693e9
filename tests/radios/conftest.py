# SPDX-License-Identifier: GPL-3.0-or-later
"""Radio blocks start only here: their search for devices broadcasts on every network."""

import os
from pathlib import Path

import pytest
from onebit_launcher.diagnosis import CONDA
from own_network import assert_isolated, is_inside
from software_radio import Air
from support import run

PLUGIN = "SOAPY_SDR_PLUGIN_PATH"


@pytest.fixture(scope="session")
def plugin(tmp_path_factory):
    """The software radio's folder. The test's run in its own network inherits it."""
    if CONDA:
        pytest.skip("the software radio needs Debian's bridge from UHD to SoapySDR")
    if not is_inside():
        folder = tmp_path_factory.mktemp("plugin")
        source = Path(__file__).parent
        compiler = "c++ -std=c++17 -O1 -Wall -Wextra -Werror -Wno-overloaded-virtual -shared -fPIC"
        run(
            *compiler.split(), source / "software_radio.cc", "-lSoapySDR", "-o", folder / "radio.so"
        )
        os.environ[PLUGIN] = str(folder)
    return Path(os.environ[PLUGIN])


@pytest.fixture
def air(plugin, tmp_path, monkeypatch):
    if not is_inside():
        return None
    assert_isolated()
    (bridge,) = Path("/usr/lib").glob("*/uhd/modules/libsoapySupport.so")
    monkeypatch.setenv("UHD_MODULE_PATH", str(bridge.parent))
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(tmp_path))  # Hides the installed drivers.
    return Air(tmp_path / "air")

# SPDX-License-Identifier: GPL-3.0-or-later
import sys

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.flowgraphs.demo import captions
from gnuradio.onebit.phy.transmitter.dac import ONE_BIT, dac_with
from matplotlib.image import imsave
from support import ROOT, command, on_a_virtual_screen

DRIVER = sys.executable, ROOT / "tests/flowgraphs/demo/drive_demo.py"


@pytest.mark.parametrize(
    "line",
    [
        "controls --images red.png",
        "shapes --snr 60 --algorithm zf-unquantized",
        "large_text",
        "room --room",
        "troubled_precoders --algorithm opsu",
        "testbed --testbed --users 2 --antennas 16 --images red.png",
        "named_modulation --testbed --users 2 --antennas 8 --modulation qpsk",
    ],
)
def test_the_demo_shows_the_present_settings(line, tmp_path):
    imsave(tmp_path / "red.png", np.full((200, 300, 3), [1.0, 0, 0]))
    on_a_virtual_screen(*DRIVER, *line.split(), cwd=tmp_path)


@pytest.mark.parametrize("flags", [[], ["--testbed"]], ids=["pictures and room", "testbed"])
def test_it_is_readable_on_a_small_screen_under_any_theme(flags, tmp_path):
    on_a_virtual_screen(*DRIVER, "small_screen", *flags, size="800x480", cwd=tmp_path)


def test_the_command_opens_its_window_and_ends_cleanly(tmp_path):
    script = """
        gr-onebit demo & demo=$!
        timeout 60 xdotool search --sync --onlyvisible --name 'precoding: 24 users'
        found=$?; kill $demo; wait $demo && exit $found
    """
    assert on_a_virtual_screen("sh", "-c", script, cwd=tmp_path).stdout.split()[-1].isdigit()


@pytest.mark.parametrize(
    ("line", "cause"),
    [("--images none.png", "none.png: File not found"), ("--algorithm exhaustive", "at most 12")],
)
def test_bad_input_gets_one_line_and_no_window(line, cause, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    done = command(f"demo {line}", check=False)
    assert done.returncode == 2
    assert cause in done.stderr.splitlines()[-1]


def test_only_nonlinear_precoders_are_said_to_choose_their_signs():
    linear = [
        name for name in onebit.algorithms() if "chosen" not in captions.method(name, {}, ONE_BIT)
    ]
    assert linear == ["mrt", "zf", "wf", "zf-unquantized", "wf-unquantized"]
    assert "signs" not in captions.method("amp", {}, dac_with(8))

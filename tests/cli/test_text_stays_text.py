# SPDX-License-Identifier: GPL-3.0-or-later
"""No escape sequence from a user or a file reaches the terminal alive."""

import contextlib
import json
import re

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit._support.files import dated
from gnuradio.onebit._support.tables import table
from gnuradio.onebit.cli import main
from support import gaussian, small_sweep

ESCAPES = "\033[2J\x9b31m\a\u202e"


def is_inert(text):
    return "2J" in text and not set(text) & set("\033\x9b\a\u202e")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, rng, unplotted_sweeps):
    monkeypatch.chdir(tmp_path)
    np.savez("one.npz", **{ESCAPES: gaussian(rng, 2, 8)})
    np.savez("two.npz", **{ESCAPES: gaussian(rng, 2, 8), "H2": gaussian(rng, 2, 8)})
    (tmp_path / "r.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": ESCAPES}}))
    stored = small_sweep("zf").document()
    stored["settings"][ESCAPES] = 1
    (tmp_path / "run.json").write_text(json.dumps(stored))


@pytest.mark.parametrize(
    "line",
    [
        "link --users 2 --antennas 8 --vectors 10 --channel-file one.npz",
        "link --users 2 --antennas 8 --channel-file two.npz",
        "link --channel-file {}",
        "link --algorithm {}.Mine",
        "link --json {}/file",
        "link {}",
        "ber --output run",
        "ber --users 2 --antennas 8 --algorithms zf --max-vectors 10 --workers 1 --output {}",
        "key {}",
    ],
)
def test_in_a_command(line, capfd):
    with contextlib.suppress(SystemExit):
        main(line.format(ESCAPES).split())
    assert is_inert("".join(capfd.readouterr()))


@pytest.mark.parametrize(
    "call",
    [
        lambda: onebit.load_channels("two.npz", 8),
        lambda: onebit.sigmf_source(1, "r"),
        lambda: onebit.sigmf_sink(1, f"{ESCAPES}/run"),
        lambda: onebit.load_sweep(ESCAPES),
        lambda: onebit.feedback_source(5560, ESCAPES),
        lambda: small_sweep("zf", output="run"),
    ],
)
def test_in_an_exception(call):
    with pytest.raises(ValueError) as refusal:
        call()
    assert is_inert(str(refusal.value))


def test_in_a_sweeps_label():
    result = small_sweep({ESCAPES: "zf"})
    legend = result.figure().axes[0].get_legend().get_texts()[0].get_text()
    assert all(map(is_inert, [repr(result), table(result.summary()), legend]))


def test_only_the_date_and_the_time_expand_in_a_name():
    name = str(dated("50%duty-%%-%Y-100%-%F-%T"))
    assert re.fullmatch(r"50%duty-%%-%Y-100%-\d{4}-\d\d-\d\d-\d\d:\d\d:\d\d", name)

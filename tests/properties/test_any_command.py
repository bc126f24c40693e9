# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever its flags, a command gives its figures or one line of explanation, never a traceback.

`paper` and `doctor` have no sizes or channels to draw.
"""

import contextlib
import io
import json
import os
import sys
import tempfile

import pytest
import strategies
from gnuradio import onebit
from gnuradio.onebit.channels.models import MODELS
from gnuradio.onebit.cli import main
from hypothesis import given
from hypothesis import strategies as st
from strategies import examples, sizes
from support import ROOT, run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SLOW = {"pbb", "msm", "opsu", "gmsm", "gemm", "exhaustive"}
ALGORITHMS = st.sampled_from(["amp", "nl1p"]) | st.sampled_from(
    [name for name in onebit.algorithms() if name not in SLOW]
)
CHANNEL = {
    "model": st.sampled_from(list(MODELS)),
    "rician-factor": st.sampled_from([0, 3, 1e6]),
    "correlation": st.sampled_from([0.5, 1]),
    "gain-spread-db": st.sampled_from([15, 100]),
    "seed": strategies.seeds,
    "modulation": strategies.modulations,
    "snr": st.sampled_from([-600, 0, 30, 600]),
}
LINK = CHANNEL | {"csi-error": st.sampled_from([0.1, 1]), "doppler": st.sampled_from([0.02, 100])}
MISTAKES = st.sampled_from([0, -1, 513, 4097, 1.5, "nan", "inf", "many", ""])


def outcome(command, flags, may_refuse=True):
    """Returns the JSON, or None after one line of complaint."""
    words = [f"--{name}" + f"={value}" * (value is not True) for name, value in flags.items()]
    output = io.StringIO()
    errors = io.StringIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(errors),
    ):
        try:
            status = main([command, *words, "--json"])
        except SystemExit as refusal:
            status = refusal.code
    if status == 0:
        return json.loads(output.getvalue())
    refused = may_refuse and status == 2
    assert refused or "received nothing" in errors.getvalue(), errors.getvalue()
    assert errors.getvalue().splitlines()[-1].lstrip().startswith(f"gr-onebit {command}: ")
    return None


@st.composite
def link_flags(draw):
    """Flags within the stated range, and the algorithm that can take them."""
    flags = draw(st.fixed_dictionaries({"coherence": sizes(16)}, optional=LINK))
    entries = 8192
    algorithm = draw(ALGORITHMS)
    if algorithm not in ("amp", "nl1p", "anl1p", "zf", "wf", "mrt", "zf-unquantized"):
        flags["modulation"] = draw(strategies.psk)
    elif draw(st.booleans()):
        flags["phases"] = draw(strategies.phases)
    elif draw(st.booleans()):
        length = draw(sizes(strategies.MAX_SUBCARRIERS))
        flags["subcarriers"] = length
        flags |= {"used": draw(sizes(length)), "taps": draw(sizes(min(length, 4))), "coherence": 1}
        entries = max(2 * entries // length, 1)
    flags["users"], flags["antennas"] = draw(strategies.links(entries))
    return flags, algorithm


@examples(20)
@given(link_flags(), sizes(8))
def test_link(drawn, vectors):
    flags, algorithm = drawn
    results = outcome("link", flags | {"algorithm": algorithm, "vectors": vectors})
    assert results["vectors"] >= vectors
    assert 0 <= results["ber_interval"][0] <= results["ber"] <= results["ber_interval"][1] <= 1


@examples(8)
@given(link_flags(), sizes(8))
def test_ber(drawn, vectors):
    flags, algorithm = drawn
    flags |= {"algorithms": algorithm, "max-vectors": vectors, "workers": 1}
    rows = outcome("ber", {"snr": 10} | flags)["rows"]
    assert [0 <= row["ber"] <= 1 and 0 <= row["expected_ber"] <= 1 for row in rows] == [True]


@examples(5)
@given(st.fixed_dictionaries({"users": sizes(4), "antennas": sizes(130)}, optional=CHANNEL))
def test_testbed(flags):
    results = outcome("testbed", flags | {"frames": 7}, may_refuse=False)
    assert results is None or 0 <= results["ber"] <= 1


@examples(1)
@given(strategies.links(64), strategies.psk, sizes(20))
def test_bench(link, modulation, coherence):
    flags = {"users": link[0], "antennas": link[1], "modulation": modulation, "quick": True}
    rows = outcome("bench", flags | {"coherence": coherence, "only": "speed"})["speed"]
    assert all(row["mean_us"] > 0 for row in rows)


@examples(20)
@given(
    st.sampled_from(["link", "ber", "testbed"]),
    st.sampled_from(["users", "antennas", "modulation", "rician-factor", "correlation", "snr"]),
    MISTAKES,
)
def test_a_mistake_is_named_or_is_none(command, flag, value):
    short = {"link": {"vectors": 1}, "ber": {"max-vectors": 1}, "testbed": {"frames": 1}}[command]
    flags = {"users": 1, "antennas": 2} | short | {flag: value}
    if outcome(command, flags | ({"workers": 1} if command == "ber" else {})) is not None:
        assert value not in ("nan", "many", "")


@examples(2)
@given(strategies.links(4096), strategies.modulations, st.booleans())
def test_demo(link, modulation, testbed):
    users, antennas = (min(link[0], 6), min(link[1], 130)) if testbed else link
    flags = [f"--users={users}", f"--antennas={antennas}", f"--modulation={modulation}"]
    driver = ROOT / "tests/flowgraphs/demo/drive_demo.py"
    screen = {"QT_QPA_PLATFORM": "offscreen"}
    run(sys.executable, driver, "shows", *flags, *["--testbed"] * testbed, env=os.environ | screen)

# SPDX-License-Identifier: GPL-3.0-or-later
"""QAM, more than four phases, and OFDM."""

import os
import sys

import numpy as np
import pytest
from gnuradio import onebit
from support import (
    gaussian,
    rayleigh,
    run,
)

OFDM = {"subcarriers": 32, "num_taps": 4, "num_users": 8, "num_antennas": 64}


@pytest.mark.parametrize(
    ("settings", "limit"),
    [
        ({"modulation": "16qam", "num_users": 16, "snr_db": 15, "told_scale": True}, 3e-4),
        ({"phases": 8, "num_users": 16, "snr_db": 10}, 1.5e-4),
        ({**OFDM, "snr_db": 10, "coherence": 1}, 1.5e-3),
        ({"modulation": "64qam", "num_users": 8, "snr_db": 20, "told_scale": True}, 1e-4),
    ],
    ids=["16qam", "8 phases", "ofdm", "64qam"],
)
def test_error_rates_meet_their_limits_far_below_zero_forcing(settings, limit):
    result = onebit.sweep(
        ["nl1p", "anl1p", "zf"], **settings, max_vectors=2000, max_errors=0, seed=21, num_workers=1
    )
    nl1p, anl1p, zf = result.rows
    assert max(nl1p["expected_ber"], anl1p["expected_ber"], nl1p["ber_low"]) <= limit
    assert zf["ber"] > 20 * limit


@pytest.mark.parametrize(
    ("modulation", "settings"),
    [("16qam", {}), ("8psk", {"phases": 8}), ("qpsk", {"subcarriers": 6})],
    ids=["qam", "phases", "ofdm"],
)
def test_instruction_sets_and_threads_agree(modulation, settings, instruction_set):
    rng = np.random.default_rng(1)
    subcarriers = settings.get("subcarriers", 0)
    H = gaussian(rng, 20, *[2] * (subcarriers > 0), 3, 21)
    s = onebit.get_modulation(modulation).map(rng.integers(16, size=(20, 12, 3)))

    def margin(x):
        return onebit.safety_margin(H, s, x, modulation, subcarriers).mean()

    x = onebit.precode(H, s, modulation, num_threads=3, **settings)
    assert np.array_equal(x[7], onebit.precode(H[7], s[7], modulation, num_threads=1, **settings))
    onebit.set_instruction_set("portable")
    assert margin(x) == pytest.approx(
        margin(onebit.precode(H, s, modulation, **settings)), abs=0.03
    )


@pytest.mark.parametrize(
    ("keywords", "mode"),
    [({"modulation": "16qam"}, "QAM"), ({"phases": 8}, "more than four phases"), (OFDM, "OFDM")],
)
def test_a_precoder_without_a_mode_names_those_that_have_it(keywords, mode):
    with pytest.raises(
        ValueError,
        match=f"msm does not support {mode}; for {mode} choose nl1p, anl1p, amp, mrt, zf",
    ):
        onebit.sweep("msm", **keywords)
    if mode != "QAM":
        with pytest.raises(ValueError, match=f"polish must be off with {mode}"):
            onebit.sweep("nl1p:polish", **keywords)


def test_qam_symbols_at_another_scale_are_refused():
    with pytest.raises(ValueError, match="point of 16qam at unit mean energy, not"):
        onebit.precode([[1]], [3 + 1j], "16qam")


@pytest.mark.parametrize("algorithm", ["nl1p", "anl1p", "zf"])
def test_more_phases_give_their_vertices_and_larger_margins(algorithm):
    H, s = rayleigh(8, 32, 8, channels=60)
    s[0] = 0
    margins = []
    for phases in (4, 8, 64):
        x = onebit.precode(H, s, "8psk", algorithm, phases=phases)
        np.testing.assert_allclose((x / np.sqrt(2)) ** phases, -1, atol=1e-4)
        margins.append(onebit.safety_margin(H, s, x, "8psk")[1:].mean())
    assert margins == sorted(margins)


@pytest.mark.parametrize("num_taps", [2, 40], ids=["by taps", "by subcarrier"])
def test_ofdm_and_gnu_radios_fft_do_not_disturb_each_other(num_taps, tmp_path):
    def after(*steps):
        start = "import numpy as np; from gnuradio import fft, onebit"
        home = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
        done = run(sys.executable, "-c", "; ".join([start, *steps]), env=os.environ | home)
        return done.stdout + done.stderr

    theirs = "fft.fft_vcc(512, True, [], nthreads=2); fft.fft_vcc(512, True, [])"
    ours = (
        f"h = np.random.default_rng(0).normal(size=({num_taps}, 3, 8)) + 0j; "
        "s = np.ones((512, 3)); x = onebit.precode(h, s, 'qpsk', 'amp', subcarriers=512); "
        "print(x.tolist(), onebit.safety_margin(h, s, x, 'qpsk', 512).tolist())"
    )
    after(theirs)  # This saves its plans, and the next runs warn_once if they cannot load them.
    alone = after(ours)
    assert after(ours, theirs) == alone
    assert after(theirs, ours) == alone


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: onebit.precode([[1]], [1], "qpsk", phases=6), "phases must be 4, 8, 16, 32 or 64"),
        (lambda: onebit.precode([[1]], [[1]], "qpsk", subcarriers=1), r"must be \(L, K, Nt\)"),
        (lambda: onebit.precode([[[1]]], [[1]] * 3, "qpsk", subcarriers=2), "multiple of the 2"),
        (lambda: onebit.ofdm_precoder(1, 1, "qpsk", 8, 9), "num_taps must be"),
        (lambda: onebit.ofdm_precoder(1, 1, "qpsk", 8, 4, 2), "cyclic_prefix .* from 3 to 8"),
        (lambda: onebit.ofdm_receiver(1, 8, 2, [7, -1]), "used must be distinct"),
        (lambda: onebit.qam_decision(1, "qpsk"), "16qam, 64qam"),
        (lambda: onebit.qam_decision(1, "16qam", blind=True), "at least 20 to find the scale"),
        (lambda: onebit.qam_decision(1, "16qam", 2, 50, True), "pilots must be 0"),
        (lambda: onebit.sweep(blind=True), "`blind` is for QAM"),
        (lambda: onebit.sweep(used=4), "subcarriers must be given"),
        (lambda: onebit.sweep(subcarriers=8, used=9), "from 1 to 8, not 9"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()

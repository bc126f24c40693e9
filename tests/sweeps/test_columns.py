# SPDX-License-Identifier: GPL-3.0-or-later
"""A row's symbol errors, rates and times, and its figures for a waveform."""

import numpy as np
import pytest
from gnuradio import onebit
from scipy import special
from support import MatchedFilter, ber_rows, command_json, gaussian, numbers
from support import small_sweep as sweep

WAVEFORM = {"modulation": "waveform", "num_antennas": 32}


def test_the_symbol_error_rate_is_the_textbooks():
    link = {"model": np.ones((1, 1)), "num_users": 1, "num_antennas": 1, "modulation": "qpsk"}
    result = sweep("zf-unquantized", snr_db=[0, 5], coherence=100, max_vectors=50_000, **link)
    right = special.ndtr(10 ** (np.array([0, 5]) / 20))
    assert result.curve("zf-unquantized", "ser") == pytest.approx(1 - right**2, rel=0.04)


@pytest.mark.parametrize("coherence", [1, 20])
def test_the_least_rate_is_the_weak_users(coherence):
    H = np.diag([2, 2, 0.5, 2]) * 1j**0.5  # One bit then reaches the points.
    (row,) = sweep(
        "mrt",
        model=H,
        num_antennas=4,
        modulation="qpsk",
        snr_db=6,
        coherence=coherence,
        max_vectors=20_000,
    ).rows
    s = onebit.get_modulation("qpsk").map(np.arange(64) % 4)[:, None]
    strong, weak = (onebit.information_rate([[h]], s, s * 2**0.5, "qpsk", 6) for h in (1, 0.25))
    assert row["sum_rate"] == pytest.approx(4 * row["information_rate"])
    assert row["least_rate"] < row["information_rate"] - 0.3
    if coherence > 1:
        assert row["sum_rate"] == pytest.approx(3 * strong + weak, abs=0.05)
        assert row["least_rate"] == pytest.approx(weak, abs=0.02)


def test_equal_users_least_rate_is_not_lowered_by_the_noise_of_its_measurement():
    (row,) = sweep("zf-unquantized", num_users=16, num_antennas=64, snr_db=0, max_vectors=2000).rows
    assert 0 <= row["information_rate"] - row["least_rate"] < 0.03


def test_the_time_is_the_solvers_without_its_first_block(monkeypatch):
    class Slow(MatchedFilter):
        language = "Fortran"

        def solve(self, problem):
            clock[0] += 0.002 if clock[0] else 5
            return super().solve(problem)

    clock = [0.0]
    monkeypatch.setattr(
        onebit.sweeps.trial, "time", type("Clock", (), {"perf_counter": lambda: clock[0]})
    )
    (row,) = sweep(Slow(), snr_db=0, max_errors=100, max_vectors=2000).rows
    assert (row["seconds_per_vector"], row["language"]) == (pytest.approx(2e-4), "Fortran")
    rows = sweep(["fit", "zf", "msm"], snr_db=0, max_vectors=10).rows
    assert [row["language"] for row in rows] == ["C++", "Python", "Python with HiGHS"]


@pytest.mark.parametrize(
    "link", ["--coherence 10", "--subcarriers 64 --used 40 --taps 4", "--taps 4 --bandwidth 0.125"]
)
def test_a_waveforms_figures_are_those_of_the_link(link, tmp_path, rng, unplotted_sweeps):
    np.save(tmp_path / "H.npy", gaussian(rng, 1, 4 if "taps" in link else 1, 4, 32))
    link += f" --channel-file {tmp_path}/H.npy --axes draws,taps,users,antennas --snr 10"
    link += " --modulation waveform --users 4 --antennas 32 --algorithm zf:bits=2:signal_power=1"
    (row,) = ber_rows(link, tmp_path)
    measured = command_json(f"link {link} --vectors 40000")
    for name in ("sdr_db", "sinr_db", "aclr_db"):
        assert row[name] == pytest.approx(measured.get(name), abs=0.25)
    assert row["evm"] == pytest.approx(10 ** (-row["sdr_db"] / 20))
    assert (row["aclr_db"] is None) == ("bandwidth" not in link)


def test_a_waveforms_rates_are_shannons():
    H = np.diag([2, 1])
    link = {"model": H, "num_users": 2, "num_antennas": 2, "modulation": "waveform"}
    (row,) = sweep("zf-unquantized", snr_db=10, **link).rows
    assert row["sum_rate"] == pytest.approx(2 * np.log2(1 + 10 / (1 / 4 + 1)), rel=1e-4)
    assert row["sinr_db"] == pytest.approx(10 * np.log10(8), abs=1e-3)
    (row,) = sweep("mrt", snr_db=10, **link).rows
    assert row["least_rate"] < row["information_rate"] - 0.1


def test_a_waveform_gets_20_channels_unless_its_blocks_are_given():
    usual, given = (
        sweep(None, bandwidth=0.5, snr_db=10, **WAVEFORM, coherence=coherence)
        for coherence in (None, 1000)
    )
    assert (usual.measure, list(usual.settings["algorithms"])) == ("sinr_db", ["fit"])
    assert (usual.rows[0]["vectors"], given.rows[0]["vectors"]) == (
        20 * usual.settings["coherence"],
        1000,
    )
    assert sweep("fit", **WAVEFORM, coherence=1).rows[0]["evm"] is None


def test_workers_give_a_waveform_the_same_numbers():
    settings = WAVEFORM | {"bandwidth": 0.25, "bits": 2, "amplifier": lambda x: np.tanh(x / 4)}
    assert numbers(sweep("fit", **settings, num_workers=2)) == numbers(sweep("fit", **settings))

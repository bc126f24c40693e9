# SPDX-License-Identifier: GPL-3.0-or-later

import numpy as np
import pytest
from support import BUFFERED_FRAMES, FULL_SOAK, command, command_json, gaussian


def test_the_command_gives_a_line_for_each_user():
    results = command_json(
        "testbed --users 3 --antennas 12 --frames 40 --radios phase_noise_deg=0.3"
    )
    assert [user["lost_frames"] for user in results["users"]] == [0, 0, 0]
    assert all(user["bits"] == user["frames"] * 1984 * 2 > 0 for user in results["users"])
    assert results["ber"] < 1e-3


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("--snr -20 --frames 10", 1, "user 0, 1 received nothing; raise --snr"),
        ("--modulation adaptive --snr -20 --frames 10", 1, "received nothing; raise --snr"),
        ("--modulation waveform --snr -20 --frames 10", 1, "received nothing; raise --snr"),
        ("--channel-log missing.h5", 2, "missing.h5: there is no such file"),
        ("--modulation 32qam", 2, "adaptive, waveform, bpsk"),
        ("--doppler-hz 300", 2, "--doppler-hz must be a number from 0 to 250"),
        ("--algorithm exhaustive --antennas 16", 2, "--antennas must be at most 12 for exhaustive"),
        ("--radios colour=1", 2, "gain_error_db, phase_error_deg"),
        ("--radios seed=1", 2, "give --seed as a flag"),
        ("--radios snr_db=1", 2, "give --snr as a flag"),
        ("--radios num_users=1", 2, "give --users as a flag"),
        ("--radios Adc_Bits=99", 2, "adc_bits must be"),
        ("--radios blackouts=5", 2, "pairs"),
    ],
)
def test_the_command_fails_in_one_line(line, status, cause):
    done = command(f"testbed {line}", check=False)
    assert done.returncode == status
    assert cause in done.stderr.splitlines()[-1]


# The frames bring about 1000 errors, as the count changes with the scheduler's timing.
@pytest.mark.parametrize(("name", "snr_db", "frames"), [("16qam", 13, 400), ("64qam", 20, 40)])
def test_the_closed_loop_carries_qam(name, snr_db, frames):
    results = command_json(
        f"testbed --modulation {name} --users 3 --antennas 32 --snr {snr_db} --frames {frames}"
    )
    for user in results["users"]:
        assert frames - BUFFERED_FRAMES <= user["frames"] < frames
        assert user["lost_frames"] == 0
    assert results["ber"] < 3e-3
    assert 0.8 < results["ber"] / results["expected_ber"] < 3.5


def test_the_adaptive_link_reports_goodput_and_loss():
    results = command_json("testbed --modulation adaptive --antennas 16 --snr 12 --frames 120")
    assert results["settings"]["algorithm"] == "fit"
    assert results["total_goodput"] == pytest.approx(2 * results["goodput"])
    assert 2 < results["goodput"] < 3.1 and results["packet_loss"] == 0
    for user in results["users"]:
        over_the_whole_run = user["packets"] * 8 * 1400 / (120 * 2560)
        assert user["goodput"] == pytest.approx(over_the_whole_run, rel=0.2)
        assert "qam " in user["scheme"] and user["sinr_db"] > user["snr_db"]


@pytest.mark.parametrize("seed", range(10) if FULL_SOAK else [0])
@pytest.mark.parametrize(("users", "highest_db"), [(2, -21), (4, -18.5)])
def test_a_waveform_arrives_as_it_was_sent_through_every_default_impairment(
    users, highest_db, seed
):
    line = f"testbed --modulation waveform --users {users} --antennas 32 --snr 25 --frames 100"
    for user in command_json(f"{line} --seed {seed}")["users"]:
        print(f"{users} x 32: error {user['error_db']:.1f} dB, SINR {user['sinr_db']:.1f} dB")
        assert highest_db - 7 < user["error_db"] < highest_db
        assert user["sinr_db"] == pytest.approx(-user["error_db"], abs=1.5)
        assert user["samples"] > 0 == user["lost_samples"]


def test_users_that_cannot_be_served_together_are_named(tmp_path, rng):
    np.save(tmp_path / "twins.npy", gaussian(rng, 1, 1, 8)[:, [0, 0]])
    line = "testbed --snr 30 --frames 30 --axes draws,users,antennas --channel-file"
    complaint = "base station: users 0, 1 cannot be served together in qpsk, because users 0 and 1"
    assert complaint in command(line, tmp_path / "twins.npy").stderr


def test_a_host_that_cannot_hold_the_symbol_rate_is_named():
    assert "this host is too slow" in command("testbed --frames 40 --symbol-rate 1e9").stderr


def test_it_takes_the_stations_max_age():
    line = "testbed --frames 40 --radios feedback_delay=25600"
    assert command_json(line)["users"][0]["frames"] > 0
    too_old = command(f"{line} --max-age 5", check=False)
    assert too_old.returncode == 1 and "raise --max-age from 5" in too_old.stderr


def test_your_own_precoder_is_built_once(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(
        "import sys\n"
        "from gnuradio import onebit\n"
        "class Costly(onebit.Precoder):\n"
        "    def __init__(self):\n"
        "        print('loading weights', file=sys.stderr)\n"
        "    def solve(self, problem):\n"
        "        return problem.symbols @ problem.channel.conj()\n"
    )
    monkeypatch.chdir(tmp_path)
    done = command("testbed --users 1 --frames 40 --algorithm mine.Costly")
    assert done.stderr.count("loading weights") == 1

# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from support import BUFFERED_FRAMES, command, command_json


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
        ("--modulation 32qam", 2, "64qam"),
        ("--algorithm exhaustive --antennas 16", 2, "--antennas must be at most 12 for exhaustive"),
        ("--radios colour=1", 2, "gain_error_db, phase_error_deg"),
        ("--radios blackouts=5", 2, "pairs"),
    ],
)
def test_the_command_fails_in_one_line(line, status, cause):
    done = command(f"testbed {line}", check=False)
    assert done.returncode == status
    assert cause in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(("name", "snr_db"), [("16qam", 13), ("64qam", 20)])
def test_the_closed_loop_carries_qam(name, snr_db):
    results = command_json(
        f"testbed --modulation {name} --users 3 --antennas 32 --snr {snr_db} --frames 40"
    )
    for user in results["users"]:
        assert 40 - BUFFERED_FRAMES <= user["frames"] < 40
        assert user["lost_frames"] == 0
    assert results["ber"] < 3e-3
    assert 0.8 < results["ber"] / results["expected_ber"] < 3.5

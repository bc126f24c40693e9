# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os

import numpy as np
import pytest
from gnuradio import onebit
from support import (
    command,
    command_json,
    gaussian,
)


def test_link_gives_the_papers_error_rate():
    results = command_json("link --users 32 --antennas 128 --modulation 8psk --snr 15")
    assert results["bits"] == 10_000 * 32 * 3
    assert results["ber"] == results["bit_errors"] / results["bits"]
    assert results["ber"] == pytest.approx(1.2e-3, rel=0.15)
    assert results["mean_margin"] == pytest.approx(0.355, abs=0.01)
    assert results["vectors_per_second"] > 0


@pytest.mark.parametrize(("algorithm", "sdr_db"), [("fit", 23.9), ("zf", 8.1)])
def test_link_measures_a_waveform(algorithm, sdr_db):
    line = f"link --modulation waveform --algorithm {algorithm} --users 4 --antennas 32 --snr 10"
    results = command_json(line, "--coherence", 200)
    assert results["sdr_db"] == pytest.approx(sdr_db, abs=0.4)
    assert results["evm"] == pytest.approx(10 ** (-results["sdr_db"] / 20))
    assert (results["vectors"], len(results["user_evm"])) == (10_000, 4)
    # Zero forcing's gain is (32 - 4) / 4. fit gives 5.5 dB of it away, and the signs 2.
    noise = 0.1 / 7 * {"fit": 10**0.55, "zf": np.pi / 2}[algorithm]
    assert results["sinr_db"] == pytest.approx(-10 * np.log10(results["evm"] ** 2 + noise), abs=0.4)


def test_link_runs_on_measured_channels(channels_dir):
    results = command_json(
        "link --users 6 --antennas 42 --snr 15 --channel-file",
        channels_dir / "techtile_2258x42.npy",
    )
    assert 5e-4 < results["ber"] < 2e-3


def test_link_says_how_it_read_a_pool_and_ignores_its_scale(tmp_path):
    pool = gaussian(np.random.default_rng(0), 50, 16)
    outputs = []
    for scale in (1, 2.0**-14):
        np.save(tmp_path / "pool.npy", pool * scale)
        done = command(
            "link --users 4 --antennas 16 --vectors 500 --channel-file pool.npy", cwd=tmp_path
        )
        assert "50 rows x 16 antennas; 4 users drawn at random" in done.stderr
        outputs.append(done.stdout.partition("rate")[0])
    assert "95% interval" in outputs[0]
    assert outputs[0] == outputs[1]


def test_the_portable_path_can_be_forced_from_the_environment():
    environment = os.environ | {"ONEBIT_INSTRUCTION_SET": "portable"}
    assert "on portable" in command("link --users 2 --vectors 10", env=environment).stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("link --users 0", "--users must be an integer from 1 to 512, not 0"),
        ("link --users many", "invalid int value"),
        ("link --vectors inf", "invalid count value"),
        ("link --modulation 7psk", "bpsk, qpsk"),
        ("link --algorithm best", "nl1p, anl1p"),
        ("link --csi-error 2", "--csi-error must be a number from 0 to 1"),
        ("link --algorithm nl1p:speed=9", "max_iterations"),
        ("link --channel-file missing.npy", "missing.npy"),
        ("link --json no/such/folder.json", "no/such"),
        ("bench --antennas 0", "--antennas must be"),
        ("link --modulation waveform --algorithm nl1p", "for waveforms choose mrt"),
        ("link --modulation waveform --algorithm fit --max-errors 9", "--max-errors must be 0"),
        ("link --modulation wavefrom", "256qam, waveform"),
        ("ber --modulation waveform --algorithms amp", "choose mrt"),
        ("ber --bits 1,2 --seed 1,2 --users 2,3", "--users, bits and seed each have"),
        ("link --bits 1,2", "--bits"),
        ("link --amplifier nowhere.f", "give rapp, or module.function"),
        ("testbed --algorithms fit:bits=1,2 zf", "one value"),
        ("", "required"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(line, cause):
    done = command(line, check=False)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_bench_reports_every_section():
    results = command_json("bench --quick --users 4 --antennas 16")
    baseline, *others = results["speed"]
    assert (baseline["precoder"], baseline["speedup"]) == ("baseline", 1)
    assert {row["coherence"] for row in others} == {1, 10}
    for row in others:
        assert row["speedup"] == pytest.approx(baseline["mean_us"] / row["mean_us"])
    assert results["growth"][-1]["antennas"] == 1024
    assert results["errors"][-1]["precoder"] == "amp, highest effort"
    assert all(row["us_at_1"] and row["us_at_100"] and row["products"] for row in results["errors"])
    waveforms = {(row["users"], row["precoder"]): row for row in results["waveforms"]}
    assert waveforms[4, "fit"]["sdr_db"] == pytest.approx(23.6, abs=1)
    linear_us = waveforms[4, "linear product"]["mean_us"]
    assert waveforms[4, "fit"]["times_linear"] == pytest.approx(
        waveforms[4, "fit"]["mean_us"] / linear_us
    )
    assert "block, packed signs" in {row["path"] for row in results["streams"]}
    assert waveforms[4, "fit"]["backoff_db"] == pytest.approx(5.6, abs=0.2)
    bits = {(row["users"], row["bits"], row["precoder"]): row for row in results["bits"]}
    assert bits[16, 3, "zf"]["sdr_db"] == pytest.approx(21.6, abs=0.5)
    assert bits[4, 2, "fit"]["times_one_bit"] == pytest.approx(
        bits[4, 2, "fit"]["mean_us"] / bits[4, 1, "fit"]["mean_us"]
    )
    assert "fit" in {row["precoder"] for row in results["extensions"]}
    taps = {(row["precoder"], row["taps"]): row for row in results["taps"]}
    assert taps["amp", 144]["times_4_taps"] == pytest.approx(
        taps["amp", 144]["mean_us"] / taps["amp", 4]["mean_us"]
    )
    assert taps["nl1p", 144]["snr_db_for_1e-4"] == pytest.approx(10, abs=0.5)
    assert results["small"][1]["snr_db_for_1e-4"] == pytest.approx(15.9, abs=0.7)
    assert results["flowgraph"][-1]["path"] == "whole link"
    assert results["echoes"][2]["sdr_db"] == pytest.approx(26.8, abs=1.5)
    assert results["oversampling"][-7]["aclr_db"] == pytest.approx(56, abs=2)
    assert results["loop"] and results["memory"]


def test_gnuradios_remarks_stay_out_of_the_json():
    environment = os.environ | {"GR_CONF_LOG_LOG_LEVEL": "debug", "GR_CONF_LOG_LOG_FILE": "stdout"}
    done = command(
        "link --users 1 --antennas 4095 --algorithm mrt --vectors 30 --json", env=environment
    )
    assert "buffer" in done.stderr
    assert json.loads(done.stdout)["vectors"] == 30


def test_gnuradios_remarks_are_left_out_unless_asked_for():
    line = "link --users 1 --antennas 4095 --algorithm mrt --vectors 30"
    assert command(line, cold=True).stderr == ""


def test_the_command_loads_a_users_precoder_and_reads_ranges(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from gnuradio import onebit\n"
        "class Matched(onebit.Precoder):\n"
        "    def solve(self, problem): return problem.symbols @ problem.channel.conj()\n"
    )
    line = "ber --algorithms mrt,mine.Matched --snr -5:5:5 --users 2 --max-vectors 50"
    command(line, cwd=tmp_path)
    result = onebit.load_sweep(tmp_path / "ber.json")
    assert result.settings["snr_db"] == [-5, 0, 5]
    assert np.array_equal(result.curve("mrt"), result.curve("Matched"))

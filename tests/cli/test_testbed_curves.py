# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit import cli
from gnuradio.onebit.flowgraphs import loop_sweep
from gnuradio.onebit.sweeps import storage
from gnuradio.onebit.sweeps.loop_rows import Run, remark_lines, rows_of
from support import command, command_json


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_ber_curve_has_the_sweeps_table_plots_and_files(tmp_path):
    # With phase noise, equal runs differ by up to a quarter at this SNR.
    steady = "testbed --frames 80 --radios phase_noise_deg=0"
    done = command(f"{steady} --algorithms amp,zf --snr 4:8:4 --draws 2")
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".csv", ".json", ".pdf", ".png"]
    result = onebit.load_sweep("testbed.json")
    with open("testbed.csv") as table:
        assert [float(row["ber"]) for row in csv.DictReader(table)] == [
            row["ber"] for row in result.rows
        ]
    assert (len(done.stdout.splitlines()), result.complete) == (5, True)
    singles = [command_json(f"{steady} --snr 4 --seed {seed}") for seed in range(2)]
    assert result.curve("amp")[0] == pytest.approx(
        np.mean([each["ber"] for each in singles]), rel=0.1
    )
    assert result.curve("amp")[1] < min(result.curve("amp")[0], result.curve("zf")[1]) / 2
    axes = result.figure().axes[0]
    assert axes.get_title() == "QPSK, 2 users, 8 antennas, closed loop, 2 channels"
    drawn = {line.get_label(): line.get_ydata() for line in axes.lines}
    assert np.array_equal(drawn["zf"], result.curve("zf"))


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_goodput_curve_says_what_is_not_like_for_like():
    line = "testbed --modulation adaptive --algorithms amp zf-unquantized --snr 20"
    done = command(f"{line} --draws 1 --frames 40")
    result = onebit.load_sweep("testbed")
    assert 1.5 < result.curve("amp")[0] < result.curve("zf-unquantized", "goodput")[0] <= 3.9
    shown = [done.stdout, result.figure()._supxlabel.get_text(), result._repr_html_()]
    for text in shown:
        assert "Ideal DACs: zf-unquantized" in text
        assert "Modulation chosen for all users at once: amp" in text


def test_an_interrupted_curve_resumes_and_another_is_refused(monkeypatch, unplotted_sweeps, capsys):
    measure = loop_sweep.LoopSweep._measure
    runs = []

    def interrupted_once(sweep, labelled, snr_db, draw):
        runs.append((snr_db, draw))
        if len(runs) == 4:
            raise KeyboardInterrupt
        return measure(sweep, labelled, snr_db, draw)

    monkeypatch.setattr(loop_sweep.LoopSweep, "_measure", interrupted_once)
    monkeypatch.setattr(storage.SavingPace, "if_due", lambda pace, save: save())
    line = "testbed --modulation waveform --snr 10,25 --draws 2 --frames 45 --json"
    assert cli.main(line.split()) == 130
    assert not onebit.load_sweep("testbed").complete
    assert cli.main(line.split()) == 0
    assert runs == [(10, 0), (25, 0), (10, 1), (25, 1), (25, 1)]
    low, high = (row["sinr_db"] for row in json.loads(capsys.readouterr().out)["rows"])
    assert (low, high) == pytest.approx((8.5, 15), abs=2)
    assert cli.main([*line.split(), "--doppler-hz", "1"]) == 2
    assert "other settings (radios)" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("--algorithms amp amp", 2, "amp twice"),
        ("--snr 5,5", 2, "--snr must be distinct"),
        ("--snr 5,6 --draws 0", 2, "--draws must be"),
        ("--modulation waveform --algorithms fit amp", 2, "amp does not support"),
        ("--snr -30,-20 --draws 1 --frames 5", 1, "no user received anything"),
    ],
)
def test_a_curve_fails_in_one_line(line, status, cause, tmp_path):
    done = command(f"testbed {line}", check=False)
    assert (done.returncode, cause in done.stderr.splitlines()[-1]) == (status, True)
    assert status == 1 or not list(tmp_path.iterdir())


def test_points_with_older_estimates_or_missed_frames_are_named():
    settings = {
        "algorithms": ["a", "b"],
        "snr_db": [0, 9],
        "num_users": [2],
        "num_antennas": [8],
        "closed_loop": {"measure": "ber"},
        "conditions": {"a": ["Only QPSK"], "b": ["Only QPSK"]},
    }
    usual = Run("a", 0, 1.0, 1000, 200, 0, 0, 3.0, bits=1000, bit_errors=5)
    runs = [
        usual._replace(lost_frames=3),
        usual._replace(snr_db=9, lost_frames=1),
        usual._replace(algorithm="b", unserved_users=1, estimate_age=3.9),
        usual._replace(algorithm="b", snr_db=9, unserved_users=1, estimate_age=4.1),
    ]
    assert remark_lines(rows_of(settings, runs)) == [
        "Missed frames or users, which the BER leaves out: a (at 0 dB), b",
        "Older estimates, as this host ran it: b (at 9 dB)",
    ]

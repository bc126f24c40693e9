# SPDX-License-Identifier: GPL-3.0-or-later
"""No command replaces a file unasked, and a full disk is a failure."""

import json
import subprocess

import numpy as np
import pytest
from gnuradio.onebit.cli import main
from support import command, gaussian, run

LINK = "link --users 2 --antennas 8 --vectors 10"
BER = "ber --users 2 --antennas 8 --algorithms zf --snr 10 --max-vectors 10 --workers 1"


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch, unplotted_sweeps):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "line",
    [
        f"{LINK} --json mine.png",
        f"{BER} --json mine.png",
        "testbed --json mine.png",
        "bench --json mine.png",
        "bench --plot mine.png",
    ],
)
def test_an_output_that_exists_is_refused_before_the_run(line, tmp_path, capsys):
    (tmp_path / "mine.png").write_text("mine")
    assert main(line.split()) == 2
    assert capsys.readouterr().err.endswith("or replace it with --overwrite\n")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_it_is_replaced_when_told(tmp_path):
    (tmp_path / "mine").write_text("mine")
    assert main(f"{LINK} --json mine --overwrite".split()) == 0
    assert json.loads((tmp_path / "mine").read_text())["vectors"] == 10


@pytest.mark.parametrize("line", [f"{BER} --output H", f"{LINK} --json ./H.csv"])
@pytest.mark.parametrize("flags", ["", "--overwrite"])
def test_the_channel_file_is_never_replaced(line, flags, tmp_path, rng):
    np.savetxt("H.csv", gaussian(rng, 2, 8), delimiter=",")
    before = (tmp_path / "H.csv").read_bytes()
    assert main(f"{line} {flags} --channel-file H.csv".split()) == 2
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_of_processes_that_start_at_once_one_writes(tmp_path):
    lines = [f"gr-onebit {LINK} --seed {seed} --json out".split() for seed in range(3)]
    processes = [subprocess.Popen(line) for line in lines]
    statuses = [process.wait(300) for process in processes]
    assert sorted(statuses) == [0, 2, 2]
    assert json.loads((tmp_path / "out").read_text())["settings"]["seed"] == statuses.index(0)
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    "line",
    [
        f"gr-onebit {LINK} >/dev/full",
        f"gr-onebit {LINK} --json /dev/full",
        f"ulimit -f 1; gr-onebit {BER}",
    ],
)
def test_a_full_disk_is_one_line_and_a_failure(line, tmp_path):
    done = run("bash", "-c", line, check=False)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "make room" in done.stderr
    assert not list(tmp_path.glob(".*"))


def test_a_pipe_takes_json_without_being_told():
    assert '"vectors": 10' in command(f"{LINK} --json /dev/stderr").stderr

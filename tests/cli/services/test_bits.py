# SPDX-License-Identifier: GPL-3.0-or-later
"""`station --radio bits`, with a stand-in for the hardware."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.closed_loop.beacon import Beacon
from services import complaint, has_trouble
from support import FULL_SOAK, command, command_json, run

SEEDS = range(10) if FULL_SOAK else [0]


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "bits")
    return tmp_path / "bits"


def bits_station(link):
    return f"station --radio bits --port {link.port} --udp {link.udp}"


@pytest.mark.parametrize("seed", SEEDS)
def test_rectangular_pulses_from_a_fifo_keep_the_goodput_in_fading(seed, link, launch, fifo):
    station = launch(f"{bits_station(link)} --antennas 16 --symbol-rate 0 --device {fifo}")
    station.until(has_trouble("nothing reads"))
    hardware = Path(__file__).with_name("one_bit_hardware.py")
    goodput = json.loads(run(sys.executable, hardware, fifo, link.port, link.udp, 500, seed).stdout)
    assert station.wait() == 1
    assert "has gone" in complaint(station.errors())
    line = "testbed --modulation adaptive --antennas 16 --snr 20 --doppler-hz 3 --frames 500"
    shaped = command_json(f"{line} --seed {seed}")["goodput"]
    print(f"goodput {goodput:.2f} with bits, {shaped:.2f} with shaped pulses")
    assert goodput == pytest.approx(shaped, rel=0.15)


@pytest.mark.parametrize(("device", "bitorder"), [("-", "little"), ("/dev/stdout", "big")])
def test_a_pipe_gets_whole_frames_and_no_text(device, bitorder, link, tmp_path):
    line = f"gr-onebit {bits_station(link)} --antennas 6 --frames 3 --device {device}"
    words = [*line.split(), "--bitorder", bitorder]
    with open(tmp_path / "log", "w") as log:
        done = subprocess.run(words, stdout=subprocess.PIPE, stderr=log, timeout=60)
        assert subprocess.run(words, stdout=log, stderr=log, timeout=60).returncode == 2
    assert done.returncode == 0
    assert re.search("3 frames.*is no pipe", (tmp_path / "log").read_text(), re.DOTALL)
    packed = np.frombuffer(done.stdout, np.uint8).reshape(3, 2560, 2)
    beacon = Beacon(6)
    for number, signs in enumerate(onebit.unpack_signs(packed, 6, bitorder)):
        assert np.array_equal(signs[:2048], beacon.filler(number))
        assert beacon.read_header(signs[2048:, 0].copy(), None).number == number


def test_a_late_reader_gets_the_last_frames(link, launch, fifo):
    station = launch(f"{bits_station(link)} --users 1 --antennas 2 --frames 1 --device {fifo}")
    made = station.until(lambda status: status["frames"] == 1)
    assert not station.until(lambda status: status["seconds"] > made["seconds"])["final"]
    assert run("wc", "-c", fifo).stdout.split()[0] == "2560"
    assert station.wait() == 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "needs --device"),
        ("--device {folder}/missing", "does not exist; name one, or make a FIFO"),
        ("--device {folder}/notes", "is no FIFO or character device"),
        ("--device {fifo} --gain 3", "--gain is not for --radio bits"),
        ("--device {fifo} --clock gpsdo", "--clock is not for --radio bits"),
        ("--device {fifo} --snr 3", "--snr is for simulated radios"),
        ("--device {fifo} --bitorder middle", "--bitorder must be one of little, big"),
        ("--device {fifo} --algorithm amp:phases=8", "not for one-bit DACs"),
        ("--device {fifo} --algorithm zf-unquantized", "not for one-bit DACs"),
    ],
)
def test_a_wrong_setting_is_refused_and_no_file_is_touched(flags, cause, link, fifo, tmp_path):
    (tmp_path / "notes").write_text("mine")
    done = command(f"{bits_station(link)} {flags.format(folder=tmp_path, fifo=fifo)}", check=False)
    assert done.returncode == 2
    assert cause in complaint(done.stderr)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bits", "notes"]
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_station_that_waits_for_its_reader_has_no_gain_and_ends_on_a_signal(link, launch, fifo):
    station = launch(f"{bits_station(link)} --device {fifo}")
    station.until()
    station.type("3")
    station.until(has_trouble("bits have no gain"))
    assert station.stop()["restarts"] == 0

# SPDX-License-Identifier: GPL-3.0-or-later
"""A signal ends a service whatever it is doing. Here that would take hours, so no clock is read."""

import fcntl
import os
import signal
import subprocess
import termios

import pytest
from services import complaint, free_ports, is_served
from support import run, wait_until

STUCK = """
import ctypes, pathlib
from gnuradio import onebit

class Sleeping(onebit.Precoder):
    libc = ctypes.CDLL(None)

    def solve(self, problem):
        pathlib.Path("stuck").touch()
        while True:
            self.libc.sleep(10000)

class HoldingTheGil(Sleeping):
    libc = ctypes.PyDLL(None)

    def solve(self, problem):
        pathlib.Path("stuck").touch()
        mutex = ctypes.create_string_buffer(128)
        self.libc.pthread_mutex_lock(mutex)
        self.libc.pthread_mutex_lock(mutex)
"""


def station_line(*flags):
    port, udp = free_ports(2)
    return ["gr-onebit", "station", "--json", f"--port={port}", f"--udp={udp}", "--users=1", *flags]


@pytest.mark.parametrize("precoder", ["Sleeping", "HoldingTheGil"])
def test_a_precoder_that_never_returns(precoder, link, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(STUCK)
    station = link.station(f"--algorithm mine.{precoder}")
    link.terminal()
    wait_until((tmp_path / "stuck").exists)
    station.process.terminate()
    assert (station.wait(), station.errors()) == (0, "")
    assert precoder == "HoldingTheGil" or station.status["final"]


def test_one_symbol_a_second(link):
    station = link.station("--symbol-rate 1")
    station.until()
    station.stop()


def test_a_terminal_that_has_stopped_taking_samples(link):
    station = link.station()
    terminal = link.terminal()
    terminal.until(is_served)
    terminal.process.send_signal(signal.SIGSTOP)
    station.until(lambda status: status["symbols_per_second"] is None or status["troubles"])
    station.stop()


def test_a_reader_that_has_stopped_reading():
    reading_end, writing_end = os.pipe()
    fcntl.fcntl(writing_end, fcntl.F_SETPIPE_SZ, 4096)
    # The status of so many users is longer than the pipe.
    port = free_ports(64)[0]
    line = station_line("--users=64", "--symbol-rate=1e3", f"--udp={port}")
    with subprocess.Popen(line, stdout=writing_end) as station:
        try:
            wait_until(lambda: any(fcntl.ioctl(reading_end, termios.FIONREAD, bytes(4))))
            station.terminate()
            assert station.wait(60) == 0
        finally:
            station.kill()
            os.close(reading_end)
            os.close(writing_end)


def test_a_full_disk_under_the_status_is_a_failure():
    done = run("bash", "-c", '"$@" >/dev/full', "bash", *station_line(), check=False)
    assert done.returncode == 1
    assert "cannot write the status (No space left" in complaint(done.stderr)

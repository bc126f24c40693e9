# SPDX-License-Identifier: GPL-3.0-or-later
"""What a person sees, and what a service does when nobody looks."""

import os
import pty
import re
import select
import signal
import subprocess

from services import free_ports
from support import run, wait_until


def station_line():
    port, udp, _ = free_ports(3)
    return f"gr-onebit station --port {port} --udp {udp} --symbol-rate 50e3".split()


def test_a_screen_shows_one_status_at_a_time_and_takes_a_gain():
    keyboard, screen = pty.openpty()
    shown = bytearray()

    def shows(pattern):
        while select.select([keyboard], [], [], 0)[0]:
            shown.extend(os.read(keyboard, 4096))
        return re.search(pattern, shown.decode().rpartition("\033[H")[2], re.DOTALL)

    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(station_line(), stdin=screen, stdout=screen, env=environment) as station:
        try:
            wait_until(lambda: shows(r"station on simulated, gain 0 dB.* 1  no feedback +no data"))
            os.write(keyboard, b"2.5\n")
            wait_until(lambda: shows("gain 2.5 dB"))
            assert not shows("gain 0 dB")
        finally:
            station.send_signal(signal.SIGINT)
    for end in (keyboard, screen):
        os.close(end)
    assert station.returncode == 0
    assert b"Gain in dB, then Enter: " in shown


def test_without_input_it_runs_until_its_reader_leaves():
    done = run("bash", "-o", "pipefail", "-c", '"$@" <&- | head -n 9', "bash", *station_line())
    assert done.stdout.count("station on simulated") == 2
    assert ("\033" in done.stdout, done.stderr) == (False, "")

# SPDX-License-Identifier: GPL-3.0-or-later
"""The supervisor on a clock that a test sets, with a service that only has a gain."""

import json
import signal
from argparse import Namespace
from types import SimpleNamespace

import pytest
from gnuradio.onebit.cli.services import supervisor as supervisor_module
from gnuradio.onebit.closed_loop.alarms import Alarm
from gnuradio.onebit.closed_loop.status import Status
from gnuradio.onebit.flowgraphs import running
from gnuradio.onebit.flowgraphs.services.terminal_service import DigitalAmplifier


class Bench:
    def __init__(self, monkeypatch):
        self.now = 100.0
        self.typed = []
        self.shown = []
        self.handlers = {}
        self.limits = []
        clock = SimpleNamespace(monotonic=lambda: self.now, time=lambda: 5000 + self.now)
        monkeypatch.setattr(supervisor_module, "time", clock)
        monkeypatch.setattr(supervisor_module, "Console", lambda may_redraw: self)
        monkeypatch.setattr(
            running, "limit_time_after", lambda signals, seconds: self.limits.append(seconds)
        )
        self.arguments = Namespace(json=True, command="station", radio="uhd")
        with monkeypatch.context() as patch:
            patch.setattr(signal, "signal", self.handlers.__setitem__)
            self.supervisor = supervisor_module.Supervisor(self.arguments)
        self.amplifier = DigitalAmplifier()
        self.supervisor._service = self
        self.supervisor._started = self.now
        self.supervisor._next_status = self.now + 1

    def typed_lines(self):
        return [self.typed.pop(0) for _ in list(self.typed)]

    def show(self, text):
        self.shown.append(text)

    def status(self):
        return Status(alarms=(Alarm("it is old", "raise max_age"),), symbols_per_second=1234.4)

    def screen(self, status):
        return ["its own line"]

    def at(self, seconds):
        self.now = 100 + seconds
        self.supervisor._attend()

    def statuses(self):
        return list(map(json.loads, self.shown))


@pytest.fixture
def bench(monkeypatch):
    return Bench(monkeypatch)


def test_a_status_comes_each_second_and_never_in_a_rush_after_a_pause(bench):
    for seconds in (0.9, 1, 1.9, 2.25, 3, 10, 10.25, 10.5, 11, 11.5):
        bench.at(seconds)
    assert [status["seconds"] for status in bench.statuses()] == [1, 2.25, 3, 10, 10.5, 11.5]
    assert bench.statuses()[0].items() >= {"time": 5101, "final": False, "gain": 0}.items()


def test_the_process_is_made_to_end_within_2_s_of_a_signal(bench):
    (seconds,) = bench.limits
    assert supervisor_module._STOP_SECONDS < seconds < 2


def test_signals_step_the_gain_or_end_the_run(bench):
    for number in (signal.SIGUSR1, signal.SIGUSR1, signal.SIGUSR1, signal.SIGUSR2):
        bench.handlers[number](number, None)
    for _ in range(2):
        bench.at(0)
        assert (bench.amplifier.gain(), bench.supervisor.was_stopped) == (2, False)
    bench.handlers[signal.SIGTERM](signal.SIGTERM, None)
    bench.handlers[signal.SIGUSR1](signal.SIGUSR1, None)
    assert bench.supervisor.was_stopped


def test_a_wrong_gain_is_named_for_five_seconds_or_until_a_right_one(bench):
    bench.typed += ["gain 3", "loud"]
    for seconds in (1, 5.5, 6.5):
        bench.at(seconds)
    bench.typed += ["500", "4"]
    bench.at(8)
    complaint = "the gain stays: type a number, not 'loud'"
    assert [status["troubles"][1:] for status in bench.statuses()] == [[complaint]] * 2 + [[]] * 2
    assert [status["gain"] for status in bench.statuses()] == [3, 3, 3, 4]


def test_the_text_has_a_heading_and_the_troubles_with_flags(bench):
    bench.arguments.json = False
    bench.at(61.4)
    heading = "0:01:01  station on uhd, gain 0 dB, 1,234 symbols/s"
    assert bench.shown == [f"{heading}\n! it is old; raise --max-age\nits own line\n"]

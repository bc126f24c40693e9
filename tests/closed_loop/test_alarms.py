# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio.onebit.closed_loop.alarms import Alarm, Alarms, slowness


def test_an_alarm_is_active_for_50_frames_and_logged_every_1000():
    logged = []
    alarms = Alarms(lambda text: logged.append((alarms.now, text)))
    alarms.note("cause", "it is dark", "wait")
    alarms.now += 49
    assert alarms.active() == (Alarm("it is dark", "wait"),)
    alarms.now += 1
    assert alarms.active() == ()
    for alarms.now in range(51, 2001):
        alarms.note("cause", "it is dark", "wait")
    assert logged == [(now, "it is dark; wait") for now in (0, 1000, 2000)]


def test_a_suspicion_needs_ten_frames_in_a_row():
    alarms = Alarms(print)
    for _ in range(2):
        for _ in range(9):
            alarms.suspect("cause", True, "symptom", "cure")
        assert not alarms.active()
        alarms.suspect("cause", False, "symptom", "cure")
    for _ in range(10):
        alarms.suspect("cause", True, "symptom", "cure")
    assert alarms.active()
    alarms.now += 100
    alarms.suspect("cause", True, "symptom", "cure")
    assert alarms.active()


def test_an_alarm_without_a_cure_is_its_symptom():
    assert str(Alarm("it is dark")) == "it is dark"


@pytest.mark.parametrize(("symbols", "is_slow"), [(180_000 - 8192, False), (180_000 - 8193, True)])
def test_a_host_is_slow_below_nine_tenths_of_the_rate_and_a_buffer(symbols, is_slow):
    warning = slowness(symbols, 2, 100_000)
    assert bool(warning) == is_slow
    assert not warning or "85,904 of 100,000 symbols a second" in warning

# SPDX-License-Identifier: GPL-3.0-or-later
"""Several boards, against a mock: the software radio is a single one. No radio block is made."""

import pytest
from gnuradio import onebit
from gnuradio.onebit.blocks.closed_loop import usrp_array, usrp_clocks
from mock_usrp import MockBoards


@pytest.fixture
def array_of(monkeypatch):
    monkeypatch.setattr(usrp_clocks, "_LOCK_SECONDS", 0)

    def make(boards, **settings):
        monkeypatch.setattr(usrp_array, "_sink", lambda device, channels: boards)
        return onebit.usrp_array(len(boards.gains), "", 1e6, 1e9, lead=10, **settings)

    return make


@pytest.mark.parametrize("count", [2, 3, 9])
def test_every_board_is_put_on_the_shared_clock_and_time(count, array_of):
    array = array_of(boards := MockBoards(2 * count, count))
    assert boards.clocks == boards.time_sources == ["external"] * count
    assert boards.times == [0] * count
    assert boards.gains == [0] * 2 * count
    array.set_gain(12)
    with pytest.raises(ValueError, match="gain must be a number from 0 to 30 on this radio"):
        array.set_gain(31)
    assert boards.gains == [12] * 2 * count


def test_a_single_board_needs_no_reference(array_of):
    array_of(boards := MockBoards(2, 1, without_reference=0, without_pps=0))
    assert boards.clocks == ["internal"]


@pytest.mark.parametrize(
    ("faults", "settings", "cause"),
    [
        ({"without_reference": 4}, {}, "board 4 does not lock to its external reference"),
        ({"without_pps": 2}, {}, "board 2's time is 2 s from board 0's; check that the PPS"),
        ({}, {"clock": "internal"}, "board 0 runs on its own clock"),
    ],
)
def test_a_board_off_the_shared_clock_or_time_is_named(faults, settings, cause, array_of):
    with pytest.raises(ValueError, match=cause):
        array_of(MockBoards(10, 5, **faults), **settings)


@pytest.mark.parametrize(
    ("clock", "sensor", "cause"),
    [
        ("gpsdo", "gps_locked", "board 1 does not lock to its gpsdo reference; give its GPS"),
        ("external", "lo_locked", "channel 1's oscillator does not lock"),
    ],
)
def test_each_lock_that_matters_is_read(clock, sensor, cause, array_of):
    boards = MockBoards(4, 2)
    boards.unlocked = {("mimo_locked", 1), (sensor, 1)}
    with pytest.raises(ValueError, match=cause):
        array_of(boards, clock=clock)
    boards.unlocked.remove((sensor, 1))
    array_of(boards, clock=clock)


def test_a_board_on_a_mimo_cable_is_judged_by_that_cables_sensor(array_of):
    boards = MockBoards(2, 2)
    boards.clocks = ["internal", "mimo"]
    boards.unlocked = {("mimo_locked", 1)}
    with pytest.raises(ValueError, match="check the MIMO cable"):
        usrp_clocks.check_reference(boards)


@pytest.mark.parametrize(
    "complaint", ["multi_usrp: TX channel 4 out of range", "KeyError: Invalid TX channel: 4"]
)
def test_too_few_channels_are_named_as_any_board_says_it(complaint, monkeypatch):
    def refuse(device, channels):
        raise RuntimeError(complaint)

    monkeypatch.setattr(usrp_array, "_sink", refuse)
    with pytest.raises(ValueError, match="has only 4 channels"):
        onebit.usrp_array(8, "", 1e6, 1e9)


def test_no_radio_is_opened_without_a_frequency(monkeypatch):
    monkeypatch.setattr(usrp_array, "_sink", lambda *_: pytest.fail("it was opened"))
    with pytest.raises(ValueError, match="no frequency was given"):
        onebit.usrp_array(8, "", 1e6, 0)

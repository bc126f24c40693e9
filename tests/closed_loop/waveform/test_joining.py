# SPDX-License-Identifier: GPL-3.0-or-later
"""Payloads hold 10 samples here, and each sample is its position plus 1."""

import numpy as np
from gnuradio.onebit.closed_loop.beacon import FRAME_NUMBERS, WAVEFORM_VERSION, Header
from gnuradio.onebit.closed_loop.waveform.control import POSITIONS, Control
from gnuradio.onebit.closed_loop.waveform.joining import Joiner


class Air:
    def __init__(self, position=0, number=0):
        self.joiner = Joiner(10)
        self.pieces = []
        self.now = 0
        self.station = 1
        self.position = position
        self.number = number

    def send(self, fates, length=10):
        """A frame is read (r), heard without its payload (h), or not heard (-)."""
        for fate in fates:
            self.now += 1
            if fate != "-":
                number = self.number % FRAME_NUMBERS
                header = Header(self.station, number, int(length == 10), WAVEFORM_VERSION)
                self.joiner.hear(header, self.now)
                control = Control(self.position % POSITIONS, length, False, 1, 0)
                samples = self.position + 1.0 + np.arange(length)
                if fate != "r" or not self.joiner.add(control, samples):
                    self.joiner.miss()
            self.position += length
            self.number += 1
            self.pieces += self.joiner.take(self.now)
        return self

    def check(self, lost, first=0):
        """Every sample that is not zero is in its place. Returns their number with the zeros."""
        stream = np.concatenate([piece.samples for piece in self.pieces]).real
        arrived = np.flatnonzero(stream)
        assert np.array_equal(stream[arrived], first + 1 + arrived)
        assert len(stream) - len(arrived) == self.joiner.lost_samples == lost
        assert all(piece.is_lost != piece.samples.any() for piece in self.pieces)
        assert self.joiner.samples == len(stream)
        return len(stream)

    def positions(self):
        return [piece.position for piece in self.pieces if piece.position is not None]


def test_short_payloads_leave_no_gap():
    air = Air().send("rr", 0).send("r").send("r", 3).send("r", 0).send("rr")
    assert (air.check(lost=0), air.positions()) == (33, [0])


def test_lost_payloads_become_as_many_zeros_as_they_held():
    air = Air().send("rh-r").send("-h", 3).send("r").send("h", 4).send("r", 0)
    assert air.check(lost=30) == 60


def test_zeros_keep_pace_while_nothing_arrives():
    assert Air().send("hhh").check(lost=30) == 30
    assert Air().send("r" + "-" * 8).check(lost=0) == 10
    assert Air().send("r" + "-" * 20).check(lost=120) == 130
    assert Air().send("r" + "-" * 20 + "h").check(lost=210) == 220
    assert Air().send("r" + "-" * 20 + "r").check(lost=200) == 220


def test_they_keep_the_pace_of_a_slower_source_and_not_that_of_one_late_frame():
    assert Air().send("rrr" + "-" * 20, 4).check(lost=48) == 60
    assert Air().send("rrr").send("r", 0).send("-" * 20).check(lost=120) == 150


def test_no_zeros_follow_the_end_of_a_stream():
    assert Air().send("r" * 9).send("rrrr" + "-" * 30, 0).check(lost=0) == 90


def test_a_stream_that_paused_unheard_keeps_its_places():
    air = Air().send("r").send("-" * 10, 0).send("r", 5).send("rrr")
    assert air.check(lost=20) == 45


def test_a_terminal_that_listened_from_the_start_gives_zeros_from_there():
    air = Air().send("-" * 50 + "hr")
    assert (air.check(lost=510), air.positions()) == (520, [510])


def test_a_terminal_that_comes_late_starts_where_the_stream_is():
    air = Air(position=10**6).send("hhrr")
    assert (air.check(lost=20, first=10**6), air.positions()) == (40, [10**6 + 20])


def test_positions_and_frame_numbers_wrap():
    air = Air(POSITIONS - 25, FRAME_NUMBERS - 2).send("rr-hrr")
    assert air.check(lost=20, first=POSITIONS - 25) == 60


def test_an_impossible_position_is_refused():
    air = Air().send("rr")
    air.position += 1000
    air.send("r")
    air.position -= 1000
    assert air.send("r").check(lost=10) == 40


def test_another_station_starts_another_stream():
    air = Air().send("r" * 100)
    air.station = 2
    air.position = 0
    air.send("hr")
    assert (air.positions(), air.joiner.samples) == ([0, 10], 1020)
    air.station = 3
    air.position = 500
    assert (air.send("r").positions(), air.joiner.samples) == ([0, 10, 500], 1030)

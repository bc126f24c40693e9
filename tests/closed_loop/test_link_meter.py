# SPDX-License-Identifier: GPL-3.0-or-later
import math

import pytest
from gnuradio.onebit.closed_loop.link_meter import Counts, LinkMeter


def test_the_sinr_is_the_mean_of_8_frames_and_is_forgotten_after_100():
    meter = LinkMeter(1000)
    for frame in range(1, 21):
        meter.add_frame(frame, f"scheme {frame}", frame)
    assert meter.status(20)[:2] == ("scheme 20", 16.5)
    assert meter.status(119)[:2] == ("scheme 20", 20)
    assert meter.scheme(120) == ""
    assert math.isnan(meter.sinr_db(120))


def test_the_goodput_and_the_counts_cover_100_frames():
    meter = LinkMeter(1000)
    assert math.isnan(meter.goodput(0))
    total = 0
    for frame in range(1, 251):
        total += 125 if frame <= 200 else 375
        meter.add_frame(frame, "qpsk", 10)
        meter.count(frame, Counts(bytes=total, packets=frame, frames=frame))
        if frame in (1, 30, 200):
            assert meter.goodput(frame) == 1
    assert meter.status(250).recent == Counts(bytes=25_000, packets=100, frames=100)
    assert meter.goodput(250) == 2
    assert meter.goodput(300) == 1.5
    assert meter.goodput(350) == 0
    assert len(meter._totals) == 101


def test_feedback_that_was_held_up_does_not_raise_the_goodput():
    meter = LinkMeter(1000)
    meter.add_frame(5, "qpsk", 10)
    meter.count(5, Counts(bytes=1250, frames=10))
    assert meter.goodput(5) == pytest.approx(1)


def test_bytes_that_are_taken_back_never_give_a_negative_count():
    meter = LinkMeter(1000)
    meter.count(1, Counts(bytes=500))
    meter.count(150, Counts(bytes=100, lost=1))
    assert meter.recent(150) == Counts(lost=1)

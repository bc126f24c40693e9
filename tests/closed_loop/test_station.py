# SPDX-License-Identifier: GPL-3.0-or-later
import os

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.closed_loop.beacon import Beacon
from gnuradio.onebit.closed_loop.feedback import Feedback
from gnuradio.onebit.closed_loop.station import EstimateAges, Station
from gnuradio.onebit.flowgraphs.benchmark import resident_mb
from gnuradio.onebit.phy.batch import SignalFormat
from gnuradio.onebit.precoders.native import Amp
from gnuradio.onebit.precoders.registry import make_solver
from support import gaussian, is_one_bit

QPSK = onebit.get_modulation("qpsk")

ROW = gaussian(np.random.default_rng(0), 8)


def station_at(frames, users=2):
    station = Station(users, Beacon(8), QPSK, identity=7, max_age=10)
    station.frames = frames
    return station


GOOD = Feedback(7, 1, 98, ROW)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (GOOD.pack()[:-9], "damaged"),
        (GOOD.pack()[:20] + b"?" + GOOD.pack()[21:], "damaged"),
        (b"1bfb\2" + GOOD.pack()[5:], "format 2"),
        (GOOD._replace(station=8).pack(), "another base station"),
        (GOOD._replace(user=2).pack(), "users 0 to 1"),
        (GOOD._replace(row=ROW[:4]).pack(), "num_antennas=4, but the base station has 8"),
        (GOOD._replace(row=ROW * np.nan).pack(), "not finite"),
        (GOOD._replace(number=80).pack(), "20 frames old"),
        (GOOD._replace(number=100).pack(), "frames old"),
        (GOOD._replace(user=0, number=95).pack(), "already reported"),
    ],
    ids=range(10),
)
def test_bad_feedback_is_refused_with_its_cause(message, cause):
    station = station_at(100)
    station.accept(GOOD._replace(user=0).pack())
    with pytest.raises(ValueError, match=cause):
        station.accept(message)
    assert station.served() == [0]


def test_an_absent_user_costs_the_other_nothing():
    solver, frames = make_solver(Amp(), SignalFormat(QPSK), 8, 1), []
    for users in (1, 5):
        station = station_at(100, users)
        assert is_one_bit(station.next_frame(solver, lambda user: b""))
        station.accept(GOOD._replace(user=0).pack())
        frames.append(station.next_frame(solver, lambda user: b""))
    assert is_one_bit(frames[0])
    assert np.array_equal(*frames)


def test_memory_stays_flat_under_feedback():
    station, solver = station_at(1), make_solver(Amp(), SignalFormat(QPSK), 8, 1)
    count, readings = 1_000_000 if os.environ.get("ONEBIT_FULL_SOAK") else 50_000, []
    for frame in range(count):
        station.accept(Feedback(7, frame % 2, frame, ROW + frame % 7).pack())
        if frame % 100:
            station.frames += 1
        else:
            station.next_frame(solver, lambda user: b"x")
            readings.append(resident_mb())
    print(f"{readings[100]:.1f} to {readings[-1]:.1f} MB")
    assert readings[-1] - readings[100] < 2


def test_an_estimate_ages_by_the_frame_until_it_is_too_old_to_use():
    station, solver = station_at(100), make_solver(Amp(), SignalFormat(QPSK), 8, 1)
    station.accept(GOOD.pack())
    for _ in range(20):
        station.next_frame(solver, lambda user: b"")
    assert station.ages == [EstimateAges(), EstimateAges(10, 10, sum(range(2, 11)), 9)]

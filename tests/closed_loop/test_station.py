# SPDX-License-Identifier: GPL-3.0-or-later
import re
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.closed_loop.beacon import Beacon
from gnuradio.onebit.closed_loop.feedback import BlockAck, Feedback
from gnuradio.onebit.closed_loop.fixed.fixed_station import FixedStation
from gnuradio.onebit.closed_loop.station import EstimateAges, StationPrecoder, StationSettings
from gnuradio.onebit.precoders.native import Amp
from gnuradio.onebit.precoders.shared_options import SharedOptions
from lockstep import Traffic, station_line
from support import FULL_SOAK, gaussian, is_one_bit, own_megabytes

ROW = gaussian(np.random.default_rng(0), 8)
NO_PACKETS = Traffic(8, busy=[])


def station_at(frames, users=2, modulation="qpsk", warn=lambda text: None):
    station = FixedStation(
        StationSettings(users, Beacon(8), onebit.get_modulation(modulation), 7, 10), warn
    )
    station.set_precoder(StationPrecoder(Amp(), SharedOptions(), 1))
    station.frames = frames
    return station


GOOD = Feedback(7, 1, 98, ROW)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (GOOD.pack()[:-9], "damaged"),
        (GOOD.pack()[:20] + b"?" + GOOD.pack()[21:], "damaged"),
        (b"1bfb\5" + GOOD.pack()[5:], "format 5"),
        (b"1bfb\2" + GOOD.pack()[5:], "damaged"),
        (GOOD._replace(ack=BlockAck(0, 1, 0)).pack(), "for another kind of frame"),
        (GOOD._replace(ack=BlockAck(0, 65, 0)).pack(), "out of range"),
        (GOOD._replace(ack=BlockAck(0, 1, np.inf)).pack(), "out of range"),
        (GOOD._replace(station=8).pack(), "another base station"),
        (GOOD._replace(user=2).pack(), "users 0 to 1"),
        (GOOD._replace(row=ROW[:4]).pack(), "num_antennas=4, but the base station has 8"),
        (GOOD._replace(row=ROW * np.nan).pack(), "not finite"),
        (GOOD._replace(number=80).pack(), "20 frames old"),
        (GOOD._replace(number=100).pack(), "frames old"),
        (GOOD._replace(user=0, number=95).pack(), "already reported"),
    ],
    ids=range(14),
)
def test_bad_feedback_is_refused_with_its_cause(message, cause):
    station = station_at(100)
    station.accept(GOOD._replace(user=0).pack())
    with pytest.raises(ValueError, match=cause):
        station.accept(message)
    assert station.served() == [0]


def test_an_absent_user_costs_the_other_nothing():
    frames = []
    for users in (1, 5):
        station = station_at(100, users)
        assert all(map(is_one_bit, station.next_frame(NO_PACKETS)))
        station.accept(GOOD._replace(user=0).pack())
        frames.append(np.concatenate(station.next_frame(NO_PACKETS)))
    assert is_one_bit(frames[0])
    assert np.array_equal(*frames)


def test_memory_stays_flat_under_feedback():
    station = station_at(1)
    queues = SimpleNamespace(pop=lambda user: (0, b"x"), dropped=lambda user: 0)
    count = 1_000_000 if FULL_SOAK else 50_000
    readings = []
    for frame in range(count):
        station.accept(Feedback(7, frame % 2, frame, ROW + frame % 7).pack())
        if frame % 100:
            station.frames += 1
        else:
            station.next_frame(queues)
            readings.append(own_megabytes())
    print(f"{readings[100]:.1f} to {readings[-1]:.1f} MB")
    assert readings[-1] - readings[100] < 2


def test_an_estimate_ages_by_the_frame_until_it_is_too_old_to_use():
    station = station_at(100)
    station.accept(GOOD.pack())
    for _ in range(20):
        station.next_frame(NO_PACKETS)
    assert station.ages == [EstimateAges(), EstimateAges(10, 10, sum(range(2, 11)), 9)]


ROWS = 30 * gaussian(np.random.default_rng(5), 7, 8)


@pytest.mark.parametrize(
    ("rows", "modulation", "warning"),
    [
        (ROWS[:2], "qpsk", ""),
        (
            ROWS[[0, 0]],
            "qpsk",
            "together in qpsk, because users 0 and 1 have nearly the same channel",
        ),
        (ROWS[:2] * [[30], [0.5]], "64qam", "because user 1 is 3. dB weaker than user 0"),
        (ROWS, "8psk", "because they are too many or too alike for 8 antennas"),
        (ROWS[:2] / 30, "8psk", "the SINR of user 0, 1 is too low for 8psk"),
    ],
    ids=range(5),
)
def test_users_that_a_fixed_modulation_cannot_serve_get_one_warning(rows, modulation, warning):
    warnings = []
    station = station_at(100, len(rows), modulation, warnings.append)
    for user, row in enumerate(rows):
        station.accept(Feedback(7, user, 99, row).pack())
    for _ in range(9):
        station.next_frame(NO_PACKETS)
    assert len(warnings) == len(station.alarms.active()) == bool(warning)
    assert re.search(warning, "".join(warnings))
    assert "only the terminal knows" in station_line(station, NO_PACKETS, 0)

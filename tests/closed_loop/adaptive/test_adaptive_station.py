# SPDX-License-Identifier: GPL-3.0-or-later
"""The station alone, with feedback that a test makes up."""

import math

import numpy as np
import pytest
from gnuradio.onebit.closed_loop.adaptive.adaptive_station import AdaptiveStation
from gnuradio.onebit.closed_loop.beacon import shared_beacon
from gnuradio.onebit.closed_loop.feedback import BlockAck, Feedback
from gnuradio.onebit.closed_loop.link_meter import Counts
from gnuradio.onebit.closed_loop.station import StationPrecoder, StationSettings
from gnuradio.onebit.precoders.base import Precoder
from gnuradio.onebit.precoders.native import Fit
from gnuradio.onebit.precoders.shared_options import SharedOptions
from lockstep import Traffic
from support import gaussian

ROWS = 10 * gaussian(np.random.default_rng(0), 2, 16)
ALL = 2**64 - 1


def station_for(users, precoder=None):
    station = AdaptiveStation(StationSettings(users, shared_beacon(16), None, 7, 10), print)
    station.set_precoder(StationPrecoder(precoder or Fit(), SharedOptions(snr_db=0), 1))
    station.frames = 100
    return station


def report(station, user=0, bitmap=ALL, frames=64, sinr_db=25.0, row=None):
    """Answers the frame that has just been sent."""
    row = ROWS[user] if row is None else row
    ack = BlockAck(bitmap, frames, sinr_db)
    station.accept(Feedback(7, user, station.frames - 1, row, ack).pack())


def after_three_frames(**ack):
    """Sends a packet in each of three frames, answers them at once, and returns each one's fate."""
    station = station_for(1)
    traffic = Traffic(1, busy=[])
    report(station)
    for _ in range(3):
        traffic.offer(0, 100)
        station.next_frame(traffic)
    report(station, **ack)
    sender = station._links[0].sender
    repeated = [fragment.packet for fragment in sender._unsent]
    return sender.confirmed_packets, repeated, station.lost_packets(0), station


@pytest.mark.parametrize(("bitmap", "repeated"), [(0b110, [2]), (0b101, [1]), (0b011, [0])])
def test_each_bit_of_an_ack_answers_its_own_frame(bitmap, repeated):
    *fates, station = after_three_frames(bitmap=bitmap)
    assert fates == [2, repeated, 0]
    station.next_frame(Traffic(1, busy=[]))
    assert station.link_status(0).recent == Counts(200, packets=2, damaged_frames=1, frames=3)


@pytest.mark.parametrize("frames", [1, 2, 3])
def test_frames_from_before_a_terminals_start_are_given_up(frames):
    assert after_three_frames(frames=frames)[:3] == (frames, [], 3 - frames)


@pytest.mark.parametrize(("reported", "shown"), [(17, 17), (-math.inf, -2), (math.nan, math.nan)])
def test_only_the_latest_frames_sinr_counts(reported, shown):
    station = after_three_frames(sinr_db=reported)[3]
    assert station.link_status(0).sinr_db == pytest.approx(shown, nan_ok=True)
    assert len(station.meters[0]._frames) == (0 if math.isnan(reported) else 1)


def test_a_user_whose_feedback_stops_is_given_up_after_max_age():
    station = station_for(1)
    traffic = Traffic(1, busy=[0])
    report(station)
    for _ in range(10):
        station.next_frame(traffic)
    assert (station.ages[0].oldest, station.lost_packets(0)) == (10, 0)
    station.next_frame(traffic)
    assert station.lost_packets(0) == station.sent_packets(0) > 0
    assert not station.status(traffic).users[0].present


def test_an_idle_user_is_served_in_one_frame_of_64():
    station = station_for(2)
    traffic = Traffic(2, busy=[0])
    served_in = []
    for _ in range(100):
        for user in (0, 1):
            report(station, user)
        before = station.ages[1].frames
        station.next_frame(traffic)
        if station.ages[1].frames > before:
            served_in.append(station.frames - 1)
    assert served_in == [128, 192]


@pytest.mark.parametrize("frames_within_reach", [0, 3])
def test_a_user_is_named_once_it_has_been_out_of_reach_for_32_frames(frames_within_reach):
    station = station_for(1)
    traffic = Traffic(1, busy=[0])
    for _ in range(frames_within_reach):
        report(station)
        station.next_frame(traffic)
    named = []
    for _ in range(32):
        report(station, row=ROWS[0] / 1000, sinr_db=math.nan)
        station.next_frame(traffic)
        named.append(bool(station.alarms.active()))
    assert named == [False] * 31 + [True]


def test_a_precoder_that_weighs_the_noise_is_told_the_users_snr():
    class Listening(Precoder):
        uses_snr = True

        def solve(self, problem):
            variances.append(problem.noise_variance)
            return problem.symbols @ problem.channel.conj()

    variances = []
    station = station_for(1, Listening())
    report(station)
    station.next_frame(Traffic(1, busy=[0]))
    assert variances[-1] == pytest.approx(1 / np.mean(abs(ROWS[0]) ** 2), rel=1e-3)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends in lockstep. Every call of `lost` also checks each delivered packet and its order."""

import math

import numpy as np
import pytest
from gnuradio.onebit.closed_loop.feedback import BlockAck, Feedback
from gnuradio.onebit.closed_loop.status_text import TerminalText
from lockstep import WALK, Lockstep, station_line
from support import MatchedFilter, gaussian, is_one_bit


def settled(link, frames=80, settling=40):
    link.run(settling)
    goodputs = link.run(frames)
    assert not any(link.lost())
    return goodputs


def test_a_weak_user_costs_the_others_little():
    link = Lockstep(4, 32, 22)
    link.air.paths[0] /= 10
    weak, *others = settled(link)
    assert 1.1 < weak < 1.6 and min(others) > 2.8
    assert not link.warnings


def test_two_users_with_one_channel_take_turns():
    link = Lockstep(4, 32, 20)
    link.air.paths[1] = link.air.paths[0]
    goodputs = settled(link)
    assert goodputs[:2] == pytest.approx(1.85, abs=0.15) and goodputs[2:].min() > 2.8
    assert link.terminals[0].lost_frames() == 0  # The other's turns are no losses.


def test_a_crowd_shares_the_antennas_fairly():
    goodputs = settled(Lockstep(10, 8, 20))
    assert 3.5 < goodputs.sum() < 6 and goodputs.min() > 0.6 * goodputs.mean()


@pytest.mark.parametrize(("age", "least", "most"), [(3, 1.6, 2.3), (4, 1.1, 1.7)])
def test_walking_users_are_served(age, least, most):
    link = Lockstep(4, 32, 20, doppler=WALK, age=age)
    assert least < settled(link, settling=100).mean() < most
    assert link.station.ages[0].oldest == age
    assert not link.warnings
    terminal = link.terminals[0]
    assert 0.03 < terminal.totals.damaged_frames / terminal.frames.received < 0.2
    assert "frames damaged" in TerminalText(
        terminal.status()
    ).line() and "frames damaged" in station_line(link.station, link.traffic, 0)


@pytest.mark.parametrize(("before", "after"), [(18, 8), (8, 18), (2, 12), (12, 2)])
def test_the_goodput_follows_a_step_of_10_db(before, after):
    soon = []
    later = []
    # One link's 50 frames scatter by 5%.
    for seed in range(3):
        link = Lockstep(2, 16, before, seed)
        link.run(50)
        link.snr_db = after
        link.run(20)
        soon.append(link.run(50))
        later.append(link.run(100))
        assert not any(link.lost())
    assert np.mean(soon) == pytest.approx(np.mean(later), rel=0.12)


def test_idle_users_cost_little_and_are_ready():
    shares = []
    for seed in range(4):
        link = Lockstep(5, 32, 3, seed, busy=[0])
        alone = Lockstep(1, 32, 3, seed)
        alone.air.paths = link.air.paths[:1]
        shares.append(settled(link, 200)[0] / settled(alone, 200)[0])
    assert np.mean(shares) > 0.93
    for user in range(1, 5):
        link.traffic.offer(user, 200)
        link.run(2)  # The filters hold the end of a frame back until the next.
        assert len(link.delivered[user]) == 1


def test_at_half_load_a_packet_takes_a_few_frames():
    link = Lockstep(2, 8, 20, busy=[])
    offered = []
    delays = []
    link.run(20)
    for frame in range(200):
        if link.rng.random() < 1.15 * 2560 / (8 * 1400):
            for user in (0, 1):
                link.traffic.offer(user)
            offered.append(frame)
        link.run(1)
        delays += [frame - sent for sent in offered[len(delays) : len(link.delivered[0])]]
    assert len(delays) > 40 and 2 <= np.median(delays) <= 4


def test_without_packets_every_link_stays_adapted_and_measures_its_ber():
    link = Lockstep(2, 8, 20, busy=[])
    link.run(60)
    for user, terminal in enumerate(link.terminals):
        assert terminal.frames.received > 50 and terminal.tally.rate < 1e-3
        assert (
            "; now 16qam " in TerminalText(terminal.status()).line()
            and "packets" not in TerminalText(terminal.status()).line()
        )
        assert link.station.link_status(user).goodput == 0


def test_lost_feedback_loses_no_packet():
    link = Lockstep(2, 8, 20)
    link.feedback_loss = 0.6
    assert settled(link).mean() > 2


@pytest.mark.parametrize(("frames", "loses"), [(10, False), (70, True)])
def test_both_ends_tell_the_truth_through_a_blackout(frames, loses):
    link = Lockstep(2, 8, 20)
    terminal = link.terminals[1]
    station = link.station
    link.run(30)
    link.tamper = lambda user, samples: samples * (user == 0)
    link.run(frames)
    assert (
        TerminalText(terminal.status()).line().startswith("no signal")
        and (1 in station.served()) != loses
    )
    link.tamper = lambda user, samples: samples
    link.run(40)
    other, lost = link.lost()
    assert (other, lost > 0) == (0, loses)
    assert terminal.totals.lost == lost <= station.lost_packets(1) <= lost + 1
    assert f"{lost} of " in TerminalText(terminal.status()).line()
    link.run(20)
    goodput = link.run(100)[1]
    assert terminal.meter.goodput(terminal.alarms.now) == pytest.approx(goodput, rel=0.02)
    assert station.link_status(1).goodput == pytest.approx(goodput, rel=0.04)
    assert " 0 of " in TerminalText(terminal.status()).line() and " 0 of " in station_line(
        station, link.traffic, 1
    )


def test_a_restarted_terminal_is_sent_nothing_twice():
    link = Lockstep(1, 8, 25)
    link.run(30)
    link.feedback_loss = 1
    link.run(5)
    link.terminals[0] = link.new_terminal(0)
    link.feedback_loss = 0
    assert link.run(40)[0] > 3
    assert link.lost()[0] <= 3


def test_a_user_out_of_reach_is_named_and_costs_nothing():
    link = Lockstep(2, 2, 20)
    link.air.paths[1] *= 10 ** (-20.5 / 20) / np.sqrt(np.mean(abs(link.air.paths[1].sum(0)) ** 2))
    link.run(50)
    assert link.run(50).round(1).tolist()[1] == 0 and link.terminals[0].frames.received > 85
    assert "user 1 is out of reach" in [alarm.symptom for alarm in link.station.alarms.active()]
    assert math.isnan(link.station.link_status(1).goodput)


def test_one_antenna_gets_the_qpsk_that_it_can_send():
    link = Lockstep(1, 1, 25)
    assert settled(link, 50, 20)[0] == pytest.approx(1.25, abs=0.08)
    assert link.terminals[0].totals.damaged_frames < 8


@pytest.mark.parametrize(
    ("algorithm", "options", "least", "most"),
    [
        ("amp", {}, 2, 2.6),
        ("fit", {"polish": True}, 2, 2.6),
        ("fit", {"backoff_db": 12}, 0.7, 1.7),
        ("zf", {}, 0.8, 1.5),
        ("zf-unquantized", {}, 3.6, 3.9),
        (MatchedFilter(), {}, 0.6, 1.3),
    ],
)
def test_other_precoders_carry_what_they_can(algorithm, options, least, most):
    assert least < settled(Lockstep(2, 8, 20, algorithm=algorithm, **options), 50).mean() < most


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("antennas", [1, 2, 8])
def test_no_valid_feedback_however_wild_upsets_the_station(antennas, rng):
    link = Lockstep(3, antennas, 0)
    station = link.station
    rows = gaussian(rng, 3, antennas)
    for frame in range(300):
        assert all(map(is_one_bit, station.next_frame(link.traffic)))
        for user in np.flatnonzero(rng.random(3) < [1, 0.5, 0.1]):
            if rng.random() < 0.3:
                level = rng.choice([1e-5, 1, 30, 1e8])
                shapes = gaussian(rng, antennas), np.eye(antennas)[0], rows[0]
                shape = shapes[rng.integers(3)]
                rows[user] = level * shape / abs(shape).max()
            sinr_db = rng.choice([-np.inf, np.nan, -1e30, 0, 20, 200])
            ack = BlockAck(int(rng.integers(2**63)), int(rng.integers(1, 65)), sinr_db)
            station.accept(Feedback(7, user, frame, rows[user], ack).pack())
    assert station.sent_packets(0) > 0


def test_the_rate_comes_down_for_a_fault_that_the_soundings_hide():
    """Only the payload is loud enough to clip, so only its reported SINR tells."""
    link = Lockstep(1, 32, 15)
    link.tamper = lambda user, samples: samples.view("f4").clip(-1.8, 1.8).view("c8")
    assert 1 < settled(link, 60)[0] < 2
    assert "the samples clip" in TerminalText(link.terminals[0].status()).line()


def test_a_goodput_never_counts_more_than_its_frames_could_carry():
    """Packets that a damaged frame holds back, and feedback that is held up, come all at once."""
    link = Lockstep(1, 32, 35, age=30)
    link.run(150)
    link.tamper = lambda user, samples: 0 * samples
    link.run(1)
    link.tamper = lambda user, samples: samples
    terminal = link.terminals[0]
    highest = np.zeros(2)
    for frame in range(250):
        link.age = max(30 - max(frame - 150, 0), 3)
        link.run(1)
        both = terminal.meter.goodput(terminal.alarms.now), link.station.link_status(0).goodput
        highest = np.maximum(highest, both)
    # A frame of 2560 symbols holds 1239 bytes, of which 13 or more are headers.
    assert (highest > 3.75).all() and (highest <= 8 * 1226 / 2560).all()

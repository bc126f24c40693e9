# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends of a waveform's link, on the air of lockstep.py."""

import numpy as np
import pytest
from gnuradio.onebit.closed_loop.status_text import StationText, TerminalText
from lockstep import WALK, WaveformLockstep, station_line


def counts(link, user):
    return link.station.sent_waveform(user)


@pytest.mark.parametrize(("users", "lowest_db", "highest_db"), [(2, -28, -23), (4, -24, -19.5)])
def test_the_samples_arrive_from_the_first_and_both_ends_know_the_sinr(
    users, lowest_db, highest_db
):
    link = WaveformLockstep(users, 32, 25)
    link.send(40)
    for user, terminal in enumerate(link.terminals):
        assert lowest_db < link.error_db(user) < highest_db
        assert len(link.received(user)) == len(link.sent) - 1920
        for end in (terminal.status().link, link.station.link_status(user)):
            assert end.sinr_db == pytest.approx(-link.error_db(user, 8), abs=1)
    assert link.warnings == []


@pytest.mark.parametrize("algorithm", ["fit", "zf", "zf-unquantized"])
def test_the_level_is_right_also_where_the_peaks_are_clipped(algorithm):
    link = WaveformLockstep(
        2, 32, 25, algorithm=algorithm, **{"backoff_db": 0} if algorithm == "fit" else {}
    )
    link.send(60)
    received = link.received(0)[-30 * 1920 :]
    sent = link.sent[-31 * 1920 : -1920, 0]
    assert np.vdot(sent, received) / np.vdot(sent, sent) == pytest.approx(1, abs=0.02)
    assert link.terminals[0].status().link.sinr_db == pytest.approx(-link.error_db(0, 8), abs=1.2)


@pytest.mark.parametrize(("users", "snr_db", "gain_db"), [(2, 40, 2), (4, 5, 0.8)])
def test_the_back_off_follows_the_noise_unless_it_is_given(users, snr_db, gain_db):
    def error_db(**options):
        link = WaveformLockstep(users, 32, snr_db, **options)
        link.send(40)
        return np.mean([link.error_db(user, 15) for user in range(users)])

    assert error_db() < error_db(backoff_db=5.5) - gain_db


def test_a_walking_users_channel_is_predicted():
    link = WaveformLockstep(2, 32, 25, doppler=WALK)
    link.send(100)
    assert max(link.error_db(user) for user in range(2)) < -12.5
    assert counts(link, 0).lost_frames == counts(link, 1).lost_frames == 0


def test_a_late_source_is_counted_and_shown_and_leaves_no_gap():
    link = WaveformLockstep(2, 32, 25)
    link.send(20)
    link.send(6, samples=100)
    link.send(5, samples=0)
    link.send(3)
    assert link.error_db(0) < -21
    assert counts(link, 0) == (len(link.sent), 11, 0, 0)
    assert "11 frames with a late source" in TerminalText(link.terminals[1].status()).line()
    assert "11 frames with a late source" in station_line(link.station, link.traffic, 1)
    assert ["the source is late" in warning for warning in link.warnings] == [True]


def test_a_user_that_goes_away_is_counted_and_comes_back_in_its_place():
    link = WaveformLockstep(2, 32, 25)
    link.send(20)
    link.tamper = lambda user, samples: samples * (user == 0)
    link.send(60)
    assert "user 1 is absent" in "".join(StationText(link.station.status(link.traffic)).lines([1]))
    link.tamper = lambda user, samples: samples
    link.send(15)
    missed = counts(link, 1)
    assert missed.lost_frames == pytest.approx(40, abs=2)
    assert missed.absent_frames == pytest.approx(23, abs=3)
    lost = link.terminals[1].status().waveform.lost_samples
    assert lost == 1920 * (missed.lost_frames + missed.absent_frames)
    assert lost == np.count_nonzero(link.received(1) == 0)
    assert counts(link, 0)[1:] == (0, 0, 0)
    assert max(link.error_db(0), link.error_db(1, 5)) < -21


def test_it_waits_for_one_terminal_for_ever_and_for_the_others_for_a_while():
    link = WaveformLockstep(2, 8, 25)
    link.feedback_loss = 1
    link.send(105)
    assert len(link.sent) == 0
    assert "no terminal has answered" in link.warnings[-1]
    link.feedback_loss = 0
    link.tamper = lambda user, samples: samples * (user == 0)
    link.send(40)
    assert len(link.sent) == 0
    link.send(10)
    assert counts(link, 1).absent_frames == len(link.sent) / 1920 > 0


def test_frames_that_are_lost_to_a_low_sinr_are_named():
    link = WaveformLockstep(8, 8, 20, algorithm="mrt")
    link.send(60)
    assert any("loses its frames" in warning for warning in link.warnings)

# SPDX-License-Identifier: GPL-3.0-or-later
"""A terminal that is fed frames made by hand, so that every count has a known value."""

import numpy as np
import pytest
from gnuradio import filter, gr, onebit
from gnuradio.onebit.blocks.closed_loop.viterbi import Viterbi
from gnuradio.onebit.closed_loop.beacon import Beacon, Header, shared_beacon
from gnuradio.onebit.closed_loop.feedback import Feedback
from gnuradio.onebit.closed_loop.fixed.fixed_payload import PayloadFormat
from gnuradio.onebit.closed_loop.payload_receiver import TerminalSettings
from gnuradio.onebit.closed_loop.terminal import Terminal
from gnuradio.onebit.phy.transmitter.pulses import PulseShaper
from support import gaussian, source, stream

QPSK = onebit.get_modulation("qpsk")
ROW = gaussian(np.random.default_rng(1), 32)


def frames(rows, turns=1, noise=0.01, **header):
    """The samples of a frame through each row, with its payload's symbols times `turns`."""
    beacon = Beacon(32)
    payload = PayloadFormat(2048, QPSK)
    symbols = []
    for number, row in enumerate(rows):
        symbols += [payload.build(0, number, None) * turns]
        symbols += [beacon.signs(Header(7, number, 2)._replace(**header)) @ row / 8]
    symbols = np.concatenate([*symbols, np.zeros(100)]).astype("c8")[:, None]
    samples = np.empty((4 * len(symbols), 1), "c8")
    PulseShaper(1, 4, onebit.reconstruction_filter(4))(symbols, samples)
    return samples[:, 0] + noise * gaussian(np.random.default_rng(2), len(samples))


def listen(samples, antennas=32, modulation="qpsk"):
    warnings = []
    modulation = onebit.get_modulation(modulation)
    terminal = Terminal(
        TerminalSettings(0, Beacon(antennas), Viterbi(), modulation), warnings.append
    )
    return list(terminal.feed(samples)), warnings


def test_every_wrong_bit_is_counted_once():
    turns = np.ones(2048, "c8")
    turns[[1, 500, 2047]] = 1j  # one bit each
    turns[[33, 34, 700, 1500]] = -1  # two bits each
    graph = gr.top_block()
    terminal = onebit.user_terminal(0, 32)
    graph.connect(source(frames([ROW] * 6, turns)[:, None]), terminal)
    graph.run()
    # The first beacon only marks where the next payload starts.
    assert (terminal.beacons(), terminal.frames()) == (6, 5)
    assert (terminal.bit_errors(), terminal.bits()) == (5 * 11, 5 * 1984 * 2)
    assert terminal.interval()[0] < terminal.ber() == 11 / 3968 < terminal.interval()[1]


def test_soundings_are_averaged_until_the_channel_changes():
    rows = [ROW] * 30 + [ROW[::-1]] * 2
    errors = []
    for heard, row in zip(listen(frames(rows, noise=1))[0], rows, strict=True):
        reported = Feedback.unpack(heard.feedback).row
        errors.append(
            np.sum(abs(reported) ** 2) - abs(np.vdot(row, reported)) ** 2 / sum(abs(row) ** 2)
        )
    one_sounding = 31 * 32 / 512
    assert errors[0] == pytest.approx(one_sounding, rel=0.4)
    # A share of 1/4 for each new sounding leaves 1/7 of the variance.
    assert 0.12 < np.mean(errors[10:30]) / one_sounding < 0.25
    assert errors[30] < 1.5 * one_sounding


@pytest.mark.parametrize("header", [{"version": 5}, {"version": 4}, {"modulation": 15}], ids=str)
def test_a_newer_frame_gets_a_warning_and_no_feedback(header):
    heard, warnings = listen(frames([ROW] * 4, **header))
    assert not heard
    assert "upgrade gr-onebit" in warnings[0]


def test_a_terminal_follows_the_stations_modulation_and_says_so():
    heard, (warning,) = listen(frames([ROW] * 4), modulation="8psk")
    assert "sends qpsk, not 8psk" in warning
    sent = PayloadFormat(2048, QPSK).build(0, 3, None).reshape(64, 32)[:, 1:].ravel()
    assert np.allclose(heard[3].symbols, sent, atol=0.1)


def test_a_terminal_with_too_few_antennas_says_so():
    heard, warnings = listen(frames([ROW * (np.arange(32) > 0)] * 14), antennas=1)
    assert not heard
    assert "base station's num_antennas" in warnings[0]


@pytest.mark.parametrize("clock_ppm", [32, -45, 200, -200])
def test_no_long_frame_is_lost_once_the_clock_is_known(clock_ppm):
    beacon = Beacon(512)
    row = gaussian(np.random.default_rng(3), 512)
    payload = PayloadFormat(beacon.payload_length, QPSK)
    symbols = []
    # A carrier that drifts: no one tone fits most of a payload.
    wander = np.exp(1.6j * np.cos(np.linspace(0, 2 * np.pi, beacon.payload_length)))
    for number in range(8):
        symbols += [payload.build(0, number, None) * wander]
        symbols += [beacon.signs(Header(7, number, 2)) @ row / 32]
    symbols = np.concatenate([*symbols, np.zeros(200)]).astype("c8")[:, None]
    samples = np.empty((4 * len(symbols), 1), "c8")
    PulseShaper(1, 4, onebit.reconstruction_filter(4))(symbols, samples)
    samples = stream(samples, filter.mmse_resampler_cc(0, 1 + clock_ppm * 1e-6))[0][:, 0]
    samples += 0.02 * gaussian(np.random.default_rng(4), len(samples))
    served = [heard.symbols is not None for heard in listen(samples, 512)[0]]
    assert served == [False] * 2 + [True] * 6


def terminal_after(samples):
    terminal = Terminal(TerminalSettings(0, Beacon(32), Viterbi()), print)
    list(terminal.feed(samples))
    return terminal


def symptoms(terminal):
    return [alarm.symptom for alarm in terminal.status().alarms]


@pytest.mark.parametrize(("count", "is_named"), [(32, False), (33, True)])
def test_32_frames_without_a_payload_for_this_user_are_named(count, is_named):
    others = np.exp(2j * np.pi * np.random.default_rng(0).random(2048))
    # The first beacon only marks where the next payload starts.
    terminal = terminal_after(frames([ROW] * count, others))
    assert ("beacons arrive without a frame for user 0" in symptoms(terminal)) == is_named
    assert (terminal.status().frames, terminal.status().beacons) == (0, count)


def test_the_status_has_the_snr_and_the_offset_and_counts_frames_that_stay_away():
    samples = frames([ROW] * 20, noise=0.2)
    samples *= np.exp(2j * np.pi * 0.05 / 4 * np.arange(len(samples)))
    terminal = terminal_after(samples)
    status = terminal.status()
    snr_db = 10 * np.log10(np.mean(abs(ROW) ** 2) / (0.2**2 / 4))
    assert status.snr_db == pytest.approx(snr_db, abs=0.5)
    assert status.carrier_offset == pytest.approx(0.05, abs=1e-4)
    assert (status.frames, status.lost_frames, status.link.scheme) == (19, 0, "qpsk")
    noise = 0.2 * gaussian(np.random.default_rng(3), 4 * 2560 * 5)
    list(terminal.feed(noise))
    status = terminal.status()
    assert (status.has_signal, status.lost_frames) == (False, 4)
    assert "beacons are missing, and their frames with them" in symptoms(terminal)


@pytest.mark.parametrize("make", [Beacon, shared_beacon])
def test_the_loop_takes_1_to_512_antennas(make):
    assert make(1).frame_length == 2560
    for antennas in (0, 513):
        with pytest.raises(ValueError, match="num_antennas must be an integer from 1 to 512"):
            make(antennas)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Each check at its threshold. test_receiver_faults.py has them in a whole terminal."""

import numpy as np
import pytest
from gnuradio.onebit.closed_loop.alarms import Alarms
from gnuradio.onebit.closed_loop.beacon import Beacon, Header
from gnuradio.onebit.closed_loop.diagnosis import check_front_end, check_payload
from gnuradio.onebit.closed_loop.tracker import BeaconTracker, Sounding
from support import gaussian

NOISE = gaussian(np.random.default_rng(0), 8192)


def with_levels(count):
    parts = np.random.default_rng(0).integers(count, size=(2, len(NOISE))) - (count - 1) / 2
    return parts[0] + 1j * parts[1]


def with_tone(symbol_rates, power):
    return NOISE + power**0.5 * np.exp(2j * np.pi * symbol_rates / 4 * np.arange(len(NOISE)))


def clipped(level):
    return NOISE.real.clip(-level, level) + 1j * NOISE.imag.clip(-level, level)


@pytest.mark.parametrize(
    ("samples", "symptom"),
    [
        (NOISE, None),
        (np.ones(100) + 2j, "the samples never change"),
        (with_levels(8), "the samples take only a few values"),
        (with_levels(9), "the samples clip"),
        (NOISE.real + 0.7j * NOISE.imag, "I and Q are out of balance, or one is missing"),
        (NOISE.real + 0.78j * NOISE.imag, None),
        (with_tone(-0.5, 0.15), "a strong tone lies -0.50 symbol rates from the centre"),
        (with_tone(-0.5, 0.08), None),
        (with_tone(1.25, 1), None),
        (clipped(1.7), "the samples clip"),
        (clipped(2), None),
    ],
    ids=range(11),
)
def test_the_front_end(samples, symptom):
    alarms = Alarms(print)
    assert check_front_end(samples, samples, 4, alarms) == bool(symptom)
    assert [alarm.symptom for alarm in alarms.active()] == ([symptom] if symptom else [])


@pytest.mark.parametrize(
    ("echo", "beacon_noise", "symptom"),
    [(0, 0.2, None), (0, 0.25, "gain changes"), (0.1, 0.1, None), (0.15, 0.1, "run into each")],
)
def test_the_payload(echo, beacon_noise, symptom):
    alarms = Alarms(print)
    for _ in range(10):
        check_payload(NOISE + echo * np.roll(NOISE, 3), beacon_noise, 10, alarms)
    assert [symptom in alarm.symptom for alarm in alarms.active()] == ([True] if symptom else [])


@pytest.mark.parametrize(
    ("station", "frames", "surplus", "words"),
    [
        (8, 1, 0, "another base station's"),
        (7, 0, 0, "numbers went back"),
        (7, -3, 0, "numbers went back"),
        (7, 1, -2, "come -2.0 samples from where they are due"),
        (7, 4, 15, None),
        (7, 4, 1024, "a sample rate is off by 2.50%"),
    ],
)
def test_a_gap_between_two_beacons(station, frames, surplus, words):
    alarms = Alarms(print)
    tracker = BeaconTracker(Beacon(8), 4, 0.5, alarms)
    last = Sounding(Header(7, 100, 2), 500.0, 0, NOISE[:8], 1, NOISE)
    time = last.time + frames * tracker.period + surplus
    tracker._explain_gap(
        last, Sounding(Header(station, 100 + frames, 2), time, 0, NOISE[:8], 1, NOISE)
    )
    assert [words in str(alarm) for alarm in alarms.active()] == ([True] if words else [])

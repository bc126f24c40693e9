# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.onebit.blocks.closed_loop.viterbi import Viterbi
from gnuradio.onebit.closed_loop.waveform.control import Control, level_code
from gnuradio.onebit.closed_loop.waveform.waveform_payload import WaveformPayload
from support import error_db, gaussian

PAYLOAD = WaveformPayload(2048)
FULL = Control(5, 1920, False, level_code(1), 0)
TIMES = np.arange(2048)


def through(rng, gains, snr_db, payload=PAYLOAD, user=0):
    sent = gaussian(rng, payload.capacity)
    symbols = payload.build(0, 7, FULL._replace(length=payload.capacity), sent)
    noise = gaussian(rng, len(symbols)) * 10 ** (-snr_db / 20)
    return sent, payload.read(user, 7, ((symbols + noise) * gains).astype("c8"), Viterbi())


@pytest.mark.parametrize(
    "samples",
    [np.ones(1920), np.exp(0.3j * np.arange(1920)), np.eye(1, 1920, 77)[0] * 1920**0.5],
    ids=["constant", "tone", "impulse"],
)
def test_any_signal_is_white_and_gaussian_on_the_air(samples):
    symbols = PAYLOAD.build(0, 7, FULL, samples.astype("c8"))[~PAYLOAD.is_marker]
    assert np.mean(abs(symbols) ** 2) == pytest.approx(1)
    assert np.mean(abs(symbols) ** 4) == pytest.approx(2, abs=0.3)
    assert np.max(abs(np.fft.fft(symbols, norm="ortho"))) < 4


@pytest.mark.parametrize(
    ("gains", "loss_db"),
    [
        (lambda rng: 1e-3j, 0.2),
        (lambda rng: np.exp(2j * np.pi * 1e-3 * TIMES), 0.3),
        (lambda rng: 1 + 0.4 * np.sin(TIMES / 300), 1),
        (lambda rng: np.exp(1j * np.radians(1) * rng.normal(size=2048).cumsum()), 2),
    ],
    ids=["steady", "carrier", "fading", "phase noise"],
)
def test_the_gain_is_followed_as_closely_as_it_needs(gains, loss_db, rng):
    trials = [through(rng, gains(rng), 20) for _ in range(20)]
    found_db = np.mean([error_db(found.samples, sent) for sent, found in trials])
    assert -20.1 < found_db < -20 + loss_db
    assert np.mean([found.sinr_db for _, found in trials]) == pytest.approx(-found_db, abs=1)


@pytest.mark.parametrize("length", [2048, 16384])
@pytest.mark.parametrize(("snr_db", "least", "most"), [(6, 19, 20), (-2, 0, 1)])
def test_the_control_word_needs_a_few_decibels(length, snr_db, least, most, rng):
    payload = WaveformPayload(length)
    found = [through(rng, 1, snr_db, payload)[1] for _ in range(20)]
    assert least <= sum(bool(each and each.control) for each in found) <= most


def test_another_users_payload_is_never_taken(rng):
    assert [through(rng, 1, 30, user=user)[1] for user in range(1, 40)] == [None] * 39


def test_a_payload_with_a_hole_is_lost_and_not_amplified(rng):
    _, found = through(rng, 0.01 + (abs(TIMES - 1000) > 40), 30)
    assert (found.control, found.level_jumps) == (None, True)


@pytest.mark.parametrize("power", [1e-80, 1e-3, 1, 1e76])
def test_a_level_covers_single_precision(power):
    control = Control.unpack(FULL._replace(level=level_code(power)).pack())
    assert abs(10 * np.log10(control.amplitude**2 / power)) <= 0.25


def test_a_damaged_control_word_is_refused():
    word = int.from_bytes(FULL.pack())
    assert [Control.unpack((word ^ 1 << bit).to_bytes(11)) for bit in range(88)] == [None] * 88

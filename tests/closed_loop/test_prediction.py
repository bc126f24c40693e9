# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.onebit.closed_loop.beacon import Beacon
from gnuradio.onebit.closed_loop.prediction import ChannelPredictor
from lockstep import WALK, ManyPaths
from support import blas_threads, gaussian
from threadpoolctl import threadpool_limits

BEACON = Beacon(32)


def sounding(row, rng, snr=100):
    noisy = row * snr**0.5 + gaussian(rng, 32) * (32 / 512) ** 0.5
    return (noisy * np.exp(2j * np.pi * rng.random())).astype("c8")


def missed_share(direction, row):
    return 1 - abs(np.vdot(direction, row)) ** 2 / np.sum(abs(direction) ** 2) / np.sum(
        abs(row) ** 2
    )


def errors_db(doppler, rng, lost=0.0):
    """Three frames ahead: of the prediction, as it judges itself, and of the last sounding."""
    errors = []
    for _ in range(4):
        air = ManyPaths(rng, 1, 32, doppler)
        predictor = ChannelPredictor(BEACON)
        last = -np.inf
        for frame in range(220):
            if rng.random() < lost:
                continue
            now, then = air.at(2560 * np.array([frame, frame + 2.5]))[:, 0]
            predictor.add(sounding(now, rng), frame - last)
            last = frame
            direction, snr, leakage = predictor.predict(3)
            if frame >= 100:
                own = leakage / (snr + leakage)
                errors.append([missed_share(direction, then), own, missed_share(now, then)])
    return 10 * np.log10(np.mean(errors, axis=0).clip(1e-12))


@pytest.mark.parametrize(("doppler", "best", "worst"), [(WALK, -13, -10), (WALK / 2, -20, -17)])
def test_a_moving_channel_is_extrapolated_and_the_error_is_known(doppler, best, worst, rng):
    predicted, judged, held = errors_db(doppler, rng)
    assert best < predicted < worst < held - 8
    assert judged == pytest.approx(predicted, abs=1.2)


def test_prediction_goes_on_through_lost_feedback(rng):
    assert errors_db(WALK / 2, rng, lost=0.1)[0] < -13


def test_a_still_channel_is_averaged(rng):
    one_sounding = 10 * np.log10(32 / 512 / 100)
    assert one_sounding - 13 < errors_db(0, rng)[0] < one_sounding - 9


@pytest.mark.parametrize("change", ["channel", "noise"])
def test_a_jump_is_followed_at_once(change, rng):
    row = gaussian(rng, 32)
    predictor = ChannelPredictor(BEACON)
    for _ in range(100):
        predictor.add(sounding(row, rng), 1)
    row, snr = (gaussian(rng, 32), 100) if change == "channel" else (row, 10)
    predictor.add(sounding(row, rng, snr), 1)
    prediction = predictor.predict(3)
    assert missed_share(prediction.direction, row) < 2e-3
    assert prediction.snr == pytest.approx(snr * np.mean(abs(row) ** 2), rel=0.1)


def test_the_fits_keep_to_one_blas_thread(rng, monkeypatch):
    """OpenBLAS threads even the smallest system of equations, and its threads then spin."""

    def watched_solve(*arguments, solve=np.linalg.solve):
        seen.update(blas_threads())
        return solve(*arguments)

    seen = set()
    monkeypatch.setattr(np.linalg, "solve", watched_solve)
    predictor = ChannelPredictor(Beacon(8))
    channel = 10 * gaussian(rng, 8)
    with threadpool_limits(2):
        if blas_threads() <= {1}:
            pytest.skip("this BLAS has no threads")
        for _ in range(12):
            predictor.add(channel + gaussian(rng, 8) / 10, 1)
            predictor.predict(2)
    assert seen == {1}

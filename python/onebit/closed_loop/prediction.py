# SPDX-License-Identifier: GPL-3.0-or-later
"""Predicts a user's channel for the time at which a frame reaches it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .._support.blas import one_blas_thread
from ..phy.receiver.synchronization import energy
from .beacon import Beacon

# In soundings.
_TAPS = 16  # that a prediction combines
_HISTORY = 96  # that its weights are fitted to
_JUDGED = 32  # that its error is judged by
_REFIT_INTERVAL = 16
# In frames.
_MAX_AGE = 16  # Older estimates are predicted only this far.
_MAX_GAP = 16  # After a longer one, the predictor starts afresh.
# Soundings are turned to a blunt predictor. A sharp one would follow its own errors of phase.
_ALIGNMENT_RIDGE = 0.1
# Fading does not change the power by this factor in a frame, so the noise has changed.
_NOISE_JUMP = 2.0
# A sounding that surprises so many times more than the last ones is of another channel.
_CHANNEL_JUMP = 10.0
# Of the last sounding's power. A prediction that is weaker has no direction to serve.
_LEAST_SHARE = 1e-6


class Prediction(NamedTuple):
    direction: np.ndarray  # the row, of norm 1
    snr: float  # its mean squared entry, against a noise variance of 1
    leakage: float  # the power that the prediction's error lets through, against that noise

    @property
    def row(self) -> np.ndarray:
        return self.direction * np.float32(math.sqrt(self.snr * len(self.direction)))

    @property
    def noise(self) -> float:
        """The noise and the leakage, against a row whose mean squared entry is 1."""
        return (1 + self.leakage) / self.snr


def equal_rows(channels: list[Prediction]) -> np.ndarray:
    """Returns the channel matrix with one norm for all rows, so that users share the power."""
    directions = np.array([channel.direction for channel in channels])
    # Some precoders weigh the noise, which they take to be 1.
    typical_snr = len(channels) / sum(1 / channel.snr for channel in channels)
    return directions * (typical_snr * directions.shape[1]) ** 0.5


class ChannelPredictor:
    """A linear predictor for one user, fitted by least squares over all its antennas.

    It learns to average a still channel and to extrapolate a moving one.
    """

    def __init__(self, beacon: Beacon) -> None:
        self._sounding_error = beacon.num_antennas / beacon.length  # in each entry
        self._history = np.zeros(
            (_HISTORY, beacon.num_antennas), dtype=np.complex64
        )  # newest first
        self._power = 0.0  # of the last sounding
        self._start_afresh()

    def add(self, row: np.ndarray, gap: float) -> None:
        """Takes a sounding that was made `gap` frames after the last."""
        if gap > _MAX_GAP:
            self._start_afresh()
        power = energy(row)
        if self._count:
            if not 1 / _NOISE_JUMP < power / self._power < _NOISE_JUMP:
                self._history[: self._count] *= np.float32(math.sqrt(power / self._power))
            for _ in range(int(gap) - 1):
                self._append(self._next_sounding())
            row = self._aligned(row, power, gap)
        self._power = power
        self._append(row)

    def predict(self, age: int) -> Prediction:
        """Returns the channel in the payload that comes `age` frames after the last sounding's."""
        age = min(age, _MAX_AGE)
        if age not in self._fits:
            self._fits[age] = self._fit(age)
        weights, missed_share = self._fits[age]
        row = weights @ self._history[: len(weights)]
        if not energy(row) > _LEAST_SHARE * self._power:
            row = self._history[0] * np.float32(_LEAST_SHARE**0.5)
        power = energy(row)
        # The fit's own target is noisy, which is no error of the prediction.
        leakage = missed_share * self._power / len(row) - self._sounding_error / 2
        return Prediction(row * power**-0.5, power / len(row), max(leakage, 0))

    def _start_afresh(self) -> None:
        self._count = 0
        self._next_refit = 0
        self._surprise = 1.0
        self._alignment = np.ones(1, dtype=np.complex64)
        self._fits: dict[int, tuple[np.ndarray, float]] = {}  # by age

    def _next_sounding(self) -> np.ndarray:
        return self._alignment @ self._history[: len(self._alignment)]

    def _aligned(self, row: np.ndarray, power: float, gap: float) -> np.ndarray:
        """Undoes the phase by which the terminal's own oscillator has turned a sounding."""
        expected = self._next_sounding()
        overlap = complex(np.vdot(row, expected)) or 1
        surprise = 1 - abs(overlap) ** 2 / max(power * energy(expected), 1e-30)
        by_noise = len(row) * self._sounding_error / power
        if surprise > 0.01 + _CHANNEL_JUMP * gap * (self._surprise + by_noise):
            self._start_afresh()
            return row
        self._surprise += (surprise - self._surprise) / min(self._count, 8)
        return row * np.complex64(overlap / abs(overlap))

    def _append(self, row: np.ndarray) -> None:
        self._history[1:] = self._history[:-1]
        self._history[0] = row
        self._count += 1
        # More often while there is much to learn.
        if self._count < self._next_refit:
            return
        self._next_refit = self._count + min(1 + self._count // 8, _REFIT_INTERVAL)
        self._refit()

    @one_blas_thread()
    def _refit(self) -> None:
        rows = self._history[: self._count].astype(complex)
        self._gram = rows.conj() @ rows.T
        self._fits = {}
        if taps := min(_TAPS, len(rows) // 4):
            # Real weights keep the Doppler spectrum centred.
            lags = self._covariance(taps + 1, _HISTORY).real
            ridge = _ALIGNMENT_RIDGE * lags[0, 0] * np.eye(taps)
            self._alignment = np.linalg.solve(lags[1:, 1:] + ridge, lags[1:, 0]).astype(
                np.complex64
            )

    @one_blas_thread()
    def _fit(self, age: int) -> tuple[np.ndarray, float]:
        """Returns the latest soundings' weights, and the share of the power that they miss."""
        taps = min(_TAPS, (len(self._gram) - age) // 3)
        if taps < 1:
            return np.ones(1, dtype=np.complex64), min(self._surprise * age, 0.1)
        lags = self._covariance(age + taps, _HISTORY)
        # A payload lies midway between two soundings.
        misfit = np.zeros(age + taps, dtype=complex)
        misfit[:2] = -0.5
        ridge = 1e-6 * lags[0, 0] * np.eye(taps)
        weights = np.linalg.solve(lags[age:, age:] + ridge, lags[age:, :2].mean(axis=1))
        misfit[age:] += weights
        lately = self._covariance(age + taps, _JUDGED)
        missed_share = np.vdot(misfit, lately @ misfit).real / lately[0, 0].real
        return weights.astype(np.complex64), missed_share

    def _covariance(self, size: int, most: int) -> np.ndarray:
        """Returns the products of soundings at lags below `size`, summed over `most` times."""
        down, across = self._gram.strides
        times = min(len(self._gram) - size + 1, most)
        return as_strided(self._gram, (times, size, size), (down + across, down, across)).sum(
            axis=0
        )

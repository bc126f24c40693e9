# SPDX-License-Identifier: GPL-3.0-or-later
"""Precodes a waveform's payloads, measures what becomes of them, and suits fit's back-off."""

import numpy as np

from ...phy.batch import SignalFormat
from ...phy.modulation import WAVEFORM
from ...phy.transmission import propagate
from ...precoders.native import has_free_backoff
from ..prediction import Prediction, equal_rows
from ..station import StationPrecoder

# fit keeps its default back-off, and gets another from signals that are weaker or stronger.
_BOOST_STEP_DB = 0.5
_BOOST_RANGE_DB = (-12.0, 5.0)
_TRIAL = np.arange(512)  # the vectors on which another back-off is tried
_LEARNING = 0.2  # the share of a new measurement in a running mean


class WaveformPrecoding:
    """Pilots have no peaks, so a precoder treats them better than the samples.

    For each user, `gain_ratios` and `excess_distortions` tell by how much.
    """

    def __init__(
        self, station_precoder: StationPrecoder, num_users: int, num_antennas: int
    ) -> None:
        self._solver = station_precoder.solver(WAVEFORM, num_antennas)
        self._sets_backoff = has_free_backoff(station_precoder.precoder, station_precoder.shared)
        self._boost_db = 0.0
        self._step_db = _BOOST_STEP_DB
        self.gain_ratios = np.ones(num_users)
        self.excess_distortions = np.zeros(num_users)

    def precode(
        self,
        users: list[int],
        channels: list[Prediction],
        symbols: np.ndarray,
        is_pilot: np.ndarray,
    ) -> np.ndarray:
        """Returns the signs (T, Nt) for the users' symbols (K, T), which have unit power."""
        rows = equal_rows(channels)
        signs = self._solve(rows, symbols, self._boost_db)
        directions = np.array([channel.direction for channel in channels]) * np.float32(0.5**0.5)
        received = propagate(directions, signs).T

        pilot_gains, pilot_errors = _fit(received, symbols, np.flatnonzero(is_pilot))
        gains, errors = _fit(received, symbols, np.flatnonzero(~is_pilot))
        ratios = (gains / pilot_gains).clip(0.5, 2)
        excesses = errors / gains**2 - pilot_errors / pilot_gains**2
        self.gain_ratios[users] += _LEARNING * (ratios - self.gain_ratios[users])
        self.excess_distortions[users] += _LEARNING * (
            excesses.clip(-1, 1) - self.excess_distortions[users]
        )

        if self._sets_backoff:
            trial_db = float(np.clip(self._boost_db + self._step_db, *_BOOST_RANGE_DB))
            tried = propagate(directions, self._solve(rows, symbols[:, _TRIAL], trial_db)).T
            noises = np.array([channel.noise for channel in channels])
            if _cost(tried, symbols, noises) < _cost(received, symbols, noises):
                self._boost_db = trial_db
            else:
                self._step_db = -self._step_db
        return signs

    def _solve(self, rows: np.ndarray, symbols: np.ndarray, boost_db: float) -> np.ndarray:
        link = SignalFormat(WAVEFORM).link(*rows.shape)
        wanted = symbols * np.float32(10 ** (boost_db / 20))
        return self._solver.solve(link, rows[None], wanted.T[None])[0]


def _fit(
    received: np.ndarray, sent: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns each user's gain at those places, at any phase, and the power of what it leaves."""
    received = received.take(places, axis=1)
    sent = sent.take(places, axis=1)
    gains = (received * sent.conj()).mean(axis=1) / _powers(sent)
    return np.maximum(np.abs(gains), 1e-6), _powers(received - gains[:, None] * sent)


def _powers(rows: np.ndarray) -> np.ndarray:
    return 2 * np.square(rows.view(np.float32)).mean(axis=1)


def _cost(received: np.ndarray, sent: np.ndarray, noises: np.ndarray) -> float:
    """Returns the users' errors summed in logarithms, so that no weak user decides for all."""
    gains, errors = _fit(received, sent, _TRIAL)
    return float(np.log((errors + noises) / gains**2).sum())

# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel estimates from orthogonal uplink pilots."""

from typing import Any

import numpy as np

from .._support import checks
from ..phy.transmission import noise_variance


def orthogonal_pilots(num_users: int, pilot_length: int = 0) -> np.ndarray:
    """Returns (L, K) DFT columns of modulus 1. L is at least K; 0 stands for K."""
    num_users = checks.users(num_users)
    length = checks.integer("pilot_length", pilot_length, 0, 2**16) or num_users
    if length < num_users:
        checks.refuse("pilot_length", length, f"0, or at least the {num_users} users")
    turns = np.outer(np.arange(length), np.arange(num_users)) / length
    return np.exp(2j * np.pi * turns).astype(np.complex64)


def checked_calibration(calibration: Any, num_antennas: int) -> np.ndarray:
    """Returns the (Nt,) factors of each antenna's downlink gain over its uplink gain."""
    if calibration is None:
        return np.ones(num_antennas, dtype=np.complex64)
    factors = checks.samples("calibration", calibration)
    if factors.shape != (num_antennas,) or not factors.all():
        checks.refuse("calibration", calibration, f"{num_antennas} complex factors, none zero")
    return factors.copy()


def estimate_channel(
    received: Any,
    pilots: Any,
    snr_db: float | None = None,
    calibration: Any = None,
    covariance: Any = None,
) -> np.ndarray:
    """Estimates the (K, Nt) downlink from (L, Nt) values received during (L, K) orthogonal pilots.

    With the noise variance v, each entry's error is v / L by least squares. LMMSE's is v / (L + v),
    but without a `covariance` it only shrinks the estimate.

    Args:
        pilots: of modulus 1, as `orthogonal_pilots` gives them.
        snr_db: None gives the least-squares estimate; 1 / noise variance gives the LMMSE one.
        calibration: for each antenna, its downlink gain over its uplink gain.
        covariance: for LMMSE, the mean of h^H h over users' rows h; the identity if None.
    """
    received = checks.samples("received", received)
    pilots = checks.samples("pilots", pilots)
    if received.ndim != 2 or pilots.ndim != 2 or len(received) != len(pilots):
        checks.refuse("the shapes", (received.shape, pilots.shape), "(L, Nt) and (L, K)")
    return Estimator(pilots, received.shape[1], snr_db, calibration, covariance)(received)


class Estimator:
    """Does `estimate_channel`, having prepared all that does not depend on the received values."""

    def __init__(
        self,
        pilots: np.ndarray,
        num_antennas: int,
        snr_db: float | None,
        calibration: Any,
        covariance: Any,
    ) -> None:
        self._despread = pilots.conj().T / len(pilots)
        self._weights = checked_calibration(calibration, num_antennas)
        if snr_db is None:
            return
        error = noise_variance(checks.snr_db(snr_db)) / len(pilots) * np.abs(self._weights) ** 2
        if covariance is None:
            self._weights = self._weights / (1 + error)
            return
        prior = checks.samples("covariance", covariance)
        if prior.shape != (num_antennas, num_antennas):
            checks.refuse("the shape of covariance", prior.shape, str((num_antennas,) * 2))
        smoother = np.linalg.lstsq(prior + np.diag(error), prior, rcond=None)[0]
        self._weights = self._weights[:, None] * smoother

    def __call__(self, received: np.ndarray) -> np.ndarray:
        uplink = self._despread @ received
        estimate = uplink @ self._weights if self._weights.ndim == 2 else uplink * self._weights
        return estimate.astype(np.complex64)

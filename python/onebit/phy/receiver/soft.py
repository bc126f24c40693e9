# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft bits, for a gain and Gaussian noise, and what they are worth."""

from functools import cache

import numpy as np

from ..modulation import Modulation
from .gain import least_squares_gain
from .qam_scale import estimate_qam_scale

_MAX_LLR = 60.0
# In shorter blocks a user's own figures would all but tell it the symbols, so the users pool them.
_MIN_BLOCK_PER_USER = 8
# A gain and a distortion fitted to fewer symbols than this give those symbols away.
MIN_FITTED_SYMBOLS = 4
# Soft bits are too timid where a precoder's distortion points away from the boundaries.
LLR_SCALINGS = (1.0, 1.25, 1.55, 2.2)


@cache
def _labels_with_bit(order: int) -> np.ndarray:
    """Returns which labels have each bit set: (bits, order), the most significant first."""
    return (np.arange(order) >> np.arange(order.bit_length() - 1)[::-1, None]) & 1 == 1


def _likelihoods(
    received: np.ndarray, modulation: Modulation, gain: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """Returns each point's likelihood, (order, ...), relative to the likeliest point's."""
    points = modulation.points.reshape(-1, *[1] * received.ndim)
    with np.errstate(all="ignore"):
        # At most 50 dB, which single precision can still resolve.
        sharpness = 1 / np.maximum(variance / gain**2, 1e-5).astype(np.float32)
        re, im = ((part / gain).astype(np.float32) for part in (received.real, received.imag))
        exponents = (np.square(re - points.real) + np.square(im - points.imag)) * -sharpness
        exponents -= exponents.max(axis=0)
    # Silence, or no gain, says nothing.
    return np.exp(np.maximum(np.nan_to_num(exponents, copy=False), -_MAX_LLR))


def soft_bits(
    received: np.ndarray, modulation: Modulation, gain: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """Returns (bits, ...) values of ln(P(1) / P(0)), the most significant bit first."""
    weights = _likelihoods(received, modulation, gain, variance)
    masks = _labels_with_bit(modulation.order)
    return np.log([weights[ones].sum(axis=0) / weights[~ones].sum(axis=0) for ones in masks])


def blind_soft_bits(received: np.ndarray, modulation: Modulation) -> np.ndarray:
    """Returns soft bits for (T, K) values, finding gains and noise by expectation maximisation."""
    received = np.where(np.isfinite(received), received, 0)
    power = np.square(np.abs(received), dtype=float).mean(axis=0)
    gain = np.sqrt(power)
    if modulation.is_qam:
        gain = estimate_qam_scale(received, modulation, received[:0])[0].real
    with np.errstate(all="ignore"):
        nearest = modulation.nearest(received / gain)
    variance = np.square(np.abs(received - gain * nearest), dtype=float).mean(axis=0)
    points = modulation.points[:, None, None]
    for _ in range(6):
        weights = _likelihoods(received, modulation, gain, variance)
        weights /= weights.sum(axis=0)
        along = (
            received.real * (weights * points.real).sum(axis=0)
            + received.imag * (weights * points.imag).sum(axis=0)
        ).mean(axis=0, dtype=float)
        gain = along / (weights * np.abs(points) ** 2).sum(axis=0).mean(axis=0)
        variance = np.maximum(power - gain * along, 0)
    return soft_bits(received, modulation, gain, variance)


def fit_gain(clean: np.ndarray, symbols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns each user's real gain in (..., T, K) blocks, and its mean squared distortion."""
    axes = (-2,) if clean.shape[-2] >= _MIN_BLOCK_PER_USER else (-2, -1)
    active = symbols != 0
    clean = clean.astype(complex)
    gain = np.abs(least_squares_gain(clean, symbols, axes))
    distortion = (np.abs(clean - gain * symbols) ** 2 * active).sum(axes, keepdims=True)
    return gain, distortion / np.maximum(active.sum(axes, keepdims=True), 1)


def squared_evm(clean: np.ndarray, symbols: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Returns each symbol's squared error vector, once the gain is out."""
    return np.abs(clean / np.maximum(gain, 1e-100) - symbols) ** 2


def bit_information(
    received: np.ndarray,
    labels: np.ndarray,
    modulation: Modulation,
    gain: np.ndarray,
    variance: np.ndarray,
) -> np.ndarray:
    """Returns the bits that each symbol's soft bits convey, with a last axis of `LLR_SCALINGS`.

    The mean at each scaling is an achievable rate.
    """
    sent = _labels_with_bit(modulation.order).take(labels, axis=1)
    soft = soft_bits(received, modulation, gain, variance)
    wrongly = np.where(sent, -soft, soft).clip(-30, 30)
    return np.stack(
        [(1 - np.log2(1 + np.exp(wrongly * scaling))).sum(axis=0) for scaling in LLR_SCALINGS],
        axis=-1,
    )

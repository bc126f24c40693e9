# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft bits, for a gain and Gaussian noise, and what they are worth."""

from functools import cache
from typing import Any

import numpy as np

from ..._support import checks
from ..modulation import Modulation, get_modulation
from .gain import least_squares_gain
from .qam_scale import MIN_BLIND_BLOCK, estimate_qam_scale

_MAX_LLR = 60.0
_LIKELIHOODS_AT_ONCE = 2**16  # They fit the cache.
_MAX_FITTED_SYMBOLS = 2**14  # for a blind gain, which more would not improve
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
    exponents[np.isnan(exponents)] = 0
    np.maximum(exponents, -_MAX_LLR, out=exponents)
    return np.exp(exponents, out=exponents)


def soft_bits_for(
    received: np.ndarray, modulation: Modulation, gain: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """Returns (bits, ...) values of ln(P(1) / P(0)), the most significant bit first."""
    masks = _labels_with_bit(modulation.order)
    flat = [values.ravel() for values in np.broadcast_arrays(received, gain, variance)]
    num_pieces = 1 + received.size * modulation.order // _LIKELIHOODS_AT_ONCE
    pieces = []
    for values, gains, variances in zip(
        *(np.array_split(each, num_pieces) for each in flat), strict=True
    ):
        weights = _likelihoods(values, modulation, gains, variances)
        ratios = [weights[ones].sum(axis=0) / weights[~ones].sum(axis=0) for ones in masks]
        pieces.append(np.log(ratios))
    return np.concatenate(pieces, axis=1).reshape(len(masks), *received.shape)


def soft_bits(received: Any, modulation: Any) -> np.ndarray:
    """Returns ln(P(1) / P(0)) for each bit of (..., T, K) received values, as (..., T, K, bits).

    The most significant bit of a label comes first. Like `soft_decision`, it finds each user's gain
    and noise from its T values alone, so they must share a channel, and QAM's data be scrambled.
    """
    values = checks.samples("received", received)
    constellation = get_modulation(modulation)
    least = MIN_BLIND_BLOCK[constellation.order] if constellation.is_qam else _MIN_BLOCK_PER_USER
    if values.ndim < 2 or values.shape[-2] < least or not values.size:
        allowed = f"(..., T, K), with T at least {least} to find the gain of {constellation.name}"
        checks.refuse("the shape of received", values.shape, allowed)
    by_time = np.moveaxis(values, -2, 0)
    users = by_time.reshape(len(by_time), -1)
    step = max(16 * _LIKELIHOODS_AT_ONCE // (len(users) * constellation.order), 1)
    pieces = [
        blind_soft_bits(users[:, first : first + step], constellation)
        for first in range(0, users.shape[1], step)
    ]
    soft = np.concatenate(pieces, axis=2).reshape(-1, *by_time.shape)
    return np.ascontiguousarray(np.moveaxis(soft, (0, 1), (-1, -3)))


def blind_soft_bits(received: np.ndarray, modulation: Modulation) -> np.ndarray:
    """Returns soft bits for (T, K) values, finding the gains and the noise from them."""
    received = np.where(np.isfinite(received), received, 0)
    fitted = received[:: -(-len(received) // _MAX_FITTED_SYMBOLS)]
    gain, variance = _blind_gain(fitted, modulation)
    return soft_bits_for(received, modulation, gain, variance)


def _blind_gain(received: np.ndarray, modulation: Modulation) -> tuple[np.ndarray, np.ndarray]:
    """Returns each user's gain and the variance of its noise, by expectation maximisation."""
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
    return gain, variance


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
    soft = soft_bits_for(received, modulation, gain, variance)
    wrongly = np.where(sent, -soft, soft).clip(-30, 30)
    return np.stack(
        [(1 - np.log2(1 + np.exp(wrongly * scaling))).sum(axis=0) for scaling in LLR_SCALINGS],
        axis=-1,
    )

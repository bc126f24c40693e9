# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimates the scale of a user's QAM constellation, from pilots or blindly."""

from typing import Any

import numpy as np

from ..._support import checks
from ..modulation import Modulation, get_qam
from ..transmitter.scrambling import scrambling_symbols
from .gain import least_squares_gain

# Below this the mean energy of a block's symbols is too uncertain to tell the scale.
MIN_BLIND_BLOCK = {16: 20, 64: 50, 256: 100}


def checked_pilots(modulation: Modulation, length: int, pilots: Any, blind: Any) -> int:
    """Returns the number of pilots, if they or `blind` can find the scale of `length` symbols."""
    pilots = checks.integer("pilots", pilots, 0, length - 1)
    if checks.flag("blind", blind) and pilots:
        checks.refuse("pilots", pilots, "0 if the scale is found blindly")
    if blind and length < (least := MIN_BLIND_BLOCK[modulation.order]):
        allowed = f"at least {least} to find the scale of {modulation.name} blindly"
        checks.refuse("coherence", length, allowed)
    return pilots


def qam_pilots(num_users: int, modulation: Modulation, count: int) -> np.ndarray:
    """Returns (count, K) outer corners, pseudo-random so that no two users share them."""
    turns = np.column_stack(
        [scrambling_symbols(f"pilots {user}", count) for user in range(num_users)]
    )
    return (modulation.points.real.max() * (1 + 1j) * turns).astype(np.complex64)


def blind_qam_scale(received: Any, modulation: Any) -> np.ndarray:
    """Estimates each user's real gain, (..., K), from (..., T, K) received values alone.

    All points must be about equally common, so scramble the data: one repeated point has no scale.
    """
    values = checks.samples("received", received)
    if values.ndim < 2 or not values.size:
        checks.refuse("the shape of received", values.shape, "(..., T, K)")
    return estimate_qam_scale(values, get_qam(modulation), values[..., :0, :])[..., 0, :].real


def repeats_a_point(labels: np.ndarray, order: int) -> np.ndarray:
    """Tells for each user of (T, K) labels whether one is too common for a blind estimate."""
    length, num_users = labels.shape
    counts = np.bincount((labels + order * np.arange(num_users)).ravel(), None, order * num_users)
    usual = length / order
    by_chance = usual + 6 * np.sqrt(usual) + 3
    return counts.reshape(num_users, order).max(axis=1) > max(by_chance, length / 6)


def estimate_qam_scale(
    received: np.ndarray, modulation: Modulation, pilots: np.ndarray
) -> np.ndarray:
    """Estimates (..., 1, K) scales for (..., T, K) blocks that start with the (P, K) pilots.

    Pilots give a first scale for each axis, and without them the power gives one for both. Least
    squares on the decisions then refines it, from several starts: a precoder may fall short on the
    pilots, as no vector is harder than corners for all users.
    """
    count = pilots.shape[-2]
    unit = np.abs(modulation.points.real).min()
    parts = np.stack([received.real, received.imag], axis=-1)
    highest = modulation.points.real.max() / unit
    summed = (-3,) if count else (-3, -1)
    # Where the data are plenty, they alone decide.
    used = np.s_[..., count if received.shape[-2] - count >= 16 else 0 :, :, :]
    known = np.stack([pilots.real, pilots.imag], axis=-1) / unit

    def decide(units: np.ndarray) -> np.ndarray:
        levels = np.clip(2 * np.floor(parts / (2 * units)) + 1, -highest, highest)
        levels[..., :count, :, :] = known
        return levels[used]

    if count:
        first = least_squares_gain(parts[..., :count, :, :], known, summed)
    else:
        first = np.sqrt(2 * np.square(parts, dtype=float).mean(summed, keepdims=True)) * unit
    best = first
    least = np.inf
    starts = (1, 1.12, 1.25) if count else (1, 0.9, 1.1)
    with np.errstate(all="ignore"):
        for start in starts:
            units = (first * start).astype(np.float32)
            for _ in range(3):
                levels = decide(units)
                units = least_squares_gain(parts[used], levels, summed)
            error = np.square(parts[used] - units * levels, dtype=float).sum(summed, keepdims=True)
            best = np.where(error < least, units, best)
            least = np.fmin(error, least)
    return ((best[..., 0] + 1j * best[..., -1]) / unit).astype(np.complex64)

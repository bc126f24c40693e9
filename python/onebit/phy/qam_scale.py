# SPDX-License-Identifier: GPL-3.0-or-later
"""How a user finds the scale of its QAM constellation: from pilots, or blindly."""

import hashlib
from typing import Any

import numpy as np

from .._support import checks
from .modulation import Modulation, get_qam

# Below this the mean energy of a block's symbols is too uncertain to tell the scale.
_LEAST_BLIND = {16: 20, 64: 50}


def checked_pilots(modulation: Modulation, length: int, pilots: Any, blind: Any) -> int:
    """The pilots in a block of `length` symbols, if the scale can be found that way."""
    pilots = checks.integer("pilots", pilots, 0, length - 1)
    if checks.flag("blind", blind) and pilots:
        checks.refuse("pilots", pilots, "0 if the scale is found blindly")
    if blind or pilots:
        checks.choice(
            "modulation", modulation.name, ("16qam", "64qam"), "PSK without pilots and `blind`"
        )
    if blind and length < (least := _LEAST_BLIND[modulation.order]):
        checks.refuse(
            "coherence, or the used subcarriers,",
            length,
            f"at least {least} to find the scale of {modulation.name} blindly",
        )
    return pilots


def qam_pilots(num_users: int, modulation: Modulation, count: int) -> np.ndarray:
    """(count, K) outer corners, pseudo-random so that no two users share them."""
    octets = b"".join(
        hashlib.shake_128(f"gr-onebit pilots {user}".encode()).digest(count)
        for user in range(num_users)
    )
    quarters = np.frombuffer(octets, dtype=np.uint8).reshape(num_users, count).T % 4
    return (modulation.points.real.max() * (1 + 1j) * 1j**quarters).astype(np.complex64)


def blind_qam_scale(received: Any, modulation: Any) -> np.ndarray:
    """Each user's real gain, (..., K), from (..., T, K) received values and nothing else."""
    values = checks.samples("received", received)
    if values.ndim < 2 or not values.size:
        checks.refuse("the shape of received", values.shape, "(..., T, K)")
    return estimate_qam_scale(values, get_qam(modulation), values[..., :0, :])[..., 0, :].real


def estimate_qam_scale(
    received: np.ndarray, modulation: Modulation, pilots: np.ndarray
) -> np.ndarray:
    """(..., 1, K) scales for (..., T, K) blocks that start with the (P, K) pilots.

    Pilots give a first scale for each axis, and without them the power gives one for both. Least
    squares on the decisions then refines it, from several starts: a precoder may fall short on the
    pilots, as no vector is harder than corners for all users.
    """
    count, unit = pilots.shape[-2], np.abs(modulation.points.real).min()
    parts = np.stack([received.real, received.imag], axis=-1)
    highest, summed = modulation.points.real.max() / unit, (-3,) if count else (-3, -1)

    def fit(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
        return (values * levels).sum(summed, keepdims=True) / (levels**2).sum(summed, keepdims=True)

    known = np.stack([pilots.real, pilots.imag], axis=-1) / unit
    if count:
        first, starts = fit(parts[..., :count, :, :], known), [1, 1.12, 1.25]
    else:
        first = np.sqrt(2 * np.square(parts, dtype=float).mean(summed, keepdims=True)) * unit
        starts = [1, 0.9, 1.1]
    # Where the data are plenty, they alone decide.
    data = slice(count if received.shape[-2] - count >= 16 else 0, None)
    best, least = first, np.inf
    with np.errstate(all="ignore"):
        for start in starts:
            units = (first * start).astype(np.float32)
            for _ in range(3):
                levels = np.clip(2 * np.floor(parts / (2 * units)) + 1, -highest, highest)
                levels[..., :count, :, :] = known
                units = fit(parts[..., data, :, :], levels[..., data, :, :])
            error = np.square(parts - units * levels, dtype=float)[..., data, :, :].sum(
                summed, keepdims=True
            )
            best, least = np.where(error < least, units, best), np.fmin(error, least)
    return ((best[..., 0] + 1j * best[..., -1]) / unit).astype(np.complex64)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths that arrive between the samples, which spread over the taps before and after them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

# With these, a path is exact to -60 dB within three quarters of the sample rate.
_REACH = 8
_KAISER_BETA = 6.2

WRAPPED_TAPS = (
    "the last taps rise towards the first, as the precursors of a file by subcarrier do, which "
    "only OFDM takes for early; for a waveform, load it with causal=True"
)


def taps_for_paths(delays: Sequence[float]) -> int:
    return math.ceil(max(delays) - min(delays)) + 2 * _REACH


def path_taps(delays: Sequence[float], num_taps: int) -> np.ndarray:
    """Returns a column of taps for each path. The earliest is delayed to make room before it."""
    lags = np.arange(num_taps)[:, None] - (np.subtract(delays, min(delays)) + _REACH - 1)
    inside = np.maximum(1 - (lags / _REACH) ** 2, 0)
    window = special.i0(_KAISER_BETA * np.sqrt(inside)) / special.i0(_KAISER_BETA)
    return np.where(inside > 0, np.sinc(lags) * window, 0).astype(np.float32)


def unwrapped(taps: np.ndarray) -> np.ndarray:
    """Turns the (draws, L, rows, Nt) taps of an inverse FFT so that their quietest run is the end.

    That delays all paths alike.
    """
    profile = delay_profile(taps)
    half = len(profile) // 16
    runs = circular_runs(len(profile), 2 * half + 1)
    quietest = runs[profile[runs].sum(axis=1).argmin(), half]
    return np.roll(taps, -1 - quietest, axis=1)


def looks_wrapped(taps: np.ndarray) -> bool:
    """Whether (draws, L, rows, Nt) taps end in the precursors of their first ones."""
    if taps.shape[1] < 16:
        return False
    profile = delay_profile(taps[:8])
    quarter = len(profile) // 4
    ends_rising = 0 < 1.2 * profile[-4] < profile[-2] < profile[-1] / 1.2
    middle = profile[2 * quarter : 3 * quarter].mean()
    return bool(ends_rising and 0 < 10 * middle < min(profile[0], profile[-1]))


def row_energies(channels: np.ndarray) -> np.ndarray:
    parts = channels.view(channels.real.dtype)
    return np.einsum("...i,...i", parts, parts, dtype=float)


def delay_profile(taps: np.ndarray) -> np.ndarray:
    """Returns the energy at each delay of (draws, L, rows, Nt) taps."""
    return row_energies(taps).sum(axis=(0, 2))


def circular_runs(length: int, count: int) -> np.ndarray:
    """Returns a row for each tap: its index and the next ones', `count` in all."""
    return (np.arange(length)[:, None] + np.arange(count)) % length

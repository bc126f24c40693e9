# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits of the real gain between sent and received symbols."""

from collections.abc import Callable

import numpy as np

Axes = tuple[int, ...] | None


def least_squares_gain(received: np.ndarray, sent: np.ndarray, axes: Axes = None) -> np.ndarray:
    """Returns the gain that brings `sent` nearest to `received`; `axes` shrink to length 1."""
    correlation = (received * sent.conj()).real.sum(axes, keepdims=True)
    energy = (np.abs(sent) ** 2).sum(axes, correlation.dtype, keepdims=True)
    return correlation / np.maximum(energy, 1e-30)


def decision_directed_gain(
    received: np.ndarray,
    gain: np.ndarray,
    decide: Callable[[np.ndarray], np.ndarray],
    rounds: int,
    axes: Axes = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Refines a gain against what `decide(gain)` takes as sent. Returns the last of both."""
    for _ in range(rounds):
        sent = decide(gain)
        gain = least_squares_gain(received, sent, axes)
    return gain, sent

# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits the real gain between sent and received symbols."""

import numpy as np


def least_squares_gain(received: np.ndarray, sent: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    """Returns the gain that brings `sent` nearest to `received`; `axes` shrink to length 1."""
    correlation = (received * sent.conj()).real.sum(axes, keepdims=True)
    energy = (np.abs(sent) ** 2).sum(axes, correlation.dtype, keepdims=True)
    return correlation / np.maximum(energy, 1e-30)

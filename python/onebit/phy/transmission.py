# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends the precoder's output through a flat channel: y = H x / sqrt(2 Nt) + n."""

from typing import NamedTuple

import numpy as np

from .. import _native
from .._support.random import complex_normal


def noise_variance(snr_db: float) -> float:
    return 10 ** (-snr_db / 10)


def propagate(channel: np.ndarray, transmitted: np.ndarray) -> np.ndarray:
    """Applies a (K, Nt) channel to (T, Nt) vectors. Unlike BLAS, it rounds alike for any T."""
    return _native.propagate(channel, transmitted, 1)


class Reception(NamedTuple):
    """What the users get without noise."""

    values: np.ndarray  # (B, T, K); by subcarrier for OFDM
    margins: np.ndarray  # (B, T)
    scales: np.ndarray  # (B, blocks, K) for QAM; each OFDM symbol is a block


def receive(
    link: _native.LinkFormat, channels: np.ndarray, symbols: np.ndarray, antennas: np.ndarray
) -> Reception:
    """Sends antenna vectors through B channels at unit power, and judges them by the symbols."""
    return Reception(*_native.receive(link, channels, symbols, antennas))


def noise(rng: np.random.Generator, shape: tuple[int, ...], snr_db: float) -> np.ndarray:
    values = complex_normal(rng, shape)
    parts = values.view(np.float32)  # NumPy would multiply by a complex number.
    parts *= np.float32(np.sqrt(noise_variance(snr_db)))
    return values

# SPDX-License-Identifier: GPL-3.0-or-later
"""Test signals with the statistics of OFDM."""

import math

import numpy as np
from scipy import fft

from ..._support.random import complex_normal

# In each frame. The band's edges are as sharp as about one of them.
_BINS_IN_BAND = 1024


class GaussianSignals:
    """An endless stream of independent signals of unit power, each flat within `bandwidth`."""

    def __init__(self, num_users: int, bandwidth: float, rng: np.random.Generator) -> None:
        self._num_users = num_users
        self._bandwidth = bandwidth
        self._rng = rng
        self._ready = np.empty((0, num_users), np.complex64)
        self._fading_out: np.ndarray | None = None

    def take(self, count: int) -> np.ndarray:
        """Returns the next (count, K) values, which do not depend on how the stream is cut."""
        if self._bandwidth == 1:
            return complex_normal(self._rng, (count, self._num_users))
        pieces = [self._ready]
        available = len(self._ready)
        while available < count:
            pieces.append(self._overlapped_half())
            available += len(pieces[-1])
        taken, self._ready = np.split(np.concatenate(pieces), [count])
        return taken

    def _overlapped_half(self) -> np.ndarray:
        earlier = self._frame_halves()[1] if self._fading_out is None else self._fading_out
        fading_in, self._fading_out = self._frame_halves()
        return earlier + fading_in

    def period(self) -> np.ndarray:
        """Returns other such values, which can be repeated without a seam."""
        length = 2 ** math.ceil(math.log2(_BINS_IN_BAND / self._bandwidth))
        inside = np.abs(fft.fftfreq(length)) < self._bandwidth / 2
        spectra = np.zeros((length, self._num_users), np.complex64)
        spectra[inside] = complex_normal(self._rng, (inside.sum(), self._num_users))
        frame = fft.ifft(spectra, axis=0, norm="ortho")
        return frame / np.float32(math.sqrt(inside.mean()))

    def _frame_halves(self) -> list[np.ndarray]:
        frame = self.period()
        # Its square and that of the next frame's add up to 1.
        frame *= np.sin(np.pi * (np.arange(len(frame)) + 0.5) / len(frame))[:, None]
        return np.split(frame, 2)

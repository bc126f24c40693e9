# SPDX-License-Identifier: GPL-3.0-or-later
"""A stream of antenna vectors through a channel with taps."""

import numpy as np
from scipy import fft

from .transmission import propagate

# From here on FFTs are much faster, though their rounding depends on how the stream is cut.
_TAPS_WORTH_AN_FFT = 256


class Multipath:
    """Applies y[n] = sum over l of H_l x[n - l] to a stream that comes in pieces, after zeros."""

    def __init__(self, num_taps: int, num_antennas: int) -> None:
        self._history = np.zeros((num_taps - 1, num_antennas), dtype=np.complex64)
        self._length = fft.next_fast_len(2 * num_taps)
        self._taps = np.empty(0)
        self._responses = self._taps

    def receive(self, taps: np.ndarray, transmitted: np.ndarray) -> np.ndarray:
        """Applies (L, K, Nt) taps, which must not be changed in place, to (T, Nt) vectors."""
        recent = np.concatenate([self._history, transmitted])
        count = len(transmitted)
        self._history = recent[count:]
        if len(taps) >= _TAPS_WORTH_AN_FFT and count > 0:
            return self._overlap_save(taps, recent)
        received = propagate(taps[-1], recent[:count])
        for age, gains in enumerate(taps[-2::-1], 1):
            received += propagate(gains, recent[age : age + count])
        return received

    def _overlap_save(self, taps: np.ndarray, recent: np.ndarray) -> np.ndarray:
        if taps is not self._taps:
            self._taps = taps
            self._responses = fft.fft(taps, self._length, axis=0)
        overlap = len(self._history)
        pieces = []
        for start in range(0, len(recent) - overlap, self._length - overlap):
            piece = recent[start : start + self._length]
            spectrum = self._responses @ fft.fft(piece, self._length, axis=0)[..., None]
            pieces.append(fft.ifft(spectrum[..., 0], axis=0)[overlap : len(piece)])
        return np.concatenate(pieces)

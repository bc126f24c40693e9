# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a high error rate that comes from misaligned labels from one that is real."""

import numpy as np
from scipy import fft

from ..modulation import Modulation

_FIRST_CHECK = 512
_LAST_CHECK = 2**17
_USERS = 4
NO_LAG_FITS = (
    "the decided labels have nothing in common with the sent ones; unless the SNR is that low, "
    "check that both come from one source and start together"
)


class LagDetector:
    """Finds a lag between sent and decided labels, while a few users' errors look random."""

    def __init__(self, modulation: Modulation) -> None:
        self._modulation = modulation
        self._concluded = False
        self._kept: list[np.ndarray] = []
        self._count = 0
        self._next_check = _FIRST_CHECK

    def add(self, sent: np.ndarray, decided: np.ndarray) -> int | None:
        """Takes labels. Returns their lag once that is sure, 0 if none fits, and else None."""
        if self._concluded:
            return None
        self._kept.append(np.stack([sent[:, :_USERS], decided[:, :_USERS]]))
        self._count += len(sent)
        if self._count < self._next_check:
            return None
        self._next_check = 4 * self._count
        lag = self.conclude()
        self._concluded = bool(lag) or (lag == 0 and self._count >= _LAST_CHECK)
        return lag if self._concluded else None

    def conclude(self) -> int | None:
        """Returns the lag as `add` does, but without waiting for more labels."""
        if self._concluded or not self._count:
            return None
        labels = np.concatenate(self._kept, axis=1)
        errors = self._modulation.bit_errors(*labels)
        rate = errors.mean() / self._modulation.bits_per_symbol
        if abs(rate - 0.5) > 0.02 + 2 / np.sqrt(errors.size):
            self._kept = []
            self._count = 0
            self._next_check = _FIRST_CHECK
            return None
        lag = _lag(*self._modulation.map(labels))
        return lag if lag or self._count >= _FIRST_CHECK else None


def _lag(sent: np.ndarray, decided: np.ndarray) -> int:
    """Returns the lag that makes these (items, users) symbols alike beyond all chance, or 0."""
    size = fft.next_fast_len(2 * len(sent))
    first, second = (fft.fft(each - each.mean(axis=0), size, axis=0) for each in (sent, decided))
    matches = fft.ifft((second * first.conj()).sum(axis=1)).real
    best = int(matches.argmax())
    lag = best if best < len(sent) else best - size
    return lag if matches[best] > 6 * np.sqrt(sent.size) else 0

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np

from ..modulation import Modulation

_KEPT = 2400


class LatestSymbols:
    """The received values that a constellation plot shows. One thread adds, and any may read."""

    def __init__(self, modulation: Modulation) -> None:
        self._modulation = modulation
        self._values: np.ndarray = np.empty(0, np.complex64)

    def add(self, received: np.ndarray) -> None:
        latest = received.ravel()[-_KEPT:]
        self._values = np.concatenate([self._values, latest[np.isfinite(latest)]])[-_KEPT:]

    def scaled(self) -> np.ndarray:
        """Returns them at unit power for PSK. QAM is on the constellation's scale as it comes."""
        values = self._values
        if self._modulation.is_qam or not values.any():
            return values
        return values / np.sqrt(np.mean(np.abs(values) ** 2))

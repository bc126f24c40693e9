# SPDX-License-Identifier: GPL-3.0-or-later
"""How sure a counted error rate is."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._support import checks


@dataclass
class ErrorTally:
    """Bit errors counted in independent clusters, such as the blocks of a fading channel."""

    bits: int = 0
    errors: int = 0
    clusters: int = 0
    squared_errors: int = 0

    def add(self, cluster_errors: np.ndarray, bits: int) -> None:
        """Adds clusters that hold `bits` bits in all."""
        counts = np.asarray(cluster_errors, dtype=np.int64)
        self.bits += bits
        self.errors += int(counts.sum())
        self.clusters += len(counts)
        self.squared_errors += int(counts @ counts)

    @property
    def rate(self) -> float:
        return self.errors / self.bits if self.bits else math.nan

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Clopper-Pearson limits for as many independent bits as the clusters are worth.

        This is Korn and Graubard's interval for clustered samples.
        """
        tail = (1 - checks.number("confidence", confidence, 0.5, 0.999999)) / 2
        if self.bits == 0:
            return 0.0, 1.0
        effective_bits = self.bits / self._design_effect(tail)
        wrong, right = self.rate * effective_bits, (1 - self.rate) * effective_bits
        return (
            float(special.betaincinv(wrong, right + 1, tail)) if wrong else 0.0,
            float(special.betaincinv(wrong + 1, right, 1 - tail)) if right else 1.0,
        )

    def _design_effect(self, tail: float) -> float:
        if self.clusters < 2 or self.errors in (0, self.bits):
            return 1.0
        spread = (self.clusters * self.squared_errors - self.errors**2) / (self.clusters - 1)
        few_clusters = (special.stdtrit(self.clusters - 1, tail) / special.ndtri(tail)) ** 2
        return max(1.0, spread / (self.errors * (1 - self.rate)) * few_clusters)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Confidence intervals for an error rate whose errors come in clusters."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from ..._support import checks

# The worst clusters, from which the tail beyond them is judged.
_TAIL_CLUSTERS = 21
# The exponent of the heaviest tail that fading gives: that of one Rayleigh path.
_HEAVIEST_TAIL = 2.0
# So few clusters leave the exponent uncertain by about a fifth, so its low end counts.
_CAUTION = 0.8


@dataclass
class ErrorTally:
    """Bit errors counted in independent clusters, such as the blocks of a fading channel."""

    bits: int = 0
    errors: int = 0
    clusters: int = 0
    squared_errors: int = 0
    worst_rates: list[float] = field(default_factory=list)  # rising

    def add(self, cluster_errors: np.ndarray, bits: int, rates: np.ndarray | None = None) -> None:
        """Adds clusters that hold `bits` bits in all.

        Their expected error `rates`, if known, show how near those without errors came to some.
        """
        counts = np.asarray(cluster_errors, dtype=np.int64)
        if not len(counts) or not bits:
            return
        self.bits += bits
        self.errors += int(counts.sum())
        self.clusters += len(counts)
        self.squared_errors += int(counts @ counts)
        if rates is None:
            rates = counted_rates(counts, bits / len(counts))
        ranked = np.sort(np.concatenate([self.worst_rates, rates]))
        self.worst_rates = ranked[-_TAIL_CLUSTERS:].tolist()

    @property
    def rate(self) -> float:
        return self.errors / self.bits if self.bits else math.nan

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Clopper-Pearson limits for as many independent bits as the clusters are worth.

        That is Korn and Graubard's interval. As in Fay and Feuer's, the upper limit counts one more
        cluster: here one that is worse than any seen, since rare channels may make most errors.
        """
        tail = (1 - checks.number("confidence", confidence, 0.5, 0.999999)) / 2
        if self.clusters < 2:
            return 0.0, 1.0
        wrong, right = self._effective_counts(tail)
        low = special.betaincinv(wrong, right + 1, tail) if wrong else 0.0
        wrong, right = self._with_unseen_cluster()._effective_counts(tail)
        high = special.betaincinv(wrong, right, 1 - tail) if right else 1.0
        return float(low), max(float(high), self.rate)

    def _effective_counts(self, tail: float) -> tuple[float, float]:
        """Returns the wrong and the right bits of an independent sample that is worth as much."""
        design_effect = 1.0
        if 0 < self.errors < self.bits:
            spread = (self.clusters * self.squared_errors - self.errors**2) / (self.clusters - 1)
            few_clusters = (special.stdtrit(self.clusters - 1, tail) / special.ndtri(tail)) ** 2
            design_effect = max(1.0, spread / (self.errors * (1 - self.rate)) * few_clusters)
        return self.errors / design_effect, (self.bits - self.errors) / design_effect

    def _with_unseen_cluster(self) -> "ErrorTally":
        size = round(self.bits / self.clusters)
        errors = max(round(size * _rate_beyond(self.worst_rates)), 1)
        return replace(
            self,
            bits=self.bits + size,
            errors=self.errors + errors,
            clusters=self.clusters + 1,
            squared_errors=self.squared_errors + errors**2,
        )


def counted_rates(cluster_errors: np.ndarray, cluster_bits: float) -> np.ndarray:
    """Returns the clusters' error rates, with half an error for those that had none."""
    return np.maximum(cluster_errors, 0.5) / cluster_bits


def _rate_beyond(worst_rates: list[float]) -> float:
    """Returns the mean error rate of clusters that are worse than all of these.

    A rate is Q(d) for a distance d from the boundaries, and fading makes the chance of a small d a
    power of it. Hill's estimator finds that exponent, starting from the heaviest tail.
    """
    distances = -special.ndtri(np.clip(worst_rates, 1e-300, 0.45))
    threshold = distances[0]
    nearest = distances[-1]
    evidence = np.count_nonzero(distances < threshold) + 1
    exponent = evidence / (np.log(threshold / distances).sum() + 1 / _HEAVIEST_TAIL)
    exponent = max(_CAUTION * exponent, min(exponent, _HEAVIEST_TAIL))
    # The mean of Q(d) below `nearest`, integrated by parts.
    half = (exponent + 1) / 2
    inner = special.hyp1f1(half, half + 1, -(nearest**2) / 2) * nearest / (2 * half)
    return max(special.ndtr(-nearest) + inner / math.sqrt(2 * math.pi), worst_rates[-1])

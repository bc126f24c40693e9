# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts shared by the precoders that minimise the mean squared error at the users."""

from dataclasses import dataclass

import numpy as np

from .._support import checks
from .algebra import apply, inner
from .base import Precoder, Problem


def pooled(problem: Problem, column: np.ndarray) -> np.ndarray:
    """Totals each vector's sum, over a whole QAM block since its vectors share one gain."""
    return column.sum(axis=0, keepdims=True) if problem.modulation.is_qam else column


def receive_gain(problem: Problem, antennas: np.ndarray) -> np.ndarray:
    """Returns the users' common gain with the least error for unit-power vectors, as a column."""
    received = apply(problem.channel, antennas)
    power = inner(received, received) + len(problem.channel) * problem.noise_variance
    gain = pooled(problem, inner(problem.symbols, received)) / np.maximum(
        pooled(problem, power), 1e-300
    )
    return np.where(np.abs(gain) > 1e-100, gain, 1e-100)


def antenna_energies(channel: np.ndarray) -> np.ndarray:
    """Returns each antenna's energy, never zero, so that a dead antenna can be divided by."""
    return np.maximum((np.abs(channel) ** 2).sum(axis=0), 1e-100)


@dataclass(frozen=True)
class Iterative(Precoder):
    iterations: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "iterations", checks.integer("iterations", self.iterations, 1))

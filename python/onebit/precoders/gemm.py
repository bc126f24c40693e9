# SPDX-License-Identifier: GPL-3.0-or-later
"""Gradient extrapolated majorisation-minimisation, after Shao et al. (2019)."""

from dataclasses import dataclass

import numpy as np

from .._support import checks
from .algebra import apply, as_complex, constraint_matrix
from .base import Precoder, Problem

_STAGE_STEPS = 400
_TOLERANCE = 1e-4
_PENALTY_GROWTH = 5
_LAST_PENALTY = 100


@dataclass(frozen=True)
class Gemm(Precoder):
    """Minimises a smoothed largest row minus penalty * |u|^2 over the box."""

    name = "gemm"

    smoothing: float = 0.05
    initial_penalty: float = 1e-3

    def __post_init__(self) -> None:
        checks.number("smoothing", self.smoothing, 1e-6, 1e3)
        checks.number("initial_penalty", self.initial_penalty, 1e-12, _LAST_PENALTY)

    def solve(self, problem: Problem) -> np.ndarray:
        H = problem.channel
        order = problem.modulation.order
        # As many vectors at once as keep their matrices in the cache.
        size = max(1, 2**16 // H.size)
        groups = np.split(problem.symbols, range(size, len(problem.symbols), size))
        matrices = (np.array([constraint_matrix(H, s, order) for s in group]) for group in groups)
        return as_complex(np.concatenate([self.minimize(A) for A in matrices]))

    def minimize(self, A: np.ndarray) -> np.ndarray:
        """Solves a stack of matrices together, each at its own stage and step size."""
        count, num_rows, size = A.shape
        solutions = np.empty((count, size))
        pending = np.arange(count)
        # A point is u with A u behind it, so that extrapolation needs no product.
        point = np.zeros((count, size + num_rows))
        previous = point
        penalty, lipschitz, momentum, steps = (
            np.full((count, 1), value) for value in (self.initial_penalty, 0.01, 1.0, 0)
        )
        while len(pending):
            next_momentum = (1 + np.sqrt(1 + 4 * momentum**2)) / 2
            ahead = point + (momentum - 1) / next_momentum * (point - previous)
            u = point[:, :size]
            z = ahead[:, :size]
            value, weights = self._smooth_max(ahead[:, size:])
            gradient = apply(A.transpose(0, 2, 1), weights)
            w = np.clip(z - (gradient - 2 * penalty * u) / lipschitz, -1, 1)
            rows = apply(A, w)
            bound = value + _row_sums((gradient + lipschitz / 2 * (w - z)) * (w - z))
            accepted = self._smooth_max(rows)[0] <= bound + 1e-12

            steps = steps + accepted
            settled = (_row_sums((w - u) ** 2) < _TOLERANCE**2) | (steps == _STAGE_STEPS)
            lipschitz = np.where(accepted, lipschitz, 2 * lipschitz)
            momentum = np.where(accepted, next_momentum, momentum)
            previous = np.where(accepted, point, previous)
            point = np.where(accepted, np.hstack([w, rows]), point)

            ended = (accepted & settled)[:, 0]
            if ended.any():
                previous[ended] = point[ended]
                momentum[ended] = 1
                steps[ended] = 0
                penalty[ended] *= _PENALTY_GROWTH
                done = ended & ((np.abs(w) == 1).all(axis=1) | (penalty[:, 0] > _LAST_PENALTY))
                solutions[pending[done]] = w[done]
                A, pending, point, previous, penalty, lipschitz, momentum, steps = (
                    state[~done]
                    for state in (A, pending, point, previous, penalty, lipschitz, momentum, steps)
                )
        return solutions

    def _smooth_max(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the log-sum-exp of each row, and its gradient."""
        top = rows.max(axis=1, keepdims=True)
        terms = np.exp((rows - top) / self.smoothing)
        total = _row_sums(terms)
        return top + self.smoothing * np.log(total), terms / total


def _row_sums(values: np.ndarray) -> np.ndarray:
    return values.sum(axis=1, keepdims=True)

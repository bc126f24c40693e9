# SPDX-License-Identifier: GPL-3.0-or-later
"""NL1P as the paper prints it: float64, one vector at a time, nothing tuned.

The C++ solvers are tested against it, and their speed is stated as a multiple of its speed.
"""

from dataclasses import dataclass

import numpy as np

from .algebra import as_complex, constraint_matrix, signs
from .base import Precoder, Problem


def project_onto_simplex(values: np.ndarray) -> np.ndarray:
    descending = np.sort(values)[::-1]
    levels = (np.cumsum(descending) - 1) / np.arange(1, len(values) + 1)
    return np.maximum(values - levels[descending > levels][-1], 0)


@dataclass(frozen=True)
class PlainNl1p(Precoder):
    name = "baseline"

    accelerated: bool = False
    max_iterations: int = 500

    def solve(self, problem: Problem) -> np.ndarray:
        order = problem.modulation.order
        matrices = (constraint_matrix(problem.channel, s, order) for s in problem.symbols)
        return as_complex(np.array([self.homotopy(A, 0.001 * order / 8) for A in matrices]))

    def homotopy(self, A: np.ndarray, penalty: float) -> np.ndarray:
        """Solves for a growing penalty until x is one-bit: the paper's Algorithm 1."""
        rho = 0.2 / float(np.linalg.norm(A, 2))
        magnitude = np.abs(A).mean()
        x = np.zeros(A.shape[1])
        candidates = []
        while not (np.abs(x) == 1).all():
            x = self.stage(A, x, penalty, rho, magnitude)
            candidates.append(signs(x))
            penalty *= 5
        return min(candidates, key=lambda candidate: (A @ candidate).max())

    def stage(
        self, A: np.ndarray, x: np.ndarray, penalty: float, rho: float, magnitude: float
    ) -> np.ndarray:
        """Solves for one penalty: the paper's Algorithm 3, or 4 if accelerated."""
        y = np.full(len(A), 1 / len(A))
        for k in range(self.max_iterations):
            tau = 1.2 * magnitude * (k + 1) ** 0.1
            c = 0.01 / (rho * (k + 1) ** 0.05)
            a = x - A.T @ y / tau
            x_next = signs(a) * np.minimum(np.abs(a) + penalty / tau, 1)
            if self.accelerated:
                x_next = np.where(np.abs(x) < 1, x_next, x)
            y = project_onto_simplex(y + rho * (A @ x_next) - rho * c * y)
            distance = np.linalg.norm(x_next - x)
            x = x_next
            if distance < 1e-3:
                break
        return x

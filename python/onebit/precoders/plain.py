# SPDX-License-Identifier: GPL-3.0-or-later
"""NL1P as the paper prints it: float64, one vector at a time, nothing tuned.

The C++ solvers are tested against it, and their speed is stated as a multiple of its speed.
"""

from dataclasses import dataclass

import numpy as np

from .base import Precoder, Problem


def constraint_matrix(channel: np.ndarray, symbols: np.ndarray, order: int) -> np.ndarray:
    """The paper's A, for which the margin of x is -max(A [Re x; Im x])."""
    turned = symbols.conj()[:, None] * channel / np.sqrt(2 * channel.shape[1])
    along = np.hstack([turned.real, -turned.imag])
    if order == 2:
        return -along
    across = np.hstack([turned.imag, turned.real])
    angle = np.pi / order
    sides = [along * np.sin(angle) + side * across * np.cos(angle) for side in (-1, 1)]
    return -np.vstack(sides) / np.sin(2 * angle)


def as_complex(stacked: np.ndarray) -> np.ndarray:
    """From [Re x; Im x] to x, along the last axis."""
    real, imaginary = np.split(stacked, 2, axis=-1)
    return real + 1j * imaginary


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
        """Algorithm 1."""
        rho, magnitude = 0.2 / float(np.linalg.norm(A, 2)), np.abs(A).mean()
        x = np.zeros(A.shape[1])
        candidates = []
        while not (np.abs(x) == 1).all():
            x = self.stage(A, x, penalty, rho, magnitude)
            candidates.append(np.where(x >= 0, 1.0, -1.0))
            penalty *= 5
        return min(candidates, key=lambda candidate: (A @ candidate).max())

    def stage(
        self, A: np.ndarray, x: np.ndarray, penalty: float, rho: float, magnitude: float
    ) -> np.ndarray:
        """Algorithm 3, or 4 if accelerated."""
        y = np.full(len(A), 1 / len(A))
        for k in range(self.max_iterations):
            tau = 1.2 * magnitude * (k + 1) ** 0.1
            c = 0.01 / (rho * (k + 1) ** 0.05)
            a = x - A.T @ y / tau
            x_next = np.where(a >= 0, 1.0, -1.0) * np.minimum(np.abs(a) + penalty / tau, 1)
            if self.accelerated:
                x_next = np.where(np.abs(x) < 1, x_next, x)
            y = project_onto_simplex(y + rho * (A @ x_next) - rho * c * y)
            distance, x = np.linalg.norm(x_next - x), x_next
            if distance < 1e-3:
                break
        return x

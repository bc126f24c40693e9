# SPDX-License-Identifier: GPL-3.0-or-later
"""C1PO and C2PO, for the least squared error. Vectors are rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .algebra import apply, clip, inner
from .base import Problem
from .mse import Iterative, pooled


@dataclass(frozen=True)
class _Biconvex(Iterative):
    """Biconvex one-bit precoding (Castaneda et al., 2017)."""

    modes = ("qam",)

    iterations: int = 24

    def shrinker(self, problem: Problem) -> Callable[[np.ndarray], np.ndarray]:
        raise NotImplementedError

    def solve(self, problem: Problem) -> np.ndarray:
        shrink = self.shrinker(problem)
        v = apply(problem.channel.conj().T, problem.symbols)
        for _ in range(self.iterations):
            v = clip(1.25 * (v - shrink(v)), 1)
        return v

    @staticmethod
    def tuned(problem: Problem, values: tuple[float, ...]) -> float:
        """Returns the authors' value for the nearest of 32, 64, 128 and 256 antennas."""
        return values[np.abs(np.array([32, 64, 128, 256]) - problem.channel.shape[1]).argmin()]


def _share(problem: Problem, values: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """Returns the part of `values` along the symbols: s^H values over s^H unit."""
    s = problem.symbols
    return pooled(problem, (s.conj() * values).sum(axis=1, keepdims=True)) / pooled(
        problem, inner(s, unit)
    )


class C1po(_Biconvex):
    name = "c1po"

    def shrinker(self, problem: Problem) -> Callable[[np.ndarray], np.ndarray]:
        # B^H (B B^H + gamma)^-1 B v, for B = H less its part along s. A rank-one correction of
        # one inverse serves every symbol vector.
        H = problem.channel
        s = problem.symbols
        inverse = np.linalg.inv(
            H @ H.conj().T + self.tuned(problem, (32, 16, 4, 8)) * np.eye(len(H))
        )
        along = apply(inverse, s)
        adjoint = H.conj().T

        def shrink(v: np.ndarray) -> np.ndarray:
            solved = apply(inverse, apply(H, v))
            return apply(adjoint, solved - _share(problem, solved, along) * along)

        return shrink


class C2po(_Biconvex):
    name = "c2po"

    def shrinker(self, problem: Problem) -> Callable[[np.ndarray], np.ndarray]:
        H = problem.channel
        s = problem.symbols
        step = self.tuned(problem, (2**-6, 2**-7, 2**-7, 2**-8))
        # The authors' step is unstable at high load.
        largest_eigenvalue = np.sqrt(H.shape).sum() ** 2
        if step * largest_eigenvalue > 2.3:
            step = 1.8 / largest_eigenvalue
        adjoint = step * H.conj().T

        def shrink(v: np.ndarray) -> np.ndarray:
            received = apply(H, v)
            return apply(adjoint, received - s * _share(problem, received, s))

        return shrink

# SPDX-License-Identifier: GPL-3.0-or-later
"""MAGIQ, for the least squared error. Vectors are rows."""

from dataclasses import dataclass

import numpy as np

from .algebra import apply, nearest_unit_power
from .base import Problem
from .mse import Iterative, antenna_energies, receive_gain


@dataclass(frozen=True)
class Magiq(Iterative):
    """Greedy coordinate descent, after Nedelcu et al. (2018). An iteration is a pass."""

    name = "magiq"
    uses_snr = True

    iterations: int = 8

    def solve(self, problem: Problem) -> np.ndarray:
        H = problem.channel
        s = problem.symbols
        adjoint = H.conj().T
        energies = antenna_energies(H)
        x = nearest_unit_power(apply(adjoint, s))
        for _ in range(self.iterations):
            error = s / receive_gain(problem, x) - apply(H, x)
            unvisited = np.ones(x.shape, dtype=bool)
            moving = np.arange(len(s))
            while len(moving):
                pull = apply(adjoint, error[moving])
                moves = nearest_unit_power(x[moving] + pull / energies) - x[moving]
                costs = energies * np.abs(moves) ** 2 - 2 * (moves.conj() * pull).real
                costs[~unvisited[moving]] = 0
                gaining = costs.min(axis=1) < 0
                moving = moving[gaining]
                best = costs.argmin(axis=1)[gaining]
                move = moves[gaining, best]
                x[moving, best] += move
                error[moving] -= H.T[best] * move[:, None]
                unvisited[moving, best] = False
            if unvisited.all():
                break
        return x

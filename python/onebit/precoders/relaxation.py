# SPDX-License-Identifier: GPL-3.0-or-later
"""Precoders that relax the signs to a box, solve that linear program, and then round."""

import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy  # Its optimize is slow to import, and so loads at the first use.

from .._support import checks
from .algebra import as_complex, constraint_matrix, signs
from .base import Precoder, Problem


@dataclass(frozen=True)
class Msm(Precoder):
    """Maximum safety margin (Jedda et al., 2017): the signs of the relaxed solution."""

    name = "msm"
    language = "Python with HiGHS"

    def solve(self, problem: Problem) -> np.ndarray:
        solutions = []
        for symbols in problem.symbols:
            A = constraint_matrix(problem.channel, symbols, problem.modulation.order)
            relaxed = _relax(A)
            fractional = np.flatnonzero(np.abs(relaxed) < 1 - 1e-6)
            solutions.append(self.refine(A, signs(relaxed), fractional))
        return as_complex(np.array(solutions))

    def refine(self, A: np.ndarray, u: np.ndarray, fractional: np.ndarray) -> np.ndarray:
        """Improves the signs `u`, by flipping entries that were `fractional`."""
        return u


class Opsu(Msm):
    """Ordered partial sequential update, after Li et al. (2020)."""

    name = "opsu"

    def refine(self, A: np.ndarray, u: np.ndarray, fractional: np.ndarray) -> np.ndarray:
        rows = A @ u
        for i in fractional[np.argsort(-np.abs(A[:, fractional]).min(axis=0), kind="stable")]:
            flipped = rows - 2 * u[i] * A[:, i]
            if flipped.max() < rows.max():
                rows = flipped
                u[i] = -u[i]
        return u


class Gmsm(Msm):
    """Greedy MSM, after Askerbeyli et al. (2021): the best flip, until none helps."""

    name = "gmsm"

    def refine(self, A: np.ndarray, u: np.ndarray, fractional: np.ndarray) -> np.ndarray:
        while len(fractional):
            rows = A @ u
            worst = (rows[:, None] - 2 * u[fractional] * A[:, fractional]).max(axis=0)
            if worst.min() >= rows.max() - 1e-12:
                break
            u[fractional[worst.argmin()]] *= -1
        return u


@dataclass(frozen=True)
class Pbb(Opsu):
    """Partial branch and bound, after Li et al. (2020): the best signs of the fractional entries.

    It warns when `max_nodes` ends the search early, as it does from about 16 users.
    """

    name = "pbb"

    max_nodes: int = 2000

    def __post_init__(self) -> None:
        checks.integer("max_nodes", self.max_nodes, 1, 2**31 - 1)

    def refine(self, A: np.ndarray, u: np.ndarray, fractional: np.ndarray) -> np.ndarray:
        incumbent = super().refine(A, u, fractional)
        count = len(fractional)
        # With bits b for the entries 2 b - 1, and a last variable for the largest row.
        found = incumbent.copy()
        found[fractional] = -1
        search = scipy.optimize.milp(
            np.r_[np.zeros(count), 1],
            integrality=np.r_[np.ones(count), 0],
            bounds=scipy.optimize.Bounds(
                np.r_[np.zeros(count), -np.inf], np.r_[np.ones(count), np.inf]
            ),
            constraints=scipy.optimize.LinearConstraint(
                np.c_[2 * A[:, fractional], -np.ones(len(A))], -np.inf, -A @ found
            ),
            options={"node_limit": int(self.max_nodes)},
        )
        if not search.success:
            _report_node_limit(self.max_nodes)
        if search.x is not None:
            found[fractional] = signs(search.x[:count] - 0.5)
        return found if (A @ found).max() < (A @ incumbent).max() else incumbent


@cache
def _report_node_limit(max_nodes: int) -> None:
    """Warns of the node limit, once: SciPy resets the filter that would stop a repeat."""
    warnings.warn(
        f"pbb stops at max_nodes={max_nodes} and sends the best vector found", stacklevel=1
    )


def _relax(A: np.ndarray) -> np.ndarray:
    """Minimises max(A u) over the box. The simplex method leaves few entries inside it."""
    num_rows, size = A.shape
    program = scipy.optimize.linprog(
        np.r_[np.zeros(size), 1],
        A_ub=np.c_[A, -np.ones(num_rows)],
        b_ub=np.zeros(num_rows),
        bounds=[(-1, 1)] * size + [(None, None)],
        method="highs-ds",
        options={"presolve": False},
    )
    if program.x is None:
        raise RuntimeError(f"the linear program failed: {program.message}")
    return program.x[:size]

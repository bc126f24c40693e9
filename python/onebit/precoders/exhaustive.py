# SPDX-License-Identifier: GPL-3.0-or-later
"""The exact optimum of the margin, for small arrays."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .algebra import as_complex, constraint_matrix
from .base import Precoder, Problem


@dataclass(frozen=True)
class Exhaustive(Precoder):
    """Pairs every choice of real parts with every choice of imaginary ones that could still win."""

    name = "exhaustive"
    max_antennas = 12

    def solve(self, problem: Problem) -> np.ndarray:
        order = problem.modulation.order
        signs = [
            _best_signs(-constraint_matrix(problem.channel, s, order)) for s in problem.symbols
        ]
        return as_complex(np.array(signs))


@cache
def _all_signs(count: int) -> np.ndarray:
    return 1.0 - 2 * (np.arange(2**count)[:, None] >> np.arange(count) & 1)


def _best_signs(rows: np.ndarray) -> np.ndarray:
    """Returns the signs x that maximise min(rows @ x)."""
    signs = _all_signs(rows.shape[1] // 2)
    left, right = (half @ signs.T for half in np.split(rows, 2, axis=1))
    # No partner adds more to a row than that row's largest share.
    left_bounds = (left + right.max(axis=1, keepdims=True)).min(axis=0)
    order = np.argsort(-left_bounds, kind="stable")
    best = -np.inf
    winners = (0, 0)
    for tried in np.split(order, range(16, len(order), 16)):
        bounds = (right + left[:, tried].max(axis=1, keepdims=True)).min(axis=0)
        partners = np.flatnonzero(bounds > best)
        if left_bounds[tried[0]] <= best:
            break
        margins = np.full((len(tried), len(partners)), np.inf)
        for own, other in zip(left[:, tried], right[:, partners], strict=True):
            np.minimum(margins, own[:, None] + other, out=margins)
        if margins.max(initial=-np.inf) > best:
            first, second = divmod(int(margins.argmax()), len(partners))
            best = margins.max()
            winners = (tried[first], partners[second])
    return signs[list(winners)].ravel()

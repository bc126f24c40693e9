# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.precoders.algebra import constraint_matrix
from support import (
    NAMES,
    MatchedFilter,
    is_one_bit,
    rayleigh,
)


def polish_cost(H, s, x, order):
    costs = []
    for channel, symbols, antennas in zip(H, s[:, 0], x[:, 0], strict=True):
        A = constraint_matrix(channel / np.sqrt(np.mean(abs(channel) ** 2)), symbols, order)
        distances = -A @ np.r_[antennas.real, antennas.imag]
        distances *= np.sin(2 * np.pi / order) if order > 2 else 1
        costs.append(np.logaddexp.reduce(-20 * distances))
    return np.array(costs)


@pytest.mark.parametrize("algorithm", ["nl1p", "amp", MatchedFilter()])
@pytest.mark.parametrize(("users", "antennas", "order"), [(8, 40, 8), (5, 3, 2), (1, 1, 64)])
def test_polish_never_raises_its_objective(users, antennas, order, algorithm, instruction_set):
    H, s = rayleigh(users, antennas, order, channels=40)
    H *= np.logspace(0, -1, users)[:, None]
    before = onebit.precode(H, s, NAMES[order], algorithm)
    after = onebit.precode(H, s, NAMES[order], algorithm, polish=True)
    gain = polish_cost(H, s, before, order) - polish_cost(H, s, after, order)
    assert is_one_bit(after)
    assert (gain >= 0).all()
    assert gain.any() or users == 1 or algorithm == "amp"

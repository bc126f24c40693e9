# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio.onebit import _native
from support import gaussian

NEEDS = np.array([2, 5, 15, 60])
BYTES = np.array([2, 3, 5, 8])
EFFICIENCY = 0.5
DISTORTION = 0.01


def plan(rows, noises, weights=None, backlogs=None):
    count, antennas = rows.shape
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    scheduler = _native.Scheduler(antennas, list(zip(NEEDS, BYTES, strict=True)), [(0, 0, 3)])
    demands = zip(
        noises, [1] * count, weights or [1] * count, backlogs or [99] * count, strict=True
    )
    yields = np.tile([EFFICIENCY, DISTORTION], (count, 1, 1))
    return rows, *scheduler.schedule(list(demands), rows @ rows.conj().T, yields)


def zero_forcing_costs(rows):
    return np.linalg.inv(rows @ rows.conj().T).diagonal().real / rows.shape[1]


def test_a_plan_spends_all_the_power_and_comes_near_the_best_of_all(rng):
    shares = []
    for _ in range(30):
        noises = 10 ** rng.uniform(-2, 0, 4)
        rows, users, schemes, powers, costs, _, surplus, _ = plan(gaussian(rng, 4, 8), noises)
        assert costs == pytest.approx(zero_forcing_costs(rows[users]), rel=1e-4)
        assert powers @ costs == pytest.approx(EFFICIENCY)
        assert powers / (noises[users] + DISTORTION) == pytest.approx(NEEDS[schemes] * surplus)
        assert surplus >= 1
        best = 0
        for choice in map(np.array, itertools.product(range(-1, 4), repeat=4)):
            served = choice >= 0
            needed = NEEDS[choice[served]] * (noises[served] + DISTORTION)
            if needed @ zero_forcing_costs(rows[served]) <= EFFICIENCY:
                best = max(best, BYTES[choice[served]].sum())
        shares.append(BYTES[schemes].sum() / best)
    assert 0.95 < np.mean(shares) <= max(shares) <= 1


def test_of_two_users_with_one_channel_the_more_deserving_is_served(rng):
    rows = gaussian(rng, 3, 16)[[0, 0, 1]]
    assert sorted(plan(rows, [0.01] * 3, weights=[1, 2, 1])[1]) == [1, 2]
    assert sorted(plan(rows, [0.01] * 3, weights=[2, 1, 1])[1]) == [0, 2]


def test_a_short_backlog_takes_no_faster_scheme_than_it_needs(rng):
    _, users, schemes, *_ = plan(gaussian(rng, 2, 32), [0.001] * 2, backlogs=[3, 99])
    assert dict(zip(users, schemes, strict=True)) == {0: 1, 1: 3}


def test_a_user_out_of_reach_is_tried_only_if_nobody_else_waits(rng):
    rows = gaussian(rng, 2, 8)
    _, users, *_, within_reach = plan(rows, [100, 0.1], weights=[1e6, 1])
    assert (users, within_reach) == ([1], [False, True])
    assert plan(rows, [100, 100], weights=[1, 2])[1] == [1]

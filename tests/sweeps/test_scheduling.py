# SPDX-License-Identifier: GPL-3.0-or-later
"""How a sweep shares out its blocks, and when a job ends."""

from unittest import mock

import numpy as np
import pytest
from gnuradio.onebit.sweeps.rows import rows_of
from gnuradio.onebit.sweeps.schedule import ActiveJob, Schedule
from gnuradio.onebit.sweeps.symbol_page import rated_blocks
from gnuradio.onebit.sweeps.tally import Tally
from gnuradio.onebit.sweeps.trial import Outcome, page_length
from support import small_sweep, sweep_plan


def plan_of(algorithm="zf", **more):
    settings = {
        "snr_db": [0, 10],
        "num_users": 4,
        "num_antennas": 16,
        "csi_error": 0,
        "modulation": "qpsk",
        "model": "rayleigh",
        "coherence": 10,
        "max_errors": 0,
        "max_vectors": 20_001,
        "seed": 0,
    }
    return sweep_plan(algorithm, **settings | more)


def outcome(blocks, errors=(5, 2), seconds=0.001):
    """Alike blocks, each of which has taken so many seconds, half of them in the solver."""
    counts = np.tile(errors, (blocks, 1))
    ones = np.ones(blocks)
    rates = np.ones((blocks, len(errors), 4))
    figures = {"errors": counts, "symbol_errors": counts, "expected_errors": counts / 2}
    figures |= {"margin": 3 * ones, "squared_evm": ones / 4, "power": ones}
    figures |= {"rates": rates, "least_rates": rates / 2}
    return Outcome(figures, blocks * seconds / 2, blocks * seconds)


def active_job(**more):
    plan = plan_of(**more)
    (job,) = plan.jobs
    return ActiveJob(job, Tally.empty(job))


def test_one_block_shows_the_cost_and_then_tasks_take_0_4_s_and_end_on_pages():
    active = active_job()
    assert (active.blocks_left(), active.share_handed_out(), active.blocks_wanted()) == (2001, 0, 1)
    assert (active.hand_out(), active.blocks_wanted()) == ((0, 1), 0)
    active.take_back(0, outcome(1))
    assert [active.hand_out() for _ in range(3)] == [(1, 400), (401, 111), (512, 400)]
    assert (active.blocks_wanted(), active.share_handed_out()) == (2001 - 912, 912 / 2001)


def test_a_slow_precoder_gets_one_block_at_a_time_and_the_last_task_only_the_rest():
    slow = active_job()
    slow.hand_out()
    slow.take_back(0, outcome(1, seconds=5))
    assert slow.hand_out() == (1, 1)
    short = active_job(max_vectors=70)
    short.hand_out()
    short.take_back(0, outcome(1))
    assert (short.hand_out(), short.blocks_wanted()) == ((1, 6), 0)


def test_a_task_that_costs_much_before_its_first_block_gets_more_blocks():
    active = active_job()
    active.hand_out()
    active.take_back(0, outcome(1, seconds=0.4))
    assert active.hand_out() == (1, 2)


def test_the_job_that_is_furthest_behind_goes_next():
    plan = plan_of("wf", max_vectors=1000)
    schedule = Schedule(plan, list(map(Tally.empty, plan.jobs)))
    assert [schedule.hand_out() for _ in range(3)] == [(0, 0, 1), (1, 0, 1), None]
    schedule.take_back(0, 0, outcome(1, [5], seconds=0.01))
    schedule.take_back(1, 0, outcome(1, [5], seconds=0.04))
    assert (schedule.seconds_spent, schedule.seconds_left) == pytest.approx((0.05, 99 * 0.05))
    assert [schedule.hand_out()[0] for _ in range(7)] == [0, 1, 1, 1, 1, 0, 1]
    assert not schedule.complete()


def test_the_bookkeeping_grows_no_faster_than_the_number_of_jobs(monkeypatch):
    def calls_for(num_snrs):
        with monkeypatch.context() as patch:
            spy = mock.create_autospec(Tally.blocks_left, side_effect=Tally.blocks_left)
            patch.setattr(Tally, "blocks_left", spy)
            small_sweep("wf", snr_db=list(range(num_snrs)), max_vectors=10, num_workers=1)
        return spy.call_count

    assert 9 < calls_for(100) / calls_for(10) < 11


def test_results_that_come_early_wait_and_are_bounded():
    active = active_job()
    active.take_back(0, outcome(1))
    for first in range(2, 258):
        active.take_back(first, outcome(1))
    assert active.tally.blocks == 1 and active.blocks_wanted() > 0
    active.take_back(258, outcome(1))
    assert active.blocks_wanted() == 0
    active.take_back(1, outcome(1))
    assert active.tally.blocks == 259


def test_the_blocks_left_follow_the_snr_with_the_fewest_errors():
    active = active_job(max_errors=101)
    active.take_back(0, outcome(10))
    assert active.blocks_left() == 41
    active.take_back(10, outcome(100))
    assert (active.tally.blocks, active.blocks_left()) == (51, 0)


def test_a_row_has_the_means_of_its_blocks():
    active = active_job()
    active.take_back(0, outcome(30))
    _, row = rows_of(active.job, active.tally)
    expected = {"snr_db": 10, "vectors": 300, "bits": 2400, "bit_errors": 60, "ber": 0.025}
    expected |= {"expected_ber": 0.0125, "mean_margin": 0.3, "information_rate": 1, "evm": 0.5}
    expected |= {"ser": 0.05, "sum_rate": 4, "least_rate": 0.5, "seconds_per_vector": 5e-5}
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert (active.tally.seconds, active.tally.solver_seconds) == pytest.approx((0.03, 0.015))


@pytest.mark.parametrize(
    ("link", "page", "rated"),
    [
        ({}, 512, 1250),
        ({"num_users": 32, "num_antennas": 128}, 390, 200),
        ({"num_antennas": 128, "subcarriers": 8, "num_taps": 3}, 178, 200),
        ({"num_antennas": 4096, "coherence": 600}, 1, 200),
    ],
)
def test_the_pages_that_seed_the_draws_stay_as_they_are(link, page, rated):
    plan = plan_of(**link)
    (job,) = plan.jobs
    assert (page_length(job), rated_blocks(job.scenario)) == (page, rated)


@pytest.mark.parametrize(
    ("most", "beyond", "allowed"),
    [
        ({"snr_db": np.linspace(-600, 600, 1000)}, {"snr_db": range(1001)}, "at most 1000 values"),
        ({"snr_db": 600}, {"snr_db": 601}, "from -600 to 600,"),
        ({"num_antennas": 64, "coherence": 2**20}, {"coherence": 2**20 + 1}, "1,048,576 in"),
        ({"coherence": 2**21}, {"coherence": 2**21 + 1}, "2,097,152 in a sweep with num_users"),
        ({"max_vectors": 1}, {"max_vectors": 0}, "at least 1,"),
        ({"max_errors": 0}, {"max_errors": -1}, "at least 0,"),
    ],
)
def test_the_limits_are_those_in_the_manual(most, beyond, allowed):
    assert plan_of(**most).jobs
    with pytest.raises(ValueError, match=allowed):
        plan_of(**most | beyond)

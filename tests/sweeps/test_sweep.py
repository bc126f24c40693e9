# SPDX-License-Identifier: GPL-3.0-or-later
import tracemalloc

import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.sweeps import trial
from gnuradio.onebit.sweeps.symbol_page import draw_labels
from support import MatchedFilter, gaussian, numbers, source, sweep_plan
from support import small_sweep as sweep


@pytest.mark.parametrize("snr", [0, 8, 30])
def test_a_sweep_counts_the_errors_that_the_flowgraph_counts(snr):
    settings = {"csi_error": 0.05, "model": "rician", "seed": 3}
    result = sweep(snr_db=[30, 0, 8], **settings)
    plan = sweep_plan("nl1p", num_users=4, **settings)
    labels = source(draw_labels(plan.jobs[0].scenario, 0, 50).reshape(-1, 4))
    graph = gr.top_block()
    counter = onebit.ber_counter(4, "8psk", coherence=10)
    graph.connect(labels, (counter, 0), blocks.null_sink(4))
    graph.connect(
        labels,
        onebit.psk_mapper(4, "8psk"),
        onebit.channel_tagger(4, 16, **settings),
        onebit.onebit_precoder(4, 16, "8psk"),
        onebit.onebit_dac(16),
        onebit.fading_channel(4, 16, snr, seed=3),
        onebit.psk_decision(4, "8psk"),
        (counter, 1),
    )
    graph.run()
    row = next(row for row in result.rows if row["snr_db"] == snr)
    assert (row["bit_errors"], row["bits"]) == (counter.bit_errors(), counter.bits())
    assert row["ser"] == pytest.approx(counter.ser())
    # The sweep also knows how near each channel came to errors.
    assert (row["ber_low"], row["ber_high"]) == pytest.approx(counter.interval(), rel=0.1)


def test_precoders_see_the_same_draws_and_a_solve_serves_every_snr():
    class Counting(MatchedFilter):
        def solve(self, problem):
            solved.append(len(problem.symbols))
            return super().solve(problem)

    solved = []
    result = sweep({"mine": Counting(), "theirs": "mrt"})
    assert sum(solved) == 500
    assert np.array_equal(result.curve("mine"), result.curve("theirs"))
    Counting.uses_snr = True
    sweep(Counting())
    assert sum(solved) == 1500


def test_every_algorithm_runs_in_a_sweep():
    result = sweep([*onebit.algorithms(), "zf:polish"], max_vectors=20, snr_db=30, num_antennas=12)
    assert all(row["ber"] < 0.25 for row in result.rows)
    assert result.curve("zf:polish", "mean_margin") > result.curve("zf", "mean_margin")


@pytest.mark.parametrize(
    ("axis", "values"), [("num_users", [2, 8]), ("num_antennas", [32, 8]), ("csi_error", [0, 0.3])]
)
def test_each_axis_can_be_swept(axis, values):
    result = sweep(snr_db=10, **{axis: values})
    assert (result.axis, result.curve("nl1p", axis).tolist()) == (axis, values)
    assert result.curve("nl1p", "ber_high")[0] < result.curve("nl1p", "ber_low")[1]


def test_the_analytic_average_agrees_with_counts_and_goes_below_them():
    result = sweep("amp", modulation="qpsk", snr_db=[0, 6, 25], max_vectors=100_000)
    np.testing.assert_allclose(
        result.curve("amp", "expected_ber")[:2], result.curve("amp")[:2], 0.05
    )
    assert result.curve("amp")[2] == 0 < result.curve("amp", "expected_ber")[2] < 1e-9


def test_it_stops_at_the_block_that_brings_enough_errors():
    stopped = sweep(max_errors=100, max_vectors=10**9).rows[-1]
    assert stopped["bit_errors"] >= 100
    assert sweep(max_vectors=stopped["vectors"] - 10).rows[-1]["bit_errors"] < 100


def test_enough_errors_count_only_from_20_channels():
    (row,) = sweep(snr_db=-10, max_errors=10, coherence=5).rows
    assert row["vectors"] == 20 * 5


@pytest.mark.parametrize(
    "settings",
    [
        {"algorithms": "amp"},
        {"algorithms": "amp", "model": "rician", "csi_error": 0.1},
        {"algorithms": "zf", "modulation": "16qam", "coherence": 20},
        {"algorithms": "zf", "phases": 8},
        {"algorithms": "zf", "subcarriers": 8, "num_taps": 2, "coherence": 2},
        {"algorithms": "fit", "modulation": "waveform", "bits": 2, "amplifier": onebit.Rapp()},
    ],
    ids=["psk", "estimated", "qam", "phases", "ofdm", "waveform"],
)
def test_a_blocks_numbers_do_not_depend_on_the_length_of_its_task(settings):
    plan = sweep_plan(num_users=8, num_antennas=16, snr_db=[5, 15], **settings)
    job = plan.jobs[0]
    # Long enough for NumPy to reuse its temporaries.
    whole = trial.run_blocks(plan, job, 0, 512)
    parts = [trial.run_blocks(plan, job, *task) for task in [(0, 1), (1, 210), (211, 301)]]
    for name in whole.figures:
        joined = np.concatenate([part.figures[name] for part in parts])
        np.testing.assert_array_equal(joined, whole.figures[name], name)


def test_worker_processes_give_the_same_numbers_for_a_users_precoder():
    class Local(onebit.Precoder):
        def solve(self, problem):
            return problem.symbols @ np.linalg.pinv(problem.channel).T

    settings = {"model": "doppler", "max_errors": 300, "max_vectors": 5000}
    alone = sweep(["amp", "wf", Local()], **settings)
    assert numbers(sweep(["amp", "wf", Local()], num_workers=3, **settings)) == numbers(alone)


def test_memory_does_not_grow_with_the_draws(monkeypatch):
    # Tasks of equal length, whatever the machine's speed.
    monkeypatch.setattr(onebit.sweeps.schedule.ActiveJob, "seconds_per_block", lambda lane: 1e-3)
    peaks = []
    for vectors in (20_000, 200_000):
        tracemalloc.start()
        sweep("amp", max_vectors=vectors, progress=False)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 200_000


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"algorithms": ["zf", "zf"]}, "distinct labels"),
        ({"algorithms": "amp:effort=max"}, "effort must be"),
        ({"snr_db": []}, "snr_db must be"),
        ({"model": np.ones((2, 16))}, "num_users must be at most 2"),
    ],
)
def test_bad_settings_fail_before_any_work(settings, message):
    with pytest.raises(ValueError, match=message):
        sweep(**settings)


@pytest.mark.parametrize(("name", "subcarriers"), [("8psk", 0), ("16qam", 20)])
def test_a_sweeps_columns_agree_with_the_arrays(name, subcarriers):
    rng = np.random.default_rng(2)
    modulation = onebit.get_modulation(name)
    H = gaussian(rng, 50, *[1] * (subcarriers > 0), 4, 32)
    s = modulation.map(rng.integers(modulation.order, size=(50, 20, 4)))
    x = onebit.precode(H, s, name, "amp", subcarriers=subcarriers)
    result = onebit.sweep(
        "amp",
        num_users=4,
        num_antennas=32,
        modulation=name,
        model=H,
        snr_db=[0, 5],
        subcarriers=subcarriers,
        coherence=1 if subcarriers else 20,
        max_errors=0,
        max_vectors=5000,
        num_workers=1,
    )
    rates = [onebit.information_rate(H, s, x, name, snr_db, subcarriers) for snr_db in (0, 5)]
    assert result.curve("amp", "information_rate") == pytest.approx(rates, abs=0.05)
    assert result.curve("amp", "evm") == pytest.approx(
        onebit.evm(H, s, x, name, subcarriers), rel=0.06
    )


def test_the_interval_holds_the_truth_on_a_channel_that_changes_slowly():
    link = {"num_users": 1, "num_antennas": 1, "modulation": "qpsk", "snr_db": 10}
    model = onebit.Fading(doppler=1e-3)
    rows = [
        sweep("zf-unquantized", **link, model=model, max_vectors=1000, seed=seed).rows[0]
        for seed in range(40)
    ]
    truth = (1 - np.sqrt(5 / 6)) / 2  # of QPSK in Rayleigh fading
    assert sum(row["ber_low"] <= truth <= row["ber_high"] for row in rows) >= 37


def test_a_short_sweep_samples_the_whole_of_a_measured_walk(rng):
    walk = gaussian(rng, 1000, 4, 16) * np.where(np.arange(1000) < 500, 10, 1e-3)[:, None, None]
    (row,) = sweep("zf-unquantized", model=walk, snr_db=10).rows
    assert row["ber"] == pytest.approx(0.25, abs=0.03)


def test_a_curve_is_found_by_the_text_that_was_given():
    class Named(MatchedFilter):
        def __init__(self, name):
            self.name = name

    given = ["nl1p:retry=false:tolerance=1e-2", "AMP:polish", Named("2-bit")]
    result = sweep(given, max_vectors=20)
    for algorithm, label in zip(given, result.settings["algorithms"], strict=True):
        assert np.array_equal(result.curve(algorithm), result.curve(label))
    assert "2-bit" in result.settings["algorithms"]
    with pytest.raises(ValueError, match="column must be one of .*expected_ber"):
        result.curve("2-bit", "BER!")

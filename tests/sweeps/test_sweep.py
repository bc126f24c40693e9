# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import re
import tracemalloc

import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.studies.claims import crossing
from gnuradio.onebit.sweeps import trial
from gnuradio.onebit.sweeps.plan import Plan
from support import ROOT, MatchedFilter, command, source
from support import small_sweep as sweep


@pytest.mark.parametrize("snr", [0, 8, 30])
def test_a_sweep_counts_the_errors_that_the_flowgraph_counts(snr):
    settings = {"csi_error": 0.05, "model": "rician", "seed": 3}
    result = sweep(snr_db=[30, 0, 8], **settings)
    plan = Plan.of(**result.settings | settings | {"algorithms": "nl1p"})
    labels = source(trial.draw_labels(plan, plan.jobs()[0], 0, 50).reshape(-1, 4))
    graph, counter = gr.top_block(), onebit.ber_counter(4, "8psk", coherence=10)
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
    assert (row["ber_low"], row["ber_high"]) == counter.interval()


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


def test_the_noise_average_is_accurate_far_into_the_tail(instruction_set):
    from scipy.special import erfc

    for snr in (-20, 0, 10, 20, 28):
        expected = erfc(np.sqrt(10 ** (snr / 10) / 2)) / 2
        assert onebit.expected_ber([[1]], [1], [1 + 1j], "bpsk", snr) == pytest.approx(
            expected, 1e-3, 0
        )
        assert onebit.expected_ber([[1]], [-1], [1 + 1j], "bpsk", snr) == pytest.approx(
            1 - expected
        )


def test_it_stops_at_the_block_that_brings_enough_errors():
    stopped = sweep(max_errors=100, max_vectors=10**9).rows[-1]
    assert stopped["bit_errors"] >= 100
    assert sweep(max_vectors=stopped["vectors"] - 10).rows[-1]["bit_errors"] < 100


@pytest.mark.parametrize(
    "settings",
    [
        {"algorithms": "amp"},
        {"algorithms": "amp", "model": "rician", "csi_error": 0.1},
        {"algorithms": "zf", "modulation": "16qam"},
        {"algorithms": "zf", "phases": 8},
        {"algorithms": "zf", "subcarriers": 8, "num_taps": 2, "coherence": 2},
    ],
    ids=["psk", "estimated", "qam", "phases", "ofdm"],
)
def test_a_blocks_numbers_do_not_depend_on_the_length_of_its_task(settings):
    defaults = sweep("zf", num_users=8, max_vectors=10).settings
    plan = Plan.of(**defaults | {"model": "rayleigh"} | settings)
    job = plan.jobs()[0]
    # Long enough for NumPy to reuse its temporaries.
    whole = trial.run_blocks(plan, job, 0, 512)
    parts = [trial.run_blocks(plan, job, *task) for task in [(0, 1), (1, 210), (211, 301)]]
    for name in ("errors", "expected_errors", "margins"):
        joined = np.concatenate([getattr(part, name) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, name))


def test_worker_processes_give_the_same_numbers_for_a_users_precoder():
    class Local(onebit.Precoder):
        def solve(self, problem):
            return problem.symbols @ np.linalg.pinv(problem.channel).T

    settings = {"model": "doppler", "max_errors": 300, "max_vectors": 5000}
    alone = sweep(["amp", "wf", Local()], **settings)
    assert sweep(["amp", "wf", Local()], num_workers=3, **settings).rows == alone.rows


def test_memory_does_not_grow_with_the_draws(monkeypatch):
    # Tasks of equal length, whatever the machine's speed.
    monkeypatch.setattr(onebit.sweeps.runner._Lane, "seconds_per_block", lambda lane: 1e-3)
    peaks = []
    for vectors in (20_000, 200_000):
        tracemalloc.start()
        sweep("amp", max_vectors=vectors, progress=False)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 200_000


def test_files_hold_the_rows_the_settings_and_the_plot(tmp_path):
    result = sweep(output=tmp_path / "new" / "run.1", seed=4)
    assert onebit.load_sweep(tmp_path / "new/run.1.json") == result
    stored = json.loads((tmp_path / "new/run.1.json").read_text())
    assert (stored["settings"]["seed"], stored["version"]) == (4, onebit.__version__)
    with open(tmp_path / "new/run.1.csv") as file:
        assert list(csv.DictReader(file)) == [
            {k: str(v) for k, v in r.items()} for r in result.rows
        ]
    assert (tmp_path / "new/run.1.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "new/run.1.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"algorithms": "nl1p:max_iterations=9"},
        {"model": onebit.Fading(correlation=0.1)},
        {"model": np.ones((4, 16))},
        {"snr_db": [5, 16]},
    ],
    ids=lambda change: next(iter(change)),
)
def test_results_of_other_settings_are_not_mixed_in(change, tmp_path):
    sweep(max_vectors=10, output=tmp_path / "run")
    before = (tmp_path / "run.json").read_bytes()
    with pytest.raises(ValueError, match=rf"other settings \({next(iter(change))}\)"):
        sweep(max_vectors=10, output=tmp_path / "run", **change)
    assert (tmp_path / "run.json").read_bytes() == before


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"format": "gr-one', "damaged"),
        ("[1]", "no sweep"),
        ('{"format": "gr-onebit sweep", "format_version": 99}', "upgrade"),
    ],
)
def test_a_foreign_checkpoint_is_left_alone(content, message, tmp_path):
    (tmp_path / "run.json").write_text(content)
    with pytest.raises(ValueError, match=message):
        sweep(output=tmp_path / "run")
    assert (tmp_path / "run.json").read_text() == content


@pytest.mark.parametrize("version", [1, 2])
def test_a_checkpoint_of_each_format_resumes_to_the_same_counts(version, tmp_path):
    (tmp_path / "run.json").write_bytes(
        (ROOT / f"tests/data/sweep-format-{version}.json").read_bytes()
    )
    stored = onebit.load_sweep(tmp_path / "run")
    assert "unfinished" in repr(stored)
    resumed, afresh = (
        sweep("mrt", max_vectors=8000, output=tmp_path / name) for name in ("run", "new")
    )
    assert np.array_equal(resumed.curve("mrt"), afresh.curve("mrt"))
    for column in ("information_rate", "evm"):
        if version == 1:
            assert stored.to_pandas()[column].isna().all()
            assert np.isnan(resumed.curve("mrt", column)).all()
        else:
            assert resumed.curve("mrt", column) == pytest.approx(afresh.curve("mrt", column))
    assert onebit.load_sweep(tmp_path / "run").versions == list(
        dict.fromkeys([stored.version, onebit.__version__])
    )
    assert (tmp_path / "new.rate.png").exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"num_users": [2, 3]}, "snr_db and num_users each have several values"),
        ({"algorithms": ["zf", "zf"]}, "distinct labels"),
        ({"algorithms": "amp:effort=max"}, "effort must be"),
        ({"snr_db": []}, "snr_db must be"),
        ({"model": np.ones((2, 16))}, "num_users must be at most 2"),
    ],
)
def test_bad_settings_fail_before_any_work(settings, message):
    with pytest.raises(ValueError, match=message):
        sweep(**settings)


def test_the_command_loads_a_users_precoder_and_reads_ranges(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from gnuradio import onebit\n"
        "class Matched(onebit.Precoder):\n"
        "    def solve(self, problem): return problem.symbols @ problem.channel.conj()\n"
    )
    line = "ber --algorithms mrt,mine.Matched --snr -5:5:5 --users 2 --max-vectors 50"
    command(line, cwd=tmp_path)
    result = onebit.load_sweep(tmp_path / "ber.json")
    assert result.settings["snr_db"] == [-5, 0, 5]
    assert np.array_equal(result.curve("mrt"), result.curve("Matched"))


def test_a_crossing_is_interpolated_on_the_logarithm():
    rows = [{"algorithm": "a", "snr_db": x, "expected_ber": y} for x, y in [(8, 1e-3), (10, 1e-5)]]
    assert crossing(rows, "a", "snr_db", 1e-4) == pytest.approx(9)
    assert crossing(rows, "a", "snr_db", 1e-6) == np.inf


PROMPT = """
import numpy as np
from gnuradio import onebit
POWER, CALLS = 1, []
def weights(H): return H.conj() * abs(H) ** POWER
class Base(onebit.Precoder):
    def solve(self, problem):
        CALLS.append(1)
        self._count = len(CALLS)
        return problem.symbols @ weights(problem.channel) + self._bias
class Mine(Base):
    def __init__(self): self._bias = 0.1
"""


@pytest.mark.parametrize(
    "edit",
    [
        ("POWER, CALLS = 1", "POWER, CALLS = 2"),
        ("conj() *", "conj() /"),
        (") + self", ") - self"),
        ("0.1", "0.2"),
    ],
)
def test_code_edited_at_a_prompt_does_not_get_its_old_results_back(edit, tmp_path):
    cell = {"__name__": "__main__"}
    exec(PROMPT, cell)
    first = sweep(precoder := cell["Mine"](), output=tmp_path / "run")
    assert sweep(precoder, output=tmp_path / "run").tallies == first.tallies
    exec("\n\n" + PROMPT, cell)
    assert sweep(cell["Mine"](), output=tmp_path / "run").tallies == first.tallies
    exec(PROMPT.replace(*edit), cell)
    with pytest.raises(ValueError, match=r"other settings \(algorithms\)"):
        sweep(cell["Mine"](), output=tmp_path / "run")


def test_a_users_precoder_resumes_from_a_file_without_its_logic(tmp_path):
    first, path = sweep(MatchedFilter(), output=tmp_path / "run"), tmp_path / "run.json"
    older, count = re.subn(r',\s*"logic of [^:]*: "\w+"', "", path.read_text())
    path.write_text(older)
    assert count == 1
    assert sweep(MatchedFilter(), output=tmp_path / "run").tallies == first.tallies


def test_labels_stay_text(tmp_path):
    labels = [r"$\bm{x}$", "_baseline", "=1+1", r"$\ell_1$"]
    result = sweep(dict.fromkeys(labels, "zf"), output=tmp_path / "run")
    texts = result.figure().axes[0].get_legend().get_texts()
    assert [text.get_text() for text in texts] == [*labels, "analytic"]
    assert [text.get_parse_math() for text in texts[::3]] == [False, True]
    assert "\n'=1+1," in (tmp_path / "run.csv").read_text()
    assert list(onebit.load_sweep(tmp_path / "run").settings["algorithms"]) == labels

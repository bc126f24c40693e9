# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import dataclasses
import inspect
import json

import numpy as np
import pytest
from gnuradio import onebit
from support import (
    ROOT,
)
from support import small_sweep as sweep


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


@pytest.mark.parametrize("name", ["1", "2", "2-qam", "3", "4"])
def test_a_file_of_each_format_opens_whole_and_is_never_added_to(name, tmp_path, unplotted_sweeps):
    content = (ROOT / f"tests/data/sweep-format-{name}.json").read_bytes()
    (tmp_path / "run.json").write_bytes(content)
    document = json.loads(content)
    stored = onebit.load_sweep(tmp_path / "run")
    assert stored.tallies == document["tallies"]
    assert stored.settings.items() >= document["settings"].items()
    for row, written in zip(stored.rows, document["rows"], strict=True):
        assert row.items() >= written.items()
    assert stored.to_pandas()["evm"].isna().all() == (name == "1")
    assert ("scale: told" in stored.figure().axes[0].get_title()) == (name == "2-qam")
    assert stored.axis == "snr_db" and stored.curve(stored.rows[0]["algorithm"]).all()
    assert ("qam_scale" in stored.summary()[0]) == name.endswith(("qam", "3"))

    with pytest.raises(ValueError, match="another version of gr-onebit|other settings"):
        sweep("mrt", max_vectors=8000, output=tmp_path / "run")
    assert (tmp_path / "run.json").read_bytes() == content
    stored.save(tmp_path / "copy")
    assert onebit.load_sweep(tmp_path / "copy") == stored


def test_the_plot_is_analytic_below_10_errors():
    result = sweep("zf")
    for row, errors in zip(result.rows, (10, 9), strict=True):
        row |= {"bit_errors": errors, "ber": 2e-3, "expected_ber": 1e-3}
    hollow, counted = (line.get_ydata() for line in result.figure().axes[0].lines[:2])
    np.testing.assert_array_equal([hollow, counted], [[2e-3, 1e-3], [2e-3, np.nan]])


def test_labels_stay_text(tmp_path):
    labels = [r"$\bm{x}$", "_baseline", "=1+1", r"$\ell_1$"]
    result = sweep(dict.fromkeys(labels, "zf"), output=tmp_path / "run")
    texts = result.figure().axes[0].get_legend().get_texts()
    assert [text.get_text() for text in texts] == labels
    assert [text.get_parse_math() for text in texts[::3]] == [False, True]
    assert "\n'=1+1," in (tmp_path / "run.csv").read_text()
    assert list(onebit.load_sweep(tmp_path / "run").settings["algorithms"]) == labels


def test_a_result_describes_itself():
    result = sweep(["zf", "mrt"], snr_db=10, num_users=[2, 4])
    result.tallies[:] = [{"seconds": 3, "solver_seconds": 1}, {"seconds": 5, "solver_seconds": 1}]
    assert (result.axis, result.solver_share) == ("num_users", 0.25)
    assert repr(result) == "<SweepResult: zf, mrt against num_users, 4 rows>"
    page = result._repr_html_()
    assert page.startswith("<p>SweepResult: zf, mrt against num_users, 4 rows</p><img")
    assert (page.count("<tr>"), page.count("<th>num_users</th>")) == (5, 1)
    empty = dataclasses.replace(sweep("zf", snr_db=10), rows=[], tallies=[], complete=False)
    assert repr(empty) == "<SweepResult: zf against snr_db, 0 rows; unfinished>"
    assert (empty.solver_share, empty._repr_html_()) == (0, None)


def test_the_defaults_are_those_in_the_manual():
    defaults = inspect.signature(onebit.sweep).parameters
    expected = {"num_users": 32, "num_antennas": 128, "max_errors": 1000, "max_vectors": 10_000}
    expected |= {"snr_db": range(0, 21, 2), "seed": 0, "num_workers": 0, "overwrite": False}
    assert {name: defaults[name].default for name in expected} == expected

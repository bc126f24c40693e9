# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses
import json

import pytest
from gnuradio import onebit
from gnuradio.onebit.cli import main
from gnuradio.onebit.studies import paper
from gnuradio.onebit.studies.benchmark import cpu_time

# The fewest points that the claims refer to, on links small enough to take seconds.
SMALL_SNR_STUDY = {"num_users": 2, "num_antennas": 8, "snr_db": [10, 26]}
SMALL_STUDIES = {
    "users": {"num_users": [2, 40], "num_antennas": 40},
    "csi-error": {"num_users": 2, "num_antennas": 8, "csi_error": [0, 0.1]},
}


@pytest.fixture
def small_studies(monkeypatch, unplotted_sweeps):
    studies = [
        dataclasses.replace(
            study, settings=study.settings | SMALL_STUDIES.get(study.name, SMALL_SNR_STUDY)
        )
        for study in paper.STUDIES
    ]
    monkeypatch.setattr(paper, "STUDIES", studies)
    sizes = {"num_antennas": [(2, 8), (2, 16)], "num_users": [(1, 8), (2, 8)]}
    monkeypatch.setattr(cpu_time, "_SIZES", sizes)
    return studies


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_paper_writes_each_plot_and_reports_the_claims_that_it_prints(
    small_studies, tmp_path, capsys
):
    assert main(["paper", "--vectors=2", "--seed=5", "--workers=1", f"--output={tmp_path}"]) == 0

    plots = {path.stem for path in tmp_path.glob("*.png")}
    assert plots == {"cpu-time", *(study.name for study in small_studies)}
    sweeps = [onebit.load_sweep(path) for path in tmp_path.glob("sweeps/*.json")]
    assert {(sweep.complete, sweep.settings["seed"]) for sweep in sweeps} == {(True, 5)}
    native = onebit.load_sweep(tmp_path / "sweeps/users-native").settings["algorithms"]
    assert native["nl1p"]["retry"] is native["anl1p"]["retry"] is False
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["format_version"], report["vectors"], report["seed"]) == (1, 2, 5)
    assert len(report["claims"]) == 14
    printed = capsys.readouterr().out
    for claim in report["claims"]:
        assert f"{claim['holds']}  {claim['claim']}\n     {claim['measured']}\n" in printed
    assert "With 2 vectors a point, close verdicts can go either way." in printed


def test_a_second_run_replaces_its_own_report_and_no_other(tmp_path):
    for number in range(2):
        with paper.open_folder(tmp_path, overwrite=False) as folder:
            folder.save_report({"run": number})
    (tmp_path / "users.pdf").write_text("a figure of my own")
    assert main(["paper", "--vectors=2", f"--output={tmp_path}"]) == 2
    assert (tmp_path / "users.pdf").read_text() == "a figure of my own"
    assert json.loads((tmp_path / "report.json").read_text()) == {"run": 1}

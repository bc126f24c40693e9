# SPDX-License-Identifier: GPL-3.0-or-later
import os
import re
import sys

import pytest
import yaml
from support import ROOT, run

HOLD_THE_GIL = "ctypes.PyDLL(None).sleep(1000)"


@pytest.mark.parametrize("workers", [0, 1])
def test_a_test_that_hangs_with_the_gil_is_ended_and_named(workers, tmp_path):
    (tmp_path / "test_it.py").write_text(f"import ctypes\ndef test_hangs(): {HOLD_THE_GIL}\n")
    path = {"PYTHONPATH": str(ROOT / "tests")}
    line = [sys.executable, "-m", "pytest", "-p", "time_limit", "--timeout=1", f"-n{workers}"]
    done = run(*line, cwd=tmp_path, env=os.environ | path, check=False)
    assert done.returncode == 1
    assert "Timeout (0:00:01)" in done.stderr and "in test_hangs" in done.stderr


def test_the_workflow_outlasts_the_steps_that_it_runs():
    steps = re.findall(r"^step (\d+)m", (ROOT / ".ci/run").read_text(), re.MULTILINE)
    workflow = yaml.safe_load((ROOT / ".github/workflows/ci.yml").read_text())
    assert 0 < sum(map(int, steps)) < workflow["jobs"]["checks"]["timeout-minutes"]

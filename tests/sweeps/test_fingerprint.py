# SPDX-License-Identifier: GPL-3.0-or-later
import re

import numpy as np
import pytest
from gnuradio import onebit
from support import MatchedFilter
from support import small_sweep as sweep

pytestmark = pytest.mark.usefixtures("unplotted_sweeps")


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

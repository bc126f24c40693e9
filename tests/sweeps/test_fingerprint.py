# SPDX-License-Identifier: GPL-3.0-or-later
import array
import collections
import dataclasses
import functools
import shutil
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.sweeps.fingerprint import _is_installed, _our_code, fingerprint
from scipy import interpolate, sparse
from support import ROOT, MatchedFilter, gaussian, numbers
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
    with pytest.raises(ValueError, match="another version of your precoder"):
        sweep(cell["Mine"](), output=tmp_path / "run")


class Learned(onebit.Precoder):
    def __init__(self, model=None):
        self._model = model

    def train(self, model):
        self._model = model
        return self

    def solve(self, problem):
        # The model matters only in rare cases, which the first block does not show.
        return problem.symbols @ problem.channel.conj()


class Slotted:
    __slots__ = ("weight",)

    def __init__(self, weight):
        self.weight = weight


HOLDERS = {
    "a library's callable": lambda n: interpolate.interp1d([0, 1], [0, n]),
    "a sparse matrix": lambda n: sparse.eye(3, format="csr") * n,
    "a long array in a namespace": lambda n: SimpleNamespace(w=np.r_[[0] * 999, n, [0] * 999]),
    "an array of objects": lambda n: np.array([None, n]),
    "a generator of numbers": np.random.default_rng,
    "a library's closure": lambda n: np.vectorize(lambda x: x + n),
    "a cached function": lambda n: functools.cache(lambda: n),
    "a bound method": lambda n: np.full(3, n).dot,
    "a partial": lambda n: functools.partial(np.clip, a_max=n),
    "slots": Slotted,
    "deep lists": lambda n: [[[[[[[[n]]]]]]]],
    "a set beside a lock": lambda n: ({"a", "b", (n,)}, threading.Lock()),
    "a queue": lambda n: collections.deque([n]),
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_any_object_that_a_precoder_holds_counts(holder, tmp_path):
    make = HOLDERS[holder]
    path = tmp_path / "run.json"
    first = sweep(Learned().train(make(1)), output=path)
    assert sweep(Learned().train(make(1)), output=path).tallies == first.tallies
    before = path.read_bytes()
    with pytest.raises(ValueError, match="another version of your precoder"):
        sweep(Learned().train(make(2)), output=path)
    assert path.read_bytes() == before


def test_a_state_that_cannot_be_read_is_never_taken_for_the_same(tmp_path):
    precoder = Learned(weight for weight in (1, 2))
    result = sweep(precoder, output=tmp_path / "run")
    with pytest.raises(ValueError, match="state of its generator cannot be compared"):
        sweep(precoder, output=tmp_path / "run")
    result.save(tmp_path / "run")


@pytest.mark.parametrize("part", ["algorithms", "model"])
def test_a_changed_file_that_the_code_reads_is_found(part, tmp_path):
    weights = tmp_path / "weights.npy"
    path = tmp_path / "run.json"

    class Reading(MatchedFilter):
        def solve(self, problem):
            return super().solve(problem) * np.load(weights)

    class Shadowed(onebit.ChannelModel):
        def draws(self, num_users, num_antennas, rng, first):
            while True:
                channel = gaussian(rng, num_users, num_antennas) * np.load(weights)
                yield channel, channel

    own = {"algorithms": Reading(), "model": Shadowed()}
    settings = {"algorithms": "zf", part: own[part], "output": path}
    np.save(weights, 1)
    first = sweep(**settings)
    assert sweep(**settings).tallies == first.tallies
    np.save(weights, 2j)
    before = path.read_bytes()
    with pytest.raises(ValueError, match="holds other numbers than"):
        sweep(**settings)
    assert path.read_bytes() == before
    afresh = sweep(**settings | {"output": None})
    assert numbers(sweep(**settings, overwrite=True)) == numbers(afresh) != numbers(first)


def test_a_precoder_that_fills_a_cache_resumes_after_ctrl_c(tmp_path):
    class Caching(MatchedFilter):
        def __init__(self):
            self._seen = []

        def solve(self, problem):
            self._seen.append(problem.channel)
            if len(self._seen) == 20:
                raise KeyboardInterrupt
            return super().solve(problem)

    precoder = Caching()
    with pytest.raises(KeyboardInterrupt):
        sweep({"mrt": precoder}, output=tmp_path / "run")
    assert numbers(sweep({"mrt": precoder}, output=tmp_path / "run")) == numbers(sweep("mrt"))


def test_another_build_of_one_version_is_not_mixed_in(tmp_path):
    dataclasses.replace(sweep("zf"), our_code="another").save(tmp_path / "run")
    with pytest.raises(ValueError, match="another version of gr-onebit"):
        sweep("zf", output=tmp_path / "run")


@pytest.mark.parametrize("source", ["phy/modulation.py", "phy/receiver/soft.py", "sweeps/trial.py"])
def test_our_hash_covers_the_sources_in_subfolders_too(tmp_path, source):
    package = shutil.copytree(ROOT / "python/onebit", tmp_path / "onebit")
    before = _our_code(package)
    (package / source).write_text("")
    assert _our_code(package) != before


def test_a_closure_with_an_empty_cell_and_a_plain_array_can_be_read():
    def refers_to_later():
        return later

    assert not fingerprint([Learned([refers_to_later, array.array("b", [1])])]).unreadable
    later = None
    # Equal numbers in another type are another state.
    assert fingerprint([Learned(array.array("b", [1]))]) != fingerprint(
        [Learned(array.array("h", [1]))]
    )


@pytest.mark.parametrize("file", ["lone.py", "package/__init__.py"])
def test_a_module_counts_as_installed_beside_pips_records(file, tmp_path, monkeypatch):
    folder = tmp_path / "target"
    folder.mkdir()
    monkeypatch.setitem(sys.modules, "mine", SimpleNamespace(__file__=str(folder / file)))
    assert not _is_installed.__wrapped__("mine")
    (folder / "mine-1.0.dist-info").mkdir()
    assert _is_installed.__wrapped__("mine")


def test_another_version_of_a_library_is_another_state(monkeypatch):
    before = fingerprint([Learned(interpolate.interp1d)])
    assert fingerprint([Learned(interpolate.interp1d)]) == before
    monkeypatch.setattr(sys.modules["scipy"], "__version__", "another")
    assert fingerprint([Learned(interpolate.interp1d)]) != before

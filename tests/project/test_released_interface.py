# SPDX-License-Identifier: GPL-3.0-or-later
"""What was written against any release keeps working. The files in data/ never change."""

import json
import sys
import tarfile
from pathlib import Path

import interface
import pytest
from support import ROOT, run

RELEASES = sorted(path.stem.partition("-")[2] for path in ROOT.glob("tests/data/interface-*.json"))


@pytest.fixture(scope="module")
def today():
    return interface.describe()


@pytest.fixture(params=RELEASES)
def released(request):
    return json.loads((ROOT / f"tests/data/interface-{request.param}.json").read_text())


def accepts_every_call(new, old):
    new, old = (signature.split(" | ") if signature else [] for signature in (new, old))
    positional = [parameter for parameter in old if parameter[0] != "*"]
    return (
        new[: len(positional)] == positional
        and set(old) <= set(new)
        and all("=" in added or added.startswith("**") for added in set(new) - set(old))
    )


@pytest.mark.parametrize("new", ["b=1 | a", "a | b=2", "a", "a | b=1 | c", "a | c=0 | b=1"])
def test_a_changed_signature_is_noticed(new):
    assert accepts_every_call("a | b=1 | c=0", "a | b=1")
    assert not accepts_every_call(new, "a | b=1")


def test_functions_classes_and_methods_take_the_released_calls(released, today):
    assert set(released["algorithms"]) <= set(today["algorithms"])
    for name, old in released["callables"].items():
        assert accepts_every_call(today["callables"][name], old), name


@pytest.mark.parametrize("kind", ["grc", "flags"])
def test_grc_blocks_and_commands_keep_their_parameters_and_defaults(kind, released, today):
    for name, old in released[kind].items():
        assert {key: today[kind][name].get(key, "gone") for key in old} == old, name


def examples_of(release):
    with tarfile.open(ROOT / f"tests/data/examples-{release}.tar.gz") as archive:
        return {Path(entry.name).name: archive.extractfile(entry).read() for entry in archive}


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_examples_compile_and_run(release, tmp_path):
    """Those that are unchanged in a later release, or today, are tested there."""
    later = {path.read_bytes() for path in ROOT.glob("examples/*.grc")}
    for newer in RELEASES[RELEASES.index(release) + 1 :]:
        later.update(examples_of(newer).values())
    examples = examples_of(release)
    assert len(examples) >= 13
    for name in (name for name, content in examples.items() if content not in later):
        (tmp_path / name).write_bytes(examples[name])
    if changed := sorted(tmp_path.glob("*.grc")):
        run("grcc", "-o", tmp_path, *changed)
    for path in changed:
        assert path.with_suffix(".py").exists()
        if path.stem in ("qam", "ofdm", "own_precoder"):
            assert " errors in " in run(sys.executable, path.with_suffix(".py")).stdout

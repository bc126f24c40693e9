# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep replaces only what is its own."""

import dataclasses
import json

import pytest
from gnuradio import onebit
from gnuradio.onebit.sweeps.storage import files_of, open_storage
from support import small_sweep


def sweep(path, **settings):
    return small_sweep("zf", output=path, **settings)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", [path.name for path in files_of("run")])
def test_a_strangers_file_stays_unless_told(name, tmp_path, unplotted_sweeps):
    (tmp_path / name).write_text("algorithm, by Matplotlib")
    with pytest.raises(ValueError, match=name):
        sweep(tmp_path / "run")
    assert contents(tmp_path) == {name: b"algorithm, by Matplotlib"}
    assert sweep(tmp_path / "run", overwrite=True) == onebit.load_sweep(tmp_path / "run")


def test_it_replaces_its_own_files_until_one_is_edited(tmp_path):
    result = sweep(tmp_path / "run")
    assert sweep(tmp_path / "run") == result
    assert len(contents(tmp_path)) == 6
    result.figure().savefig(tmp_path / "run.pdf", transparent=True)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match="run.pdf exists"):
        sweep(tmp_path / "run")
    assert contents(tmp_path) == before


def test_a_kill_between_the_checkpoint_and_the_table_leaves_no_stranger(tmp_path, unplotted_sweeps):
    result = small_sweep("zf")
    dataclasses.replace(result, rows=result.rows[:1]).save(tmp_path / "run")
    earlier = (tmp_path / "run.csv").read_bytes()
    result.save(tmp_path / "run")
    (tmp_path / "run.csv").write_bytes(earlier)
    assert sweep(tmp_path / "run") == result


def test_a_sweep_that_kept_no_hashes_resumes_beside_its_files(tmp_path):
    result = sweep(tmp_path / "run")
    (tmp_path / "run.json").write_text(json.dumps(result.document()))
    assert sweep(tmp_path / "run") == result
    (tmp_path / "run.json").write_text(json.dumps(result.document()))
    (tmp_path / "run.csv").write_text("1+2j,3-4j")
    with pytest.raises(ValueError, match="run.csv exists"):
        sweep(tmp_path / "run")


def test_save_replaces_neither_another_sweep_nor_a_later_stage(tmp_path, unplotted_sweeps):
    result = sweep(tmp_path / "run")
    other = small_sweep("mrt")
    with pytest.raises(ValueError, match="other settings"):
        other.save(tmp_path / "run")
    with pytest.raises(ValueError, match="later stage"):
        dataclasses.replace(result, rows=[]).save(tmp_path / "run")
    assert onebit.load_sweep(tmp_path / "run") == result
    other.save(tmp_path / "run", overwrite=True)
    assert onebit.load_sweep(tmp_path / "run") == other


def test_two_sweeps_never_share_a_name_even_when_told_to_overwrite(tmp_path):
    with (
        open_storage(tmp_path / "run", {}, False),
        pytest.raises(ValueError, match="being written"),
    ):
        sweep(tmp_path / "run", overwrite=True)
    assert contents(tmp_path) == {}

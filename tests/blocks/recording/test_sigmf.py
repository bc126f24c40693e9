# SPDX-License-Identifier: GPL-3.0-or-later
import json
import shutil
import signal
import sys
import tarfile
import tracemalloc

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.blocks.recording.reader import Recording
from support import (
    ROOT,
    gaussian,
    limit_chunks,
    matrices,
    offsets,
    run,
    running,
    source,
    tag,
    wait_until,
)

VECTORS = gaussian(np.random.RandomState(0), 50, 3)
MATRIX = gaussian(np.random.RandomState(1), 2, 3)
TAGS = [
    tag(0, "channel", MATRIX),
    tag(0, "csi", 2 * MATRIX),
    tag(7, "note", pmt.to_pmt({"run": (1, 2.5)})),
    tag(49, "channel", -MATRIX),
]


def record(path, tags=TAGS, overwrite=False):
    feed(onebit.sigmf_sink(3, path, 1e6, overwrite=overwrite), tags)


def feed(sink, tags=TAGS):
    graph = gr.top_block()
    graph.connect(source(VECTORS, tags), sink)
    with limit_chunks(9, sink):
        graph.run()


def replay(path, items=10**6, **keywords):
    graph = gr.top_block()
    sink = blocks.vector_sink_c(3)
    origin = onebit.sigmf_source(3, path, **keywords)
    graph.connect(origin, blocks.head(24, items), sink)
    with limit_chunks(11, origin):
        graph.run()
    return np.array(sink.data(), "c8").reshape(-1, 3), sink.tags()


def assert_replays_whole(path):
    vectors, tags = replay(path)
    assert vectors.tobytes() == VECTORS.tobytes()
    for found, sent in zip(tags, TAGS, strict=True):
        assert (found.offset, str(found.key)) == (sent.offset, str(sent.key))
        assert pmt.serialize_str(found.value) == pmt.serialize_str(sent.value)


def test_a_recording_is_valid_sigmf_and_replays_bit_for_bit(tmp_path):
    record(tmp_path / "run.1")
    run("sigmf_validate", *tmp_path.glob("*.sigmf-meta"))
    theirs = sigmf.sigmffile.fromfile(str(tmp_path / "run.1.sigmf-meta"))
    assert np.array_equal(theirs.read_samples(), VECTORS)
    assert theirs.get_global_field("core:sample_rate") == 1e6
    assert_replays_whole(tmp_path / "run.1.sigmf-meta")


def test_a_recording_of_format_1_replays():
    assert_replays_whole(ROOT / "tests/data/recording-format-1")


def test_repeating_repeats_the_tags(tmp_path):
    record(tmp_path / "run")
    vectors, tags = replay(tmp_path / "run", 150, repeat=True)
    assert np.array_equal(vectors, np.tile(VECTORS, (3, 1)))
    assert offsets(tags, "csi") == [0, 50, 100]


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("run.sigmf-data", lambda old: old[:-5], "cut off within an item, at byte 1,195"),
        ("run.sigmf-data", lambda old: old[:-24], "do not match their checksum"),
        ("run.sigmf-data", lambda old: b"\1" + old[1:], "do not match their checksum"),
        ("run.sigmf-data", None, "is missing"),
        ("run.sigmf-meta", None, "is missing"),
        ("run.sigmf-meta", lambda old: old[:-40], "is damaged"),
        ("run.sigmf-meta", lambda old: old.replace(b"core:datatype", b"x"), "is damaged"),
        ("run.sigmf-meta", lambda old: old.replace(b": 49", b": 48"), "tags do not match"),
        ("run-channels.sigmf-data", lambda old: old[::-1], "do not match their checksum"),
        ("run-channels.sigmf-data", None, "is missing"),
    ],
)
def test_damage_gets_a_clear_error(name, damage, message, tmp_path):
    record(tmp_path / "run")
    if damage:
        (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    else:
        (tmp_path / name).unlink()
    with pytest.raises(ValueError, match=f"{name}.* {message}"):
        onebit.sigmf_source(3, tmp_path / "run")


def test_a_recording_of_a_newer_major_version_asks_for_an_upgrade(tmp_path):
    record(tmp_path / "run")
    meta = tmp_path / "run.sigmf-meta"
    document = json.loads(meta.read_text())
    document["global"]["core:extensions"][0]["version"] = "2.0.0"
    meta.write_text(json.dumps(document))
    with pytest.raises(ValueError, match=r"format 2\.0\.0; upgrade"):
        onebit.sigmf_source(3, tmp_path / "run")


def test_another_recordings_channels_or_antennas_are_refused(tmp_path):
    record(tmp_path / "a")
    record(tmp_path / "b", TAGS[1:])
    with pytest.raises(ValueError, match="num_antennas must be 3"):
        onebit.sigmf_source(4, tmp_path / "a")
    for ending in ("data", "meta"):
        shutil.copy(
            tmp_path / f"b-channels.sigmf-{ending}", tmp_path / f"a-channels.sigmf-{ending}"
        )
    with pytest.raises(ValueError, match="another recording's"):
        onebit.sigmf_source(3, tmp_path / "a")


def test_nothing_is_replaced_before_the_first_item_and_a_namesake_never(tmp_path):
    record(tmp_path / "run-channels")
    record(tmp_path / "run")
    onebit.sigmf_sink(3, tmp_path / "run", overwrite=True)
    assert_replays_whole(tmp_path / "run")
    files = sorted(tmp_path.iterdir())
    record(tmp_path / "run", overwrite=True)
    assert sorted(tmp_path.iterdir()) == files
    assert_replays_whole(tmp_path / "run")
    assert_replays_whole(tmp_path / "run-channels")


@pytest.mark.parametrize("ending", [".sigmf-meta", ".sigmf-data", ".onebit-tags"])
def test_a_name_that_exists_is_refused(ending, tmp_path):
    (tmp_path / f"run{ending}").write_text("mine")
    with pytest.raises(ValueError, match="never overwritten"):
        record(tmp_path / "run")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_of_two_sinks_that_were_made_at_once_the_later_fails(tmp_path):
    first, second = (onebit.sigmf_sink(3, tmp_path / "run") for _ in range(2))
    feed(first)
    feed(second, [])
    assert "never overwritten" in second.error()
    assert_replays_whole(tmp_path / "run")


def test_a_recording_under_way_is_not_replaced_even_when_told(tmp_path):
    graph = gr.top_block()
    first = onebit.sigmf_sink(3, tmp_path / "run")
    graph.connect(source(VECTORS, repeat=True), blocks.throttle(24, 1e4), first)
    with running(graph):
        wait_until((tmp_path / "run.sigmf-meta").exists)
        feed(second := onebit.sigmf_sink(3, tmp_path / "run", overwrite=True))
    assert (first.error(), "already being written" in second.error()) == ("", True)


def test_a_second_run_spares_a_recording_that_has_taken_its_name(tmp_path):
    feed(first := onebit.sigmf_sink(3, tmp_path / "run"), [])
    for path in tmp_path.iterdir():
        path.rename(path.with_stem("kept"))
    record(tmp_path / "run")
    feed(first, [])
    assert "has changed" in first.error()
    assert_replays_whole(tmp_path / "run")


def test_a_second_run_of_one_sink_appends(tmp_path):
    graph = gr.top_block()
    origin = source(VECTORS, TAGS)
    graph.connect(origin, onebit.sigmf_sink(3, tmp_path / "run"))
    for _ in range(2):
        origin.rewind()
        graph.run()
    vectors, tags = replay(tmp_path / "run")
    assert np.array_equal(vectors, np.tile(VECTORS, (2, 1)))
    assert offsets(tags, "csi") == [0, 50]


@pytest.mark.parametrize("limit", [3001, 100_003, None], ids=["tags fill it", "full", "killed"])
def test_a_recording_that_is_cut_off_replays_every_whole_item_with_its_tags(limit, tmp_path):
    program = f"""
import os, resource, signal
import sys; sys.path.append("blocks/recording")
from test_sigmf import *
from support import matrices, wait_until
graph, origin = gr.top_block(), source(VECTORS, TAGS, repeat=True)
origin.set_max_noutput_items(50)
graph.connect(origin, onebit.sigmf_sink(3, "{tmp_path}/run"))
if {limit}:
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, -1))
    graph.run(50)
else:
    graph.start(50)
    wait_until(lambda: origin.nitems_written(0) > 20_000)
    os.kill(os.getpid(), signal.SIGKILL)
"""
    done = run(sys.executable, "-c", program, cwd=ROOT / "tests", check=False)
    assert "too large" in done.stdout + done.stderr if limit else done.returncode == -signal.SIGKILL
    vectors, tags = replay(tmp_path / "run")
    assert len(vectors) == (tmp_path / "run.sigmf-data").stat().st_size // 24 > 100
    assert np.array_equal(vectors, np.resize(VECTORS, vectors.shape))
    assert offsets(tags, "csi") == list(range(0, len(vectors), 50))
    assert (matrices(tags, "csi", 2, 3) == 2 * MATRIX).all()


def test_an_unfinished_recording_of_format_1_1_replays():
    assert_replays_whole(ROOT / "tests/data/recording-format-1.1")


def foreign(stem, datatype, content, captures=({},), **fields):
    general = {"core:datatype": datatype, "core:num_channels": 3, **fields}
    stem.with_suffix(".sigmf-meta").write_text(
        json.dumps({"global": general, "captures": captures})
    )
    stem.with_suffix(".sigmf-data").write_bytes(content)


@pytest.mark.parametrize(
    ("datatype", "dtype", "zero", "full_scale"),
    [
        ("ci8", "i1", 0, 2**7),
        ("cu8", "u1", 2**7, 2**7),
        ("ci16_le", "<i2", 0, 2**15),
        ("ci16_be", ">i2", 0, 2**15),
        ("cu16_le", "<u2", 2**15, 2**15),
        ("ci32_le", "<i4", 0, 2**31),
        ("cf32_be", ">f4", 0, 1),
        ("cf64_le", "<f8", 0, 1),
    ],
)
def test_other_tools_sample_types_play_at_a_full_scale_of_1(
    datatype, dtype, zero, full_scale, tmp_path
):
    parts = np.array([-1, 0.5, 0, -0.25, 0.75, 0.125])
    foreign(tmp_path / "run", datatype, (parts * full_scale + zero).astype(dtype).tobytes())
    assert replay(tmp_path / "run")[0].tolist() == [parts.view(complex).tolist()]


def test_headers_between_captures_and_trailing_bytes_are_not_samples(tmp_path):
    content = b"H" * 5 + VECTORS[:20].tobytes() + b"H" * 32 + VECTORS[20:].tobytes() + b"T" * 3
    captures = [
        {"core:sample_start": start, "core:header_bytes": size}
        for start, size in [(0, 5), (20, 32)]
    ]
    foreign(tmp_path / "run", "cf32_le", content, captures, **{"core:trailing_bytes": 3})
    assert np.array_equal(replay(tmp_path / "run")[0], VECTORS)


@pytest.mark.parametrize("ending", ["", ".gz", ".xz", ".zip"])
def test_an_archive_plays_with_its_tags(ending, tmp_path):
    (tmp_path / "inside").mkdir()
    record(tmp_path / "inside/run")
    archive = tmp_path / f"packed.sigmf{ending}"
    if ending == ".zip":
        shutil.make_archive(tmp_path / "packed.sigmf", "zip", tmp_path, "inside")
    else:
        with tarfile.open(archive, f"w:{ending[1:]}") as tar:
            tar.add(tmp_path / "inside", "inside")
    assert_replays_whole(archive)
    archive.write_bytes(archive.read_bytes()[:700])
    with pytest.raises(ValueError, match="is damaged"):
        onebit.sigmf_source(3, archive)


def test_a_path_may_start_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    record("~/run")
    assert_replays_whole("~/run.sigmf-meta")
    assert (tmp_path / "run.sigmf-data").exists()


def test_a_dataset_plays_by_its_own_name_even_with_metadata_only(tmp_path):
    fields = {"core:dataset": "capture.cf32", "core:metadata_only": True}
    foreign(tmp_path / "notes", "cf32_le", VECTORS.tobytes(), **fields)
    (tmp_path / "notes.sigmf-data").rename(tmp_path / "capture.cf32")
    for name in ("capture.cf32", "notes"):
        assert np.array_equal(replay(tmp_path / name)[0], VECTORS)
    (tmp_path / "capture.cf32").rename(tmp_path / "stray.cf32")
    with pytest.raises(ValueError, match="says that it has no samples"):
        replay(tmp_path / "notes")
    with pytest.raises(ValueError, match="no .sigmf-meta file describes .* File Source"):
        replay(tmp_path / "stray.cf32")


@pytest.mark.parametrize("folders", [("rx0", "rx1"), ("rx0", "rx0")])
def test_an_archive_with_two_recordings_of_one_name_is_refused(folders, tmp_path):
    (tmp_path / "inside").mkdir()
    record(tmp_path / "inside/run")
    with tarfile.open(tmp_path / "run.sigmf", "w") as tar:
        for folder in folders:
            tar.add(tmp_path / "inside", folder)
    with pytest.raises(ValueError, match=f"holds rx0/run, {folders[1]}/run; unpack it"):
        replay(tmp_path / "run.sigmf")


def collection(folder, lengths=(50, 50, 50), rates=(1e6, 1e6, 1e6)):
    """The columns of VECTORS as the recordings c, b and a, collected by the package sigmf."""
    for name, column, length, rate in zip("cba", VECTORS.T, lengths, rates, strict=True):
        fields = {"core:num_channels": 1, "core:sample_rate": rate, "core:version": "1.2.0"}
        captures = [{"core:sample_start": 0}]
        foreign(folder / name, "cf32_le", column[:length].tobytes(), captures, **fields)
    names = [f"{name}.sigmf-meta" for name in "cba"]
    sigmf.SigMFCollection(names, base_path=folder).tofile(folder / "array", overwrite=True)
    return folder / "array.sigmf-collection"


def test_a_collection_plays_its_recordings_side_by_side(tmp_path):
    file = collection(tmp_path)
    with tarfile.open(tmp_path / "packed.sigmf", "w") as tar:
        tar.add(file, file.name)
        for part in tmp_path.glob("?.sigmf-*"):
            tar.add(part, f"{part.stem}/{part.name}")
    for path in (file, tmp_path / "array", tmp_path / "packed.sigmf"):
        assert np.array_equal(replay(path)[0], VECTORS)
    assert onebit.sigmf_source(3, file).sample_rate() == 1e6
    assert np.array_equal(replay(collection(tmp_path, lengths=(50, 41, 50)))[0], VECTORS[:41])


def test_a_collection_of_recordings_that_do_not_belong_together_is_refused(tmp_path):
    with pytest.raises(ValueError, match="mixes the rates"):
        replay(collection(tmp_path, rates=(1e6, 1e6, 2e6)))
    foreign(tmp_path / "a", "cf32_le", VECTORS.tobytes())
    with pytest.raises(ValueError, match="a.sigmf-meta is damaged: it does not match its hash"):
        replay(tmp_path / "array")


def test_a_rate_that_was_not_given_is_not_invented(tmp_path):
    feed(onebit.sigmf_sink(3, tmp_path / "run"))
    meta = tmp_path / "run.sigmf-meta"
    document = json.loads(meta.read_text())
    assert "core:sample_rate" not in document["global"]
    # Release 1.2 wrote 1 for none.
    for written, read in ((1.0, None), ("2e6", 2e6), ("fast", None)):
        document["global"]["core:sample_rate"] = written
        meta.write_text(json.dumps(document))
        assert onebit.sigmf_source(3, meta).sample_rate() == read


def test_a_read_does_not_copy_the_list_of_captures(tmp_path):
    captures = [{"core:sample_start": n, "core:header_bytes": 2} for n in range(50_000)]
    document = {"global": {"core:datatype": "ci8"}, "captures": captures}
    (tmp_path / "hops.sigmf-meta").write_text(json.dumps(document))
    (tmp_path / "hops.sigmf-data").write_bytes(bytes([9, 9, 64, 0]) * 50_000)
    dataset = Recording(tmp_path / "hops").antennas
    tracemalloc.start()
    values = dataset.read(40_000, 10)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert values.tolist() == [[0.5]] and peak < 50_000

# SPDX-License-Identifier: GPL-3.0-or-later
import shutil

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit
from support import ROOT, gaussian, offsets, run, source, tag

VECTORS = gaussian(np.random.RandomState(0), 50, 3)
MATRIX = gaussian(np.random.RandomState(1), 2, 3)
TAGS = [
    tag(0, "channel", MATRIX),
    tag(0, "csi", 2 * MATRIX),
    tag(7, "note", pmt.to_pmt({"run": (1, 2.5)})),
    tag(49, "channel", -MATRIX),
]


def record(path, tags=TAGS):
    graph = gr.top_block()
    graph.connect(source(VECTORS, tags), onebit.sigmf_sink(3, path, 1e6))
    graph.run(9)


def replay(path, items=10**6, **keywords):
    graph, sink = gr.top_block(), blocks.vector_sink_c(3)
    graph.connect(onebit.sigmf_source(3, path, **keywords), blocks.head(24, items), sink)
    graph.run(11)
    return np.array(sink.data(), "c8").reshape(-1, 3), sink.tags()


def assert_replays_whole(path):
    vectors, tags = replay(path)
    assert vectors.tobytes() == VECTORS.tobytes()
    for found, sent in zip(tags, TAGS, strict=True):
        assert (found.offset, str(found.key)) == (sent.offset, str(sent.key))
        assert pmt.serialize_str(found.value) == pmt.serialize_str(sent.value)


def test_a_recording_is_valid_sigmf_and_replays_bit_for_bit(tmp_path):
    import sigmf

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

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit
from support import (
    gaussian,
    matrices,
    offsets,
    random_symbols,
    source,
    stream,
    tag,
)

QAM = onebit.get_modulation("16qam")


@pytest.mark.parametrize("chunk", [1, 7, 10_000])
def test_qam_blocks_end_at_tags_at_their_length_and_at_the_streams_end(chunk, rng):
    H = gaussian(rng, 2, 2, 16)
    s = QAM.map(rng.integers(16, size=(30, 2)))
    s[5, 1] = 0
    tags = [tag(2, "csi", H[0]), tag(13, "csi", H[1]), tag(14, "note", pmt.PMT_T)]
    x, passed = stream(
        s, onebit.onebit_precoder(2, 16, "16qam", coherence=8), tags=tags, chunk=chunk
    )
    starts = [2, 10, 13, 21, 29]
    assert (len(x), offsets(passed, "qam_scale"), offsets(passed, "note")) == (30, starts, [14])
    for start, end, scale in zip(
        starts, [*starts[1:], 30], matrices(passed, "qam_scale", 2), strict=True
    ):
        block = H[int(start >= 13)], s[start:end]
        assert np.array_equal(x[start:end], onebit.precode(*block, "16qam"))
        assert np.array_equal(scale, onebit.qam_scale(*block, x[start:end], "16qam"))


@pytest.mark.parametrize("chunk", [5, 10_000])
def test_pilots_give_the_qam_scale_where_the_tag_would_be_wrong(chunk):
    labels = np.random.default_rng(2).integers(16, size=(1003, 4), dtype=np.uint8)
    decided, _ = stream(
        labels,
        onebit.qam_mapper(4, "16qam", pilots=4, coherence=25),
        onebit.channel_tagger(4, 64, "unequal", coherence=25),
        onebit.onebit_precoder(4, 64, "16qam", "amp", coherence=25),
        onebit.onebit_dac(64),
        onebit.fading_channel(4, 64, 30),
        blocks.multiply_const_vcc([0.01, 0.3, 2, 50]),
        onebit.qam_decision(4, "16qam", pilots=4, coherence=25),
        chunk=chunk,
        dtype=np.uint8,
    )
    assert np.array_equal(decided, labels)


@pytest.mark.parametrize("chunk", [3, 10_000])
def test_a_blind_decision_keeps_every_item_and_tag_in_place(chunk):
    s = random_symbols("16qam", 130, 2)
    decision = onebit.qam_decision(2, "16qam", coherence=50, blind=True)
    labels, tags = stream(
        s * np.float32(0.01),
        decision,
        tags=[tag(77, "note", pmt.PMT_T)],
        chunk=chunk,
        dtype=np.uint8,
    )
    assert np.array_equal(labels, onebit.get_modulation("16qam").decide(s))
    assert offsets(tags, "note") == [77]


@pytest.mark.parametrize("name", ["16qam", "64qam"])
@pytest.mark.parametrize("label", [0, 5, 15])
@pytest.mark.parametrize("run", [10, 16, 25, 40, 70, 300])
def test_blind_decisions_come_through_a_run_of_equal_labels(name, label, run, rng):
    points = onebit.get_modulation(name)
    labels = rng.integers(points.order, size=(700, 2))
    labels[200 : 200 + run, 0] = label
    received = ([0.3, 7] * (points.map(labels) + 0.01 * gaussian(rng, 700, 2))).astype("c8")
    decision = onebit.qam_decision(2, name, coherence=100, blind=True)
    assert np.array_equal(stream(received, decision, dtype=np.uint8)[0], labels)


@pytest.mark.parametrize("soft", [False, True])
def test_equal_labels_get_the_advice_to_scramble_and_an_idle_user_none(soft, rng):
    def warnings(received):
        graph = gr.top_block()
        said = []
        block = (
            onebit.soft_decision(1, QAM)
            if soft
            else onebit.qam_decision(1, QAM, 0, 100, blind=True)
        )
        block._warn = said.append
        graph.connect(source(received.astype("c8")), block, blocks.null_sink(4 if soft else 1))
        graph.run()
        return "".join(said)

    assert "scramble" in warnings(np.full((100, 1), QAM.points[3]))
    varied = random_symbols("16qam", 3000, 1)
    noise = gaussian(rng, 3000, 1)
    assert warnings(np.vstack([varied, noise, 0 * noise])) == ""

# SPDX-License-Identifier: GPL-3.0-or-later
import time

import numpy as np
from gnuradio import blocks, gr, onebit


def labels(vectors, **settings):
    graph = gr.top_block()
    sink = blocks.vector_sink_b(3)
    graph.connect(onebit.label_source(3, "8psk", vectors, **settings), sink)
    graph.run()
    return np.reshape(sink.data(), (-1, 3))


def test_labels_are_uniform_and_follow_the_seed():
    first = labels(8001)
    assert len(first) == 8001
    np.testing.assert_allclose(np.bincount(first.ravel()), [3000] * 8, rtol=0.06)
    assert np.array_equal(labels(8001), first)
    assert np.mean(labels(8001, seed=1) == first) < 0.14


def test_a_rate_is_never_exceeded():
    started = time.monotonic()
    assert len(labels(300, rate=1000)) == 300
    assert time.monotonic() - started > 0.25

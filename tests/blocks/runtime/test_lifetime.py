# SPDX-License-Identifier: GPL-3.0-or-later
import gc
import weakref

import numpy as np
from gnuradio import blocks, gr, onebit
from support import MatchedFilter, rayleigh, source, stream, tag

(H,), (S,) = rayleigh(3, 10, 8, vectors=100)


def test_a_python_precoder_lives_exactly_as_long_as_its_block():
    precoder = MatchedFilter()
    watched, block = weakref.ref(precoder), onebit.onebit_precoder(3, 10, "8psk", precoder)
    graph, sink = gr.top_block(), blocks.vector_sink_c(10)
    graph.connect(source(S, [tag(0, "csi", H)]), block, sink)
    del precoder, block
    gc.collect()
    graph.run()
    assert np.array_equal(sink.data(), onebit.precode(H, S, "8psk", "mrt").ravel())
    del graph, sink
    gc.collect()
    assert watched() is None


def test_python_blocks_are_freed_after_their_flowgraph():
    block = onebit.onebit_dac(3)
    watched = weakref.ref(block)
    stream(S, block)
    del block
    gc.collect()
    onebit.onebit_dac(1)
    gc.collect()
    assert watched() is None

# SPDX-License-Identifier: GPL-3.0-or-later
import gc
import re
import weakref
from pathlib import Path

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


def test_simulated_radios_give_their_buffers_back_but_serve_again_while_they_are_kept():
    """Buffers are shared memory, of which a whole machine has only 4096 segments."""

    def mappings_after(radios):
        assert len(stream(np.ones((5000, 1), "c8"), radios)[0]) > 4900
        del radios
        for _ in range(2):
            gc.collect()
            onebit.onebit_dac(1)
        return len(re.findall(r" rw-s ", Path("/proc/self/maps").read_text()))

    kept = onebit.simulated_radios(1, 1)
    first, again = mappings_after(kept), mappings_after(kept)
    counts = [mappings_after(onebit.simulated_radios(1, 1)) for _ in range(5)]
    assert first >= again >= counts[-1]

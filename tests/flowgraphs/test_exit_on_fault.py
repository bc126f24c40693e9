# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from support import source


def finished_graph(vectors):
    graph, labels = gr.top_block(), source(np.zeros((vectors, 2), np.uint8))
    graph.counter = onebit.ber_counter(2, "qpsk")
    graph.connect(labels, (graph.counter, 0), blocks.null_sink(gr.sizeof_float))
    graph.connect(labels, (graph.counter, 1))
    graph.run()
    return graph


def test_a_run_that_counted_nothing_is_a_failure():
    onebit.exit_on_fault(finished_graph(10))
    with pytest.raises(SystemExit, match="ber_counter counted nothing"):
        onebit.exit_on_fault(finished_graph(0))

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.closed_loop.feedback import Feedback
from services import free_ports, inbox
from support import source


def finished_graph(vectors):
    graph = gr.top_block()
    labels = source(np.zeros((vectors, 2), np.uint8))
    graph.counter = onebit.ber_counter(2, "qpsk")
    graph.connect(labels, (graph.counter, 0), blocks.null_sink(gr.sizeof_float))
    graph.connect(labels, (graph.counter, 1))
    graph.run()
    return graph


def test_a_run_that_counted_nothing_is_a_failure():
    onebit.exit_on_fault(finished_graph(10))
    with pytest.raises(SystemExit, match="ber_counter counted nothing"):
        onebit.exit_on_fault(finished_graph(0))


def test_a_fault_stops_a_flowgraph_that_would_wait_for_its_network(tmp_path):
    graph = gr.top_block()
    (port,) = free_ports(1)
    graph.listener = onebit.feedback_source(port)
    graph.logger = onebit.channel_logger(1, 2, tmp_path / "H.h5")
    graph.msg_connect(graph.listener, "feedback", graph.logger, "soundings")
    tmp_path.rmdir()
    graph.start()
    onebit.stop_on_fault(graph)
    with inbox() as terminal:
        terminal.sendto(Feedback(7, 0, 0, np.ones(2)).pack(), ("127.0.0.1", port))
    graph.wait()
    with pytest.raises(SystemExit, match="channel_logger failed"):
        onebit.exit_on_fault(graph)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of released stations' frames are still understood. The files never change."""

import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.blocks.closed_loop.messages import bytes_of
from support import ROOT, running, source, wait_until

DATA = ROOT / "tests/data"


@pytest.mark.parametrize("version", [1, 2])
def test_a_terminal_delivers_the_packets_of_a_recorded_station(version):
    samples = np.fromfile(DATA / f"air-format-{version}.ci8", np.int8).astype("f4").view("c8")
    graph, terminal = gr.top_block(), onebit.user_terminal(0, 8, oversampling=2)
    graph.connect(source(samples[:, None] / np.float32(200)), terminal)
    graph.msg_connect(terminal, "data", store := blocks.message_debug(), "store")
    with running(graph):
        wait_until(lambda: store.num_messages() == 2)
    packets = [bytes_of(store.get_message(index)) for index in range(2)]
    assert packets == [b"held since 1.2", bytes(range(256)) * 8]

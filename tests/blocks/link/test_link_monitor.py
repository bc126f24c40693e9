# SPDX-License-Identifier: GPL-3.0-or-later
import math

import numpy as np
import pytest
from gnuradio import gr, onebit
from gnuradio.onebit.flowgraphs.link import Link, LinkSettings
from support import limit_chunks, source


@pytest.mark.parametrize("modulation", ["8psk", "16qam"])
def test_it_counts_what_a_decision_and_a_counter_count(modulation):
    graph, monitor = gr.top_block(), onebit.link_monitor(4, modulation, seconds=3600)
    assert math.isnan(monitor.ber())
    labels = onebit.label_source(4, modulation, 1000)
    graph.connect(labels, monitor)
    graph.connect(
        labels,
        (onebit.qam_mapper if "qam" in modulation else onebit.psk_mapper)(4, modulation),
        onebit.channel_tagger(4, 32),
        onebit.onebit_precoder(4, 32, modulation, "amp"),
        onebit.onebit_dac(32),
        onebit.fading_channel(4, 32, 7),
        (monitor, 1),
    )
    graph.run()
    link = Link(LinkSettings(4, 32, modulation, 7, "amp", 1000))
    link.run_to_end()
    assert monitor.counts() == (link.counter.bit_errors(), link.counter.bits())
    assert 1e-3 < monitor.ber() < 0.1
    assert np.mean(abs(monitor.symbols()) ** 2) == pytest.approx(1, abs=0.2)


def test_old_errors_are_forgotten():
    graph, monitor = gr.top_block(), onebit.link_monitor(1, "bpsk", seconds=0)
    graph.connect(source(np.zeros((100, 1), np.uint8)), monitor)
    graph.connect(source(np.repeat([[-1], [1]], 50, axis=0).astype("c8")), (monitor, 1))
    with limit_chunks(10, monitor):
        graph.run()
    assert monitor.counts() == (0, 10)

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, onebit


def test_the_station_sends_unit_power_and_the_radios_pass_no_tag():
    graph, sinks = gr.top_block(), [blocks.vector_sink_c(8), blocks.vector_sink_c()]
    head = blocks.head(64, 50_000)
    graph.connect(onebit.base_station(1, 8), head, sinks[0])
    tagged = blocks.stream_to_tagged_stream(8, 8, 100, "length")
    graph.connect(head, tagged, onebit.simulated_radios(1, 8, level_range_db=0), sinks[1])
    graph.run()
    assert 8 * np.mean(np.abs(sinks[0].data()) ** 2) == pytest.approx(1, rel=0.01)
    assert not sinks[1].tags()
    steps = np.array(sinks[1].data()) * 2048
    assert np.allclose(steps, steps.round(), atol=0.01)
    assert abs(steps.mean()) == pytest.approx(0.3 * 204.8, rel=0.05)

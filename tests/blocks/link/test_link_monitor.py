# SPDX-License-Identifier: GPL-3.0-or-later
import math

import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.flowgraphs.link import Link, LinkSettings
from support import limit_chunks, logged_warnings, source


@pytest.mark.parametrize("modulation", ["8psk", "16qam"])
def test_it_counts_what_a_decision_and_a_counter_count(modulation):
    graph = gr.top_block()
    monitor = onebit.link_monitor(4, modulation, seconds=3600)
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
    link = Link(LinkSettings(4, 32, modulation, 7, "amp", 1000, told_scale="qam" in modulation))
    link.run_to_end()
    assert monitor.counts() == (link.counter.bit_errors(), link.counter.bits())
    assert 1e-3 < monitor.ber() < 0.1
    assert np.mean(abs(monitor.symbols()) ** 2) == pytest.approx(1, abs=0.2)


def test_old_errors_are_forgotten():
    graph = gr.top_block()
    monitor = onebit.link_monitor(1, "bpsk", seconds=0)
    graph.connect(source(np.zeros((100, 1), np.uint8)), monitor)
    graph.connect(source(np.repeat([[-1], [1]], 50, axis=0).astype("c8")), (monitor, 1))
    with limit_chunks(10, monitor):
        graph.run()
    assert monitor.counts() == (0, 10)


def warnings_of(capfd, modulation, items, delays=(0, 0), received_seed=0):
    graph = gr.top_block()
    monitor = onebit.link_monitor(2, modulation)
    sent = onebit.label_source(2, modulation, items)
    received = onebit.label_source(2, modulation, items, seed=received_seed)
    mapper = (onebit.qam_mapper if "qam" in modulation else onebit.psk_mapper)(2, modulation)
    graph.connect(sent, blocks.delay(2, delays[0]), monitor)
    graph.connect(received, mapper, blocks.delay(16, delays[1]), (monitor, 1))
    graph.run()
    return logged_warnings(capfd)


@pytest.mark.parametrize(
    ("early", "delays", "cured"),
    [("sent labels", (3, 40), (40, 40)), ("received values", (37, 0), (37, 37))],
)
def test_it_names_the_delay_that_aligns_its_inputs(early, delays, cured, capfd):
    (message,) = warnings_of(capfd, "qpsk", 1000, delays)
    assert f"the {early} come 37 items early; put a Delay of 37" in message
    assert warnings_of(capfd, "qpsk", 1000, cured) == []


def test_it_says_when_its_inputs_come_from_different_sources(capfd):
    (message,) = warnings_of(capfd, "qpsk", 1000, received_seed=1)
    assert "nothing in common" in message


def test_it_misses_the_qam_scale_in_a_short_run_too(capfd):
    (message,) = warnings_of(capfd, "16qam", 50)
    assert "no 'qam_scale' tag" in message


def test_it_counts_and_shows_one_user_alone():
    received = np.tile(np.complex64([1, -1 + 0.1j, 1]), (100, 1))
    monitor = onebit.link_monitor(3, "bpsk", seconds=3600, shown_user=1)
    for user, counts in ((1, (100, 100)), (0, (0, 100)), (None, (100, 300))):
        graph = gr.top_block()
        graph.connect(source(np.zeros((100, 3), np.uint8)), monitor)
        graph.connect(source(received), (monitor, 1))
        if user != 1:
            monitor.set_shown_user(user)
        graph.run()
        assert monitor.counts() == counts
        assert (np.sum(monitor.symbols().real < 0), len(monitor.symbols())) == counts
    with pytest.raises(ValueError, match="shown_user .*0 to 2"):
        monitor.set_shown_user(3)

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from support import (
    limit_chunks,
    source,
)

LABELS = np.random.default_rng(0).integers(8, size=(1003, 4), dtype=np.uint8)


def count(decided, chunk=10_000, **keywords):
    graph = gr.top_block()
    counter = onebit.ber_counter(4, "8psk", **keywords)
    running = blocks.vector_sink_f()
    graph.connect(source(LABELS), (counter, 0), running)
    graph.connect(source(decided), (counter, 1))
    with limit_chunks(chunk, counter):
        graph.run()
    return counter, np.array(running.data())


def with_errors():
    decided = LABELS.copy()
    decided[::10, 1] ^= 0b101
    decided[-1, 3] ^= 0b001
    return decided


def test_counter_counts_in_total_and_for_each_user():
    counter, running = count(with_errors(), chunk=33)
    assert (counter.bits(), counter.bit_errors()) == (1003 * 12, 203)
    assert (counter.symbols(), counter.symbol_errors()) == (1003 * 4, 102)
    assert counter.user_bit_errors().tolist() == [0, 202, 0, 1]
    assert counter.user_symbol_errors().tolist() == [0, 101, 0, 1]
    assert counter.user_ber()[1] == 202 / 3009
    assert counter.interval()[0] < counter.ber() == 203 / 12036 < counter.interval()[1]
    np.testing.assert_allclose(running[[0, 9, -1]], [2 / 12, 2 / 120, 203 / 12036], rtol=1e-6)
    counter.reset()
    assert (counter.bits(), counter.status(), counter.interval()) == (0, "BER: no data", (0, 1))
    assert np.isnan([counter.ber(), counter.ser(), *counter.user_ber()]).all()


def test_counters_window_forgets_old_errors():
    _, running = count(with_errors(), chunk=3, window=5)
    np.testing.assert_allclose(running[[1, 10, 14, 15]], [2 / 24, 2 / 60, 2 / 60, 0], rtol=1e-6)


@pytest.mark.parametrize("chunk", [1, 13, 10_000])
def test_counter_stops_at_the_same_item_for_any_chunk(chunk):
    counter, _ = count(with_errors(), chunk, max_errors=7)
    assert (counter.vectors(), counter.bit_errors()) == (31, 8)

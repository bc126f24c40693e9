# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from support import exact_soft_bits, gaussian, limit_chunks, source


def soft_decisions(received, *arguments, chunk=10_000, **keywords):
    graph = gr.top_block()
    sink = blocks.vector_sink_f(received.shape[1])
    block = onebit.soft_decision(received.shape[1], *arguments, **keywords)
    graph.connect(source(received.astype("c8")), block, sink)
    with limit_chunks(chunk, block):
        graph.run()
    return np.reshape(sink.data(), (len(received), -1, received.shape[1]))


@pytest.mark.parametrize("chunk", [7, 10_000])
@pytest.mark.parametrize(
    ("name", "snr_db"), [("bpsk", 0), ("qpsk", 4), ("8psk", 9), ("16qam", 11), ("64qam", 18)]
)
def test_soft_bits_are_the_true_ratios_at_any_level(name, snr_db, chunk):
    rng = np.random.default_rng(0)
    modulation = onebit.get_modulation(name)
    variance = 10 ** (-snr_db / 10)
    received = modulation.map(
        rng.integers(modulation.order, size=(4005, 2))
    ) + variance**0.5 * gaussian(rng, 4005, 2)
    soft = soft_decisions(received * [1e-6, 300], name, 2000, chunk=chunk)
    exact = exact_soft_bits(received, modulation, variance).clip(-60, 60)
    assert np.linalg.norm(soft - exact) < 0.12 * np.linalg.norm(exact)


def test_silence_and_nan_give_no_opinion_and_clean_symbols_a_finite_one():
    received = np.zeros((100, 3), complex)
    received[:, 1:] = 1
    received[5, 2] = np.nan
    soft = soft_decisions(received, "bpsk")[:, 0]
    assert np.isfinite(soft).all()
    assert not soft[:, 0].any() and soft[5, 2] == 0
    assert (soft[:, 1] < -20).all()


def test_the_gain_multiplies_the_soft_bits(rng):
    received = 1 + gaussian(rng, 100, 2) / 2
    plain = soft_decisions(received, "bpsk")
    assert soft_decisions(received, "bpsk", gain=0.25) == pytest.approx(plain / 4)

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit
from support import (
    c32,
    gaussian,
    is_one_bit,
    rayleigh,
    stream,
    tag,
    wait_until,
)


def by_subcarrier(taps, x):
    responses = np.fft.fft(taps, len(x), axis=0)
    return np.einsum("fkn,fn->fk", responses, np.fft.fft(x, axis=0, norm="ortho"))


def test_the_ofdm_margin_is_that_of_each_used_subcarrier(rng):
    taps = gaussian(rng, 3, 2, 16)
    _, (s,) = rayleigh(2, 16, 4, vectors=10)
    s[4] = 0
    x = onebit.precode(taps, s, "qpsk", subcarriers=10)
    aligned = by_subcarrier(taps, x) * s.conj() / np.sqrt(32)
    expected = (aligned.real - abs(aligned.imag)).min(axis=1) / np.sqrt(2)
    expected[4] = np.inf
    assert is_one_bit(x)
    assert expected.min() > 0.5
    np.testing.assert_allclose(onebit.safety_margin(taps, s, x, "qpsk", 10), expected, atol=1e-5)


@pytest.mark.parametrize("algorithm", ["nl1p", "zf"])
@pytest.mark.parametrize("by_message", [False, True])
def test_ofdm_blocks_match_the_arrays_on_the_used_subcarriers(algorithm, by_message, rng):
    taps = gaussian(rng, 3, 2, 16)
    used = [-2, -1, 1, 2, 3]
    s = rayleigh(2, 16, 4, vectors=4 * 5 + 2)[1][0]
    spectra = np.zeros((4, 8, 2), "c8")
    spectra[:, used] = s[:20].reshape(4, 5, 2)
    x = onebit.precode(taps, spectra.reshape(-1, 2), "qpsk", algorithm, subcarriers=8).reshape(
        4, 8, 16
    )

    precoder = onebit.ofdm_precoder(2, 16, "qpsk", 8, 3, 4, used, algorithm)
    if by_message:
        precoder._core.to_basic_block()._post(pmt.intern("csi"), c32(taps))
    tags = [tag(0, key, taps) for key in ("channel", "csi")[: 2 - by_message]]
    sent, passed = stream(s, precoder, tags=tags)
    assert np.array_equal(sent.reshape(4, 12, 16), np.concatenate([x[:, -4:], x], axis=1))
    assert precoder.vectors() == 32

    channel = onebit.multipath_channel(2, 16, 3, float("inf"))
    received, _ = stream(sent, channel, onebit.ofdm_receiver(2, 8, 4, used), tags=passed, chunk=5)
    expected = np.concatenate([by_subcarrier(taps, symbol)[used] for symbol in x])
    np.testing.assert_allclose(received, expected, atol=1e-4)


def test_the_ofdm_precoder_takes_estimates_on_its_message_port(rng):
    graph = gr.top_block()
    precoder = onebit.ofdm_precoder(1, 2, "qpsk", 4, 2)
    probe = blocks.probe_signal_vc(2)
    graph.connect(blocks.vector_source_c([1], True), precoder, probe)
    graph.msg_connect(
        blocks.message_strobe(c32(gaussian(rng, 2, 1, 2)), 10), "strobe", precoder, "csi"
    )
    graph.start()
    try:
        wait_until(lambda: is_one_bit(np.array(probe.level(), "c8")))
    finally:
        graph.stop()
        graph.wait()

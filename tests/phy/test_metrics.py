# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft bits, the information rate and EVM."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, fec, gr, onebit
from gnuradio.onebit.closed_loop.packets import Packer
from gnuradio.onebit.closed_loop.soft_packets import SoftUnpacker
from gnuradio.onebit.flowgraphs.testbed import ClosedLoop
from scipy import special
from support import gaussian, limit_chunks, rayleigh, running, source, wait_until

# With it, y = x.
WIRE = np.sqrt(2) * np.eye(1)


def exact_soft_bits(received, modulation, variance):
    exponents = -(abs(received[..., None] - modulation.points) ** 2) / variance
    ones = [
        np.arange(modulation.order) >> bit & 1 == 1 for bit in range(modulation.bits_per_symbol)
    ]
    return np.stack(
        [
            special.logsumexp(exponents[..., one], -1) - special.logsumexp(exponents[..., ~one], -1)
            for one in ones[::-1]
        ],
        axis=1,
    )


def soft_decisions(received, *arguments, chunk=10_000, **keywords):
    graph, sink = gr.top_block(), blocks.vector_sink_f(received.shape[1])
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
    rng, modulation, variance = (
        np.random.default_rng(0),
        onebit.get_modulation(name),
        10 ** (-snr_db / 10),
    )
    received = modulation.map(
        rng.integers(modulation.order, size=(4005, 2))
    ) + variance**0.5 * gaussian(rng, 4005, 2)
    soft = soft_decisions(received * [1e-6, 300], name, 2000, chunk=chunk)
    exact = exact_soft_bits(received, modulation, variance).clip(-60, 60)
    assert np.linalg.norm(soft - exact) < 0.12 * np.linalg.norm(exact)


def test_silence_and_nan_give_no_opinion_and_clean_symbols_a_finite_one():
    received = np.zeros((100, 3), complex)
    received[:, 1:], received[5, 2] = 1, np.nan
    soft = soft_decisions(received, "bpsk")[:, 0]
    assert np.isfinite(soft).all()
    assert not soft[:, 0].any() and soft[5, 2] == 0
    assert (soft[:, 1] < -20).all()


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "8psk", "16qam", "64qam"])
@pytest.mark.parametrize("snr_db", [0, 10])
def test_the_rate_in_plain_noise_is_that_of_the_integral(name, snr_db):
    modulation, variance = onebit.get_modulation(name), 10 ** (-snr_db / 10)
    nodes, weights = np.polynomial.hermite.hermgauss(40)
    noise = variance**0.5 * (nodes[:, None] + 1j * nodes).ravel()
    soft = exact_soft_bits(modulation.points[:, None] + noise, modulation, variance)
    sent = np.arange(modulation.order)[:, None] >> np.arange(modulation.bits_per_symbol)[::-1] & 1
    lost = np.logaddexp(0, (1 - 2 * sent[..., None]) * soft) @ np.outer(weights, weights).ravel()
    integral = modulation.bits_per_symbol - lost.sum(axis=1).mean() / np.pi / np.log(2)
    s = np.tile(modulation.points, 8)[:, None]
    assert onebit.information_rate(WIRE, s, s, name, snr_db) == pytest.approx(integral, abs=0.01)


def test_bpsk_carries_half_a_bit_at_its_shannon_limit_however_it_is_turned():
    s = np.tile([1j, -1j], 8)[:, None]
    assert onebit.information_rate(WIRE, s, s, "bpsk", 0.187 - 3.01) == pytest.approx(
        0.5, abs=0.005
    )


@pytest.mark.parametrize(
    ("users", "needed"), [(32, [2.5, 5.2, 5.4, 5.6, 5.9]), (48, [5.0, 8.6, 9.0, 10.1, 11.3])]
)
def test_the_snr_at_which_8_psk_carries_three_quarters_of_its_bits(users, needed):
    H, s = rayleigh(users, 128, 8, channels=150, vectors=10, seed=41)
    for name, snr_db in zip(
        ["zf-unquantized", "amp", "nl1p", "ide2", "squid"], needed, strict=True
    ):
        x = onebit.precode(H, s, "8psk", name, snr_db=snr_db)
        below, above = (
            onebit.information_rate(H, s, x, "8psk", snr_db + step) for step in (-0.3, 0.3)
        )
        assert below < 2.25 < above, name
    assert onebit.information_rate(H, s, onebit.precode(H, s, "8psk", "zf"), "8psk", 60) < 2.4


def test_evm_is_the_error_about_each_users_own_gain_and_leaves_out_the_idle():
    rng = np.random.default_rng(1)
    s = onebit.get_modulation("16qam").map(rng.integers(16, size=(5000, 3)))
    x = (s + 0.1 * gaussian(rng, 5000, 3)) * [1, 50, 1]
    s[:, 2] = 0
    assert onebit.evm(np.eye(3), s, x, "16qam") == pytest.approx(0.1, rel=0.03)
    assert np.isnan(
        [
            onebit.evm(np.eye(3), 0 * s, x, "16qam"),
            onebit.information_rate(np.eye(3), 0 * s, x, "16qam", 0),
        ]
    ).all()


@pytest.mark.parametrize(("name", "subcarriers"), [("8psk", 0), ("16qam", 20)])
def test_a_sweeps_columns_agree_with_the_arrays(name, subcarriers):
    rng, modulation = np.random.default_rng(2), onebit.get_modulation(name)
    H = gaussian(rng, 50, *[1] * (subcarriers > 0), 4, 32)
    s = modulation.map(rng.integers(modulation.order, size=(50, 20, 4)))
    x = onebit.precode(H, s, name, "amp", subcarriers=subcarriers)
    result = onebit.sweep(
        "amp",
        num_users=4,
        num_antennas=32,
        modulation=name,
        model=H,
        snr_db=[0, 5],
        subcarriers=subcarriers,
        coherence=1 if subcarriers else 20,
        max_errors=0,
        max_vectors=5000,
        num_workers=1,
    )
    rates = [onebit.information_rate(H, s, x, name, snr_db, subcarriers) for snr_db in (0, 5)]
    assert result.curve("amp", "information_rate") == pytest.approx(rates, abs=0.05)
    assert result.curve("amp", "evm") == pytest.approx(
        onebit.evm(H, s, x, name, subcarriers), rel=0.06
    )


@pytest.mark.parametrize("size", [1, 30, 150])
def test_soft_packets_survive_padding_a_wrong_count_and_a_lost_frame(size):
    rng, packer, unpacker, received = np.random.default_rng(3), Packer(0), SoftUnpacker(size), []
    packets = [bytes([n]) + rng.bytes(size - 1) for n in range(60)]
    waiting = packets.copy()

    def next_packet(_):
        pausing = len(waiting) % 7 == 0 and frame % 4
        return waiting.pop(0) if waiting and not pausing else b""

    for frame in range(300):
        content = packer.fill(64, next_packet)
        if content and frame != 1:
            soft = 8 * np.unpackbits(np.frombuffer(content, np.uint8)).astype("f4") - 4
            soft[14] *= -1 if frame in (0, 9) else 1
            received += [np.packbits(bits > 0).tobytes() for bits in unpacker.read(frame, soft)]
    assert received == [packet for packet in packets if packet in received]
    assert len(received) > 50


def test_a_terminals_soft_packets_decode_where_the_crc_passes_none():
    rng, loop = np.random.default_rng(4), ClosedLoop(2, 16, "8psk", 2**30, snr_db=4.5, seed=3)
    code = (480, 7, 2, [109, 79], 0)
    terminal = onebit.user_terminal(0, 16, "8psk", soft_packet_bytes=120)
    encoder = fec.async_encoder(
        fec.cc_encoder_make(*code, fec.CC_TAILBITING, False), True, False, False
    )
    decoder = fec.async_decoder(
        fec.cc_decoder.make(*code, -1, fec.CC_TAILBITING, False), True, False
    )
    decoded = blocks.message_debug()
    loop.connect((loop.radios, 0), terminal)
    loop.msg_connect(encoder, "out", loop.station, "data")
    loop.msg_connect(terminal, "soft", decoder, "in")
    loop.msg_connect(decoder, "out", decoded, "store")
    packets = [rng.bytes(60) for _ in range(40)]
    with running(loop):
        wait_until(lambda: terminal.frames() > 8)
        for packet in packets:
            encoder.to_basic_block()._post(
                pmt.intern("in"),
                pmt.cons(pmt.to_pmt({"user": 0}), pmt.init_u8vector(60, list(packet))),
            )
        wait_until(lambda: decoded.num_messages() >= 40)
    assert [
        bytes(pmt.u8vector_elements(pmt.cdr(decoded.get_message(n)))) for n in range(40)
    ] == packets
    assert terminal.packets() < 5

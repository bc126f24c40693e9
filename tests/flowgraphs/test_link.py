# SPDX-License-Identifier: GPL-3.0-or-later
import gc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.flowgraphs.link import Link, LinkSettings
from gnuradio.onebit.phy.error_tally import ErrorTally
from support import (
    gaussian,
    limit_chunks,
    matrices,
    offsets,
    rayleigh,
    source,
    stream,
    tag,
    wait_until,
)

RNG = np.random.default_rng(0)
LABELS = RNG.integers(8, size=(1003, 4), dtype=np.uint8)


def test_tagger_tags_each_block_with_the_papers_csi_error():
    symbols = gaussian(RNG, 703, 4)
    tagger = onebit.channel_tagger(4, 16, coherence=7, csi_error=0.2)
    passed, tags = stream(symbols, tagger, chunk=50)
    assert np.array_equal(passed, symbols)
    assert offsets(tags, "channel") == offsets(tags, "csi") == list(range(0, 703, 7))
    H, estimate = matrices(tags, "channel", 4, 16), matrices(tags, "csi", 4, 16)
    assert np.mean(abs(H) ** 2) == pytest.approx(1, abs=0.05)
    assert np.mean(abs(estimate - np.sqrt(0.8) * H) ** 2) == pytest.approx(0.2, rel=0.05)


def test_tagger_uses_an_array_in_turn_and_a_pool_at_random():
    stored = gaussian(RNG, 3, 2, 5)
    _, tags = stream(np.ones((7, 2), "c8"), onebit.channel_tagger(2, 5, stored, coherence=1))
    assert np.array_equal(matrices(tags, "csi", 2, 5), stored[np.arange(7) % 3])

    pool = np.arange(1, 7)[:, None] * np.ones(5)
    _, tags = stream(np.ones((200, 2), "c8"), onebit.channel_tagger(2, 5, pool, coherence=1))
    users = matrices(tags, "channel", 2, 5)[:, :, 0].real
    assert (users[:, 0] != users[:, 1]).all()
    assert set(users.ravel()) == {1, 2, 3, 4, 5, 6}


def test_dac_keeps_signs_at_unit_power_and_passes_silence():
    output, _ = stream(np.array([[3 - 0.1j, -2], [0, 0]], "c8"), onebit.onebit_dac(2))
    assert np.array_equal(output, [[0.5 - 0.5j, -0.5 + 0.5j], [0, 0]])


def test_fading_channel_follows_its_tags_and_survives_a_bad_one():
    H, x = gaussian(RNG, 2, 3, 9), gaussian(RNG, 30, 9)
    tags = [tag(2, "channel", H[0]), tag(11, "channel", H[1]), tag(20, "channel", H[0, :1])]
    block = onebit.fading_channel(3, 9, float("inf"))
    y, passed = stream(x, block, tags=[*tags, tag(11, "note", pmt.PMT_T)], chunk=4)
    np.testing.assert_allclose(y, np.r_[0 * y[:2], x[2:11] @ H[0].T, x[11:] @ H[1].T], atol=1e-5)
    assert [(found.offset, str(found.key)) for found in passed] == [(11, "note")]
    assert block.bad_tags() == 1


def test_noise_has_the_variance_of_the_snr():
    y, _ = stream(np.zeros((20_000, 1), "c8"), onebit.fading_channel(2, 1, 10))
    np.testing.assert_allclose([y.real.var(), y.imag.var()], 0.05, rtol=0.03)


def received_labels(chunk, threads, seed=5):
    return stream(
        LABELS,
        onebit.psk_mapper(4, "8psk"),
        onebit.channel_tagger(4, 12, csi_error=0.1, seed=seed),
        onebit.onebit_precoder(4, 12, "8psk", num_threads=threads),
        onebit.onebit_dac(12),
        onebit.fading_channel(4, 12, 10, seed=seed),
        chunk=chunk,
    )[0]


def test_the_link_depends_on_its_seed_and_not_on_chunks_or_threads():
    reference = received_labels(10_000, 1)
    assert len(reference) == len(LABELS)
    assert np.array_equal(received_labels(1, 2), reference)
    assert np.array_equal(received_labels(37, 3), reference)
    assert not np.array_equal(received_labels(10_000, 1, seed=6), reference)


def count(decided, chunk=10_000, **keywords):
    graph, counter = gr.top_block(), onebit.ber_counter(4, "8psk", **keywords)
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


def test_the_interval_covers_the_rate_when_errors_cluster():
    rng, covered = np.random.default_rng(1), 0
    for _ in range(400):
        tally = ErrorTally()
        tally.add(rng.binomial(1000, rng.exponential(0.02, size=100)), 100_000)
        low, high = tally.interval()
        covered += low <= 0.02 <= high
    assert 0.92 <= covered / 400 <= 0.99


@pytest.mark.parametrize(
    ("order", "name", "snr"), [(2, "bpsk", 0), (4, "qpsk", 4), (8, "8psk", 11)]
)
def test_counted_ber_matches_the_analytic_one(order, name, snr):
    H, s = rayleigh(4, 24, order, channels=50, vectors=100)
    analytic = onebit.expected_ber(H, s, onebit.precode(H, s, name), name, snr)
    link = Link(LinkSettings(4, 24, name, snr, vectors=30_000, model=H))
    link.run_to_end()
    assert link.counter.bit_errors() > 500
    assert link.counter.ber() == pytest.approx(analytic, rel=0.12)


def test_snr_and_csi_error_change_while_running():
    graph, counter = gr.top_block(), onebit.ber_counter(4, "qpsk")
    labels = source(LABELS, repeat=True)
    tagger, channel = onebit.channel_tagger(4, 32), onebit.fading_channel(4, 32, 40)
    graph.connect(labels, (counter, 0))
    graph.connect(
        labels,
        onebit.psk_mapper(4, "qpsk"),
        tagger,
        onebit.onebit_precoder(4, 32, "qpsk"),
        onebit.onebit_dac(32),
        channel,
        onebit.psk_decision(4, "qpsk"),
        (counter, 1),
    )
    # The unnamed blocks must outlive this.
    onebit.psk_mapper(1, "bpsk")
    gc.collect()

    def next_ber():
        counter.reset()
        wait_until(lambda: counter.vectors() > 200)
        return counter.ber()

    graph.start()
    try:
        assert next_ber() == 0
        channel.set_snr_db(-20)
        wait_until(lambda: next_ber() > 0.3)
        channel.set_snr_db(40)
        wait_until(lambda: next_ber() == 0)
        tagger.set_csi_error(1)
        wait_until(lambda: next_ber() > 0.3)
    finally:
        graph.stop()
        graph.wait()


def test_a_fault_in_a_python_block_ends_the_link():
    class Exhausted(onebit.ChannelModel):
        def draws(self, num_users, num_antennas, rng, first):
            yield np.ones((2, 4)), np.ones((2, 4))
            raise OSError("no more channels")

    with pytest.raises(RuntimeError, match="channel_tagger failed: OSError: no more channels"):
        Link(LinkSettings(2, 4, vectors=10**12, model=Exhausted())).run_to_end()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: onebit.psk_mapper(0, "qpsk"), "num_users .* from 1 to 512, not 0"),
        (lambda: onebit.psk_decision(2.5, "qpsk"), "num_users .* not 2.5"),
        (lambda: onebit.onebit_dac(4097), "num_antennas .* from 1 to 4096, not 4097"),
        (lambda: onebit.onebit_precoder("4", 8, "qpsk"), "num_users .* not '4'"),
        (lambda: onebit.onebit_precoder(4, 8, "qpsk", vector_output="no"), "vector_output"),
        (lambda: onebit.channel_tagger(2, 4, "awgn"), "model must be one of rayleigh"),
        (lambda: onebit.channel_tagger(2, 4, np.ones((2, 5))), "num_antennas must be 5"),
        (lambda: onebit.channel_tagger(3, 4, np.ones((2, 4))), "num_users must be at most 2"),
        (lambda: onebit.channel_tagger(2, 4, coherence=0), "coherence .* at least 1, not 0"),
        (lambda: onebit.channel_tagger(2, 4, seed=-1), "seed .* at least 0, not -1"),
        (lambda: onebit.channel_tagger(2, 4).set_csi_error(2), "csi_error .* 0 to 1, not 2"),
        (lambda: onebit.fading_channel(2, 4, 0).set_snr_db(np.nan), "snr_db .* not nan"),
        (lambda: onebit.ber_counter(2, "qpsk", max_errors=-1), "max_errors .* not -1"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()

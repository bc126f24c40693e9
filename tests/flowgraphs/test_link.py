# SPDX-License-Identifier: GPL-3.0-or-later
import gc

import numpy as np
import pytest
from gnuradio import gr, onebit
from gnuradio.onebit.flowgraphs.link import Link, LinkSettings
from support import (
    peak_megabytes,
    rayleigh,
    source,
    stream,
    tag,
    wait_until,
)

LABELS = np.random.default_rng(0).integers(8, size=(1003, 4), dtype=np.uint8)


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


@pytest.mark.parametrize(
    ("order", "name", "snr"), [(2, "bpsk", 0), (4, "qpsk", 4), (8, "8psk", 10)]
)
def test_counted_ber_matches_the_analytic_one(order, name, snr):
    H, s = rayleigh(4, 24, order, channels=50, vectors=100)
    analytic = onebit.expected_ber(H, s, onebit.precode(H, s, name, "amp"), name, snr)
    link = Link(LinkSettings(4, 24, name, snr, "amp", vectors=30_000, model=H))
    link.run_to_end()
    assert link.counter.bit_errors() > 500
    assert link.counter.ber() == pytest.approx(analytic, rel=0.12)


def test_snr_and_csi_error_change_while_running():
    graph = gr.top_block()
    counter = onebit.ber_counter(4, "qpsk")
    labels = source(LABELS, repeat=True)
    tagger = onebit.channel_tagger(4, 32)
    channel = onebit.fading_channel(4, 32, 40)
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
    "settings",
    [
        {"modulation": "16qam", "snr_db": 8, "csi_error": 0.01},
        {"phases": 16, "snr_db": 5, "subcarriers": 4},
        {"subcarriers": 12, "num_taps": 3, "snr_db": 6, "coherence": 2},
    ],
    ids=["qam", "phases", "ofdm"],
)
def test_flowgraph_sweep_and_analytic_average_agree(settings):
    settings = {"num_users": 4, "num_antennas": 32, **settings}
    link = Link(LinkSettings(**settings, algorithm="amp", vectors=12_000))
    link.run_to_end()
    (row,) = onebit.sweep("amp", **settings, max_vectors=12_000, max_errors=0, num_workers=1).rows
    assert row["bit_errors"] > 500
    assert link.counter.ber() == pytest.approx(row["ber"], rel=0.15)
    assert row["expected_ber"] == pytest.approx(row["ber"], rel=0.12)


def test_512_subcarriers_need_under_200_mb():
    output, megabytes = peak_megabytes(
        "link --subcarriers 512 --taps 4 --users 8 --antennas 64 --snr 10 --vectors 2048 "
        "--threads 2"
    )
    assert float(output.split("BER")[1].split()[0]) < 1.5e-3
    assert megabytes < 200


def test_the_standard_case_runs_in_under_300_mb():
    line = "link --modulation 16qam --users 16 --subcarriers 1024 --used 600 --taps 10 --snr 10"
    output, megabytes = peak_megabytes(f"{line} --algorithm amp --blind --coherence 1 --threads 2")
    assert float(output.split("BER")[1].split()[0]) < 3e-4
    assert megabytes < 300


@pytest.mark.parametrize(
    "signal", [{}, {"modulation": "16qam"}, {"subcarriers": 8, "num_taps": 2}], ids=str
)
def test_the_margin_is_that_on_the_true_channel(signal):
    settings = {"num_users": 8, "num_antennas": 64, "csi_error": 0.3, "snr_db": 30, **signal}
    link = Link(LinkSettings(**settings, algorithm="amp", vectors=800))
    link.run_to_end()
    (row,) = onebit.sweep("amp", **settings, max_vectors=800, max_errors=0, num_workers=1).rows
    assert link.precoder.has_true_channel()
    assert link.precoder.mean_margin() == pytest.approx(row["mean_margin"], abs=0.04)


def test_the_true_channel_may_change_while_the_estimate_stays():
    H, s = rayleigh(2, 16, 4, vectors=40)
    block = onebit.onebit_precoder(2, 16, "qpsk")
    tags = [tag(0, "csi", H[0]), tag(10, "channel", -H[0]), tag(30, "channel", np.ones(3))]
    x, _ = stream(s[0], block, tags=tags)
    believed, true = (onebit.safety_margin(each, s[0], x, "qpsk") for each in (H[0], -H[0]))
    assert block.mean_margin() == pytest.approx(np.r_[believed[:10], true[10:]].mean(), rel=1e-5)


@pytest.mark.parametrize("chunk", [1, 10_000])
def test_the_true_channel_may_come_before_the_first_estimate(chunk):
    H, s = rayleigh(2, 16, 4, vectors=40)
    block = onebit.onebit_precoder(2, 16, "qpsk", max_batch=chunk)
    x, _ = stream(s[0], block, tags=[tag(0, "channel", -H[0]), tag(10, "csi", H[0])], chunk=chunk)
    true = onebit.safety_margin(-H[0], s[0, 10:], x[10:], "qpsk")
    assert block.mean_margin() == pytest.approx(true.mean(), rel=1e-5)


@pytest.mark.parametrize(("model", "alike"), [("rayleigh", 50), (onebit.Fading(doppler=0.3), 150)])
def test_a_counter_takes_its_clusters_from_the_tagger_and_names_a_told_scale(model, alike):
    graph = gr.top_block()
    labels = onebit.label_source(2, "16qam", 3000)
    counters = [onebit.ber_counter(2, "16qam", coherence=each) for each in (1, alike, 2)]
    decision = onebit.qam_decision(2, "16qam")
    graph.connect(
        labels,
        onebit.qam_mapper(2, "16qam"),
        onebit.channel_tagger(2, 4, model, coherence=50),
        onebit.onebit_precoder(2, 4, "16qam", coherence=50),
        onebit.onebit_dac(4),
        onebit.fading_channel(2, 4, 20),
        decision,
    )
    for counter in counters:
        graph.connect(labels, counter)
        graph.connect(decision, (counter, 1))
    graph.run()
    by_default, told, too_short = (counter.interval() for counter in counters)
    assert by_default == told != too_short
    assert counters[0].status().endswith("; QAM scale: told")

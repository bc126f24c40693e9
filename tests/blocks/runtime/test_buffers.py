# SPDX-License-Identifier: GPL-3.0-or-later
"""Large sizes and small buffers: a graph runs in bounded memory, or is refused by name."""

import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit
from support import offsets, run, source, stream, tag


@pytest.mark.parametrize(("users", "length"), [(32, 2048), (2, 65536), (64, 4096)])
def test_a_long_block_or_symbol_does_not_stall_the_sent_labels(users, length):
    graph = gr.top_block()
    labels = source(np.zeros((2 * length, users), np.uint8))
    if users > 32:
        modulation = "qpsk"
        chain = [
            onebit.psk_mapper(users, "qpsk"),
            onebit.channel_tagger(users, 4, coherence=length),
        ]
        chain += [
            onebit.ofdm_precoder(users, 4, "qpsk", length, 1, algorithm="mrt"),
            onebit.onebit_dac(4),
            onebit.fading_channel(users, 4, 9),
        ]
        chain += [onebit.ofdm_receiver(users, length, 0), onebit.psk_decision(users, "qpsk")]
    else:
        modulation = "16qam"
        chain = [
            onebit.qam_mapper(users, "16qam"),
            onebit.channel_tagger(users, 4, coherence=length),
        ]
        chain += [
            onebit.onebit_precoder(users, 4, "16qam", "mrt", coherence=length),
            onebit.onebit_dac(4),
            onebit.fading_channel(users, 4, 9),
        ]
        chain += [onebit.qam_decision(users, "16qam")]
    counter = onebit.ber_counter(users, modulation)
    graph.connect(labels, *chain, (counter, 1))
    graph.connect(labels, (counter, 0))
    graph.run()
    assert counter.vectors() == 2 * length


@pytest.mark.parametrize("limit", [1, 512, 4096])
@pytest.mark.parametrize(
    "make",
    [
        lambda: onebit.frame_builder(64, "qpsk"),
        lambda: onebit.onebit_dac(64, oversampling=64),
        lambda: onebit.ofdm_receiver(64, 1024, 0),
    ],
    ids=["frame_builder", "onebit_dac", "ofdm_receiver"],
)
def test_small_buffers_on_both_sides_change_nothing(make, limit):
    items = np.resize(np.array([1, 1j, -1], "c8"), (1100, 64))[
        : 50 if make().name() == "onebit_dac" else None
    ]
    before = blocks.copy(8 * 64)
    block = make()
    for part in (before, block):
        part.set_max_output_buffer(limit)
    assert np.array_equal(stream(items, before, block)[0], stream(items, make())[0])


@pytest.mark.parametrize(("max_batch", "items"), [(4, 8), (512, 1024), (2**20, 2**18)])
def test_max_batch_gets_a_buffer_of_two_batches(max_batch, items):
    graph = gr.top_block()
    block = onebit.onebit_precoder(8, 128, "qpsk", max_batch=max_batch)
    graph.connect(blocks.null_source(64), blocks.head(64, 10), block, blocks.null_sink(1024))
    graph.run()
    assert block.max_noutput_items() == items


@pytest.mark.parametrize(
    ("precoder", "outcome", "megabytes"),
    [('"qpsk"', "", 500), ('"16qam", "nl1p", coherence=4096', "raise its coherence", 3000)],
)
def test_large_channel_tags_take_bounded_memory(precoder, outcome, megabytes):
    program = f"""
import os, time
from gnuradio import blocks, gr, onebit
graph, tagger = gr.top_block(), onebit.channel_tagger(128, 1024, coherence=1)
endless = dict(tolerance=0, max_iterations=10**6)
precoder = onebit.onebit_precoder(128, 1024, {precoder}, num_threads=1, **endless)
symbols = blocks.vector_source_c([3 / 10**0.5 * (1 + 1j)] * 128, True, 128)
graph.connect(symbols, tagger, precoder, blocks.null_sink(8192))
graph.start()
written = 0
while not tagger.error() and (
    written != (written := tagger.nitems_written(0)) or not written or {bool(outcome)}
):
    time.sleep(2)
peak = open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]
print(tagger.error(), peak, flush=True)
os._exit(0)
"""
    output = run(sys.executable, "-c", program, cold=True).stdout
    error, _, peak = output.splitlines()[-1].rpartition(" ")
    assert outcome in error if outcome else not error
    assert int(peak) < 1000 * megabytes


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: onebit.onebit_precoder(2, 2048, "qpsk", vector_output=False),
            "at most 2000 with a port for each",
        ),
        (
            lambda: onebit.onebit_precoder(2, 4096, "16qam", coherence=65536),
            "coherence must be at most 32768",
        ),
        (lambda: onebit.simulated_radios(200, 256), "num_users must be an integer from 1 to 128"),
    ],
)
def test_what_cannot_run_is_refused_at_once(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    "make",
    [
        lambda: [onebit.frame_builder(2, "qpsk", 40), onebit.onebit_dac(2, oversampling=4)],
        lambda: [onebit.ofdm_precoder(2, 2, "qpsk", 8, 3)],
    ],
)
def test_a_bursts_tags_stay_at_its_ends(make):
    tags = [tag(0, "tx_sob", pmt.PMT_T), tag(39, "tx_eob", pmt.PMT_T)]
    sent, passed = stream(np.ones((40, 2), "c8"), *make(), tags=tags)
    assert (offsets(passed, "tx_sob"), offsets(passed, "tx_eob")) == ([0], [len(sent) - 1])

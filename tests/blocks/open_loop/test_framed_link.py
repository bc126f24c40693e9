# SPDX-License-Identifier: GPL-3.0-or-later
import functools

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, channels, gr, onebit
from gnuradio.onebit.flowgraphs.link import Link, LinkSettings
from gnuradio.onebit.open_loop.frames import FrameFormat
from support import MatchedFilter, c32, gaussian, offsets, running, source, stream, tag, wait_until

USERS = 4
ANTENNAS = 32
OVERSAMPLING = 4
# One for each frame; rolled by one in the framed link, whose lead-in takes the first.
H = gaussian(np.random.default_rng(0), 100, USERS, ANTENNAS)


def path_to_user(delay, phase, carrier_offset, clock_ratio=1.0):
    """Delay in samples, phase in radians, and carrier offset in symbol rates."""
    times = np.arange(25) - 12 - delay % 1
    taps = np.sinc(times) * np.cos(np.pi * times / 26) ** 2 * np.exp(1j * phase)
    return [
        blocks.delay(gr.sizeof_gr_complex, int(delay)),
        channels.channel_model(0, carrier_offset / OVERSAMPLING, clock_ratio, taps.tolist()),
    ]


def framed_link(paths, snr_db, items, modulation="8psk", payload=1024, **receiving):
    """Each user's counter and receiver, after a run."""
    order = onebit.get_modulation(modulation).order
    labels = source(np.random.default_rng(0).integers(order, size=(items, USERS), dtype=np.uint8))
    graph = gr.top_block()
    apart = blocks.vector_to_streams(gr.sizeof_gr_complex, USERS)
    taps = onebit.reconstruction_filter(OVERSAMPLING)
    graph.connect(
        labels,
        onebit.psk_mapper(USERS, modulation),
        onebit.frame_builder(USERS, modulation, payload),
        onebit.channel_tagger(USERS, ANTENNAS, np.roll(H, 1, 0), onebit.frame_length(payload)),
        onebit.onebit_precoder(USERS, ANTENNAS, modulation, "amp"),
        onebit.onebit_dac(ANTENNAS, oversampling=OVERSAMPLING, filter_taps=taps),
        onebit.fading_channel(USERS, ANTENNAS, snr_db, oversampling=OVERSAMPLING),
        apart,
    )
    counters = []
    receivers = []
    for user, path in enumerate(paths):
        receivers.append(
            onebit.frame_receiver(modulation, user, payload, OVERSAMPLING, **receiving)
        )
        counters.append(onebit.frame_ber_counter(USERS, modulation, user, payload))
        graph.connect((apart, user), *path, receivers[-1], (counters[-1], 1))
        graph.connect(labels, (counters[-1], 0))
    graph.run()
    assert not any(block.error() for block in counters + receivers)
    return counters, receivers


def impaired_paths():
    return [
        path_to_user(0.5, 1.0, 1e-4),
        path_to_user(137.25, -2.5, -1e-4),
        path_to_user(1002.8, 3.0, 1e-4),
        path_to_user(4001.1, 0.4, 1e-4, clock_ratio=1 + 2e-5),
    ]


def ideal_ber(modulation, snr_db):
    link = Link(LinkSettings(USERS, ANTENNAS, modulation, snr_db, "amp", 100 * 1024, 1024, model=H))
    link.run_to_end()
    return link.counter.ber()


@pytest.mark.parametrize(("modulation", "snr_db"), [("8psk", 9.2), ("qpsk", 3.9)])
def test_the_receiver_loses_less_than_1_db_at_a_ber_of_1e_3(modulation, snr_db):
    ideal = ideal_ber(modulation, snr_db)
    assert 7e-4 < ideal < 1.4e-3
    counters, _ = framed_link(impaired_paths(), snr_db + 1, 100 * 1024, modulation)
    assert [(counter.frames(), counter.lost_frames()) for counter in counters] == [(100, 0)] * 4
    assert np.mean([counter.ber() for counter in counters]) < ideal


@pytest.mark.parametrize(
    ("modulation", "payload"), [("bpsk", 1024), ("16psk", 300), ("8psk", 5000)]
)
def test_every_symbol_arrives_at_any_level_with_a_short_last_frame(modulation, payload):
    levels = [1e-4, 1e-2, 1, 100]
    paths = [[*path_to_user(7.3, level, 1e-3), blocks.multiply_const_cc(level)] for level in levels]
    counters, _ = framed_link(paths, 30, 3 * payload + 77, modulation, payload)
    assert [(c.symbols(), c.bit_errors()) for c in counters] == [(3 * payload + 77, 0)] * 4


class Outage(gr.sync_block):
    """Replaces frames, counted from the first after the lead-in, with noise."""

    def __init__(self, frames):
        super().__init__("outage", [np.complex64], [np.complex64])
        self.frames = list(frames)
        self.rng = np.random.default_rng(0)

    def work(self, inputs, outputs):
        samples = self.nitems_read(0) + np.arange(len(inputs[0]))
        frames = samples // (OVERSAMPLING * onebit.frame_length()) - 1
        noise = self.rng.normal(size=(len(samples), 2)) @ [1, 1j]
        outputs[0][:] = np.where(np.isin(frames, self.frames), noise, inputs[0])
        return len(samples)


def test_lost_frames_are_counted_and_spoil_no_later_ones():
    outages = [Outage(frames) for frames in ([3], range(2, 32), [39], range(-1, 40))]
    counters, receivers = framed_link([[outage] for outage in outages], 25, 40 * 1024)
    for counter, receiver, lost in zip(counters, receivers, (1, 30, 1, 40), strict=True):
        assert counter.frames() + counter.lost_frames() == 40
        assert counter.lost_frames() == receiver.lost_frames() == lost
        assert counter.bit_errors() == 0


def test_without_filling_the_counter_aligns_by_frame_number():
    outages = [Outage([user]) for user in range(USERS)]
    counters, _ = framed_link([[outage] for outage in outages], 25, 6 * 1024, fill_lost=False)
    assert [(c.frames(), c.lost_frames(), c.bit_errors()) for c in counters] == [(5, 1, 0)] * 4


def test_frames_have_the_documented_layout_and_tags_move_to_their_starts():
    payload = np.full((40, 2), 1j, dtype=np.complex64)
    tags = [tag(offset, "note", pmt.PMT_T) for offset in (3, 25)]
    frames, passed = stream(payload, onebit.frame_builder(2, "qpsk", 20), tags=tags)
    assert onebit.frame_length(20) == 64 + 48 + 20 + 2 + 32 == len(frames) / 3
    assert offsets(passed, "note") == [0, 2 * 166]
    # The first bytes of SHAKE-128 of "gr-onebit user 0", modulo 4: other receivers rely on them.
    np.testing.assert_allclose(
        frames[166:174, 0], 1j ** np.array([2, 1, 0, 3, 2, 3, 3, 2]), atol=1e-6
    )


@functools.cache
def transmitted(count):
    """One user's samples, of the first labels."""
    taps = onebit.reconstruction_filter(OVERSAMPLING)
    samples, _ = stream(
        LABELS[:count, None],
        onebit.psk_mapper(1, "qpsk"),
        onebit.frame_builder(1, "qpsk", 1024),
        onebit.onebit_dac(1, quantize=False, oversampling=OVERSAMPLING, filter_taps=taps),
    )
    return np.r_[samples[:, 0], np.zeros(100)]


def counted(samples, labels, payload=1024, path=(), **receiving):
    """With a copy of the labels, as at another site."""
    graph = gr.top_block()
    counter = onebit.frame_ber_counter(1, "qpsk", 0, payload)
    noisy = samples + 0.1 * gaussian(np.random.default_rng(0), len(samples))
    receiver = onebit.frame_receiver("qpsk", 0, payload, **{"fill_lost": False} | receiving)
    graph.connect(blocks.vector_source_c(noisy.tolist()), *path, receiver, (counter, 1))
    graph.connect(source(labels[:, None]), (counter, 0))
    graph.run()
    assert not counter.error() + receiver.error()
    return counter.frames(), counter.lost_frames(), counter.bit_errors()


LABELS = np.random.default_rng(1).integers(4, size=70_000 * 16, dtype=np.uint8)
PERIOD = OVERSAMPLING * onebit.frame_length()


@pytest.mark.parametrize("offset", [0.006, 0.01, 1 / 17, -0.25, 0.25])
def test_frames_arrive_at_any_carrier_offset(offset):
    path = [*path_to_user(11.4, 1, offset, 1 + 1e-4), blocks.add_const_cc(2)]
    assert counted(transmitted(10_240), LABELS, path=path) == (10, 0, 0)


@pytest.mark.parametrize("fill_lost", [False, True])
@pytest.mark.parametrize("where", [0.2, 0.5, 0.96])
@pytest.mark.parametrize("dropped", [4, 68, 3 * PERIOD + 777])
def test_dropped_samples_cost_frames_and_no_bits(dropped, where, fill_lost):
    start = int((4 + where) * PERIOD)
    samples = np.delete(transmitted(10_240), slice(start, start + dropped))
    lost = int(where + dropped / PERIOD) + 1
    assert counted(samples, LABELS, fill_lost=fill_lost) == (10 - lost, lost, 0)


def test_a_transmitter_that_starts_again_is_counted_on():
    samples = np.r_[transmitted(20_480), transmitted(10_240)]
    assert counted(samples, LABELS) == (30, 0, 0)


@pytest.mark.parametrize(("first", "lost"), [(300, 0), (65_520, 0), (66_000, 1)])
def test_a_receiver_may_join_at_any_frame_number(first, lost):
    layout = FrameFormat("qpsk", 16, 0)
    symbols = onebit.get_modulation("qpsk").map(LABELS)
    frames = [layout.build(symbols[16 * n : 16 * n + 16], n) for n in range(first, first + 40)]
    dac = onebit.onebit_dac(1, False, oversampling=4, filter_taps=onebit.reconstruction_filter(4))
    samples, _ = stream(np.concatenate(frames)[:, None], dac)
    assert counted(samples[:, 0], LABELS, 16) == (40 - lost, lost, 0)


def test_other_labels_than_were_sent_give_no_rate_but_a_message(capfd):
    assert counted(transmitted(10_240), LABELS[::-1][:50_000]) == (0, 10, 0)
    assert "not among the sent labels" in "".join(capfd.readouterr())


def test_a_long_outage_without_filling_does_not_stall_a_shared_source():
    counters, _ = framed_link(
        [[Outage(range(2, 72))] for _ in range(USERS)], 25, 75 * 1024, fill_lost=False
    )
    assert [(c.frames(), c.lost_frames(), c.bit_errors()) for c in counters] == [(5, 70, 0)] * 4


def test_counts_stay_right_through_stops_and_reconfigurations():
    graph = gr.top_block()
    labels = analog.random_uniform_source_b(0, 4, 1)
    counter = onebit.frame_ber_counter(1, "qpsk", 0)
    dac = onebit.onebit_dac(1, False, oversampling=4, filter_taps=onebit.reconstruction_filter(4))
    chain = [
        onebit.psk_mapper(1, "qpsk"),
        onebit.frame_builder(1, "qpsk"),
        dac,
        onebit.frame_receiver("qpsk", 0),
    ]
    graph.connect(labels, *chain, (counter, 1))
    graph.connect(labels, (counter, 0))

    def progress():
        before = counter.frames()
        wait_until(lambda: counter.frames() > before + 5)

    for _ in range(3):
        with running(graph):
            progress()
            graph.lock()
            graph.unlock()
            progress()
    assert (counter.bit_errors(), counter.lost_frames()) == (0, 0)


def test_an_estimate_by_message_waits_for_the_next_frame():
    graph = gr.top_block()
    sink = blocks.vector_sink_c(ANTENNAS)

    class Posting(MatchedFilter):
        turns = 0

        def solve(self, problem):
            self.turns += 1
            precoder.to_basic_block()._post(pmt.intern("csi"), c32(H[self.turns % 100, :1]))
            return np.tile(problem.channel, (len(problem.symbols), 1))

    precoder = onebit.onebit_precoder(1, ANTENNAS, "qpsk", Posting(), max_batch=37)
    precoder.to_basic_block()._post(pmt.intern("csi"), c32(H[0, :1]))
    graph.connect(
        source(np.ones((500, 1), "c8")), onebit.frame_builder(1, "qpsk", 100), precoder, sink
    )
    graph.run()
    changes = np.flatnonzero(np.diff(np.reshape(sink.data(), (-1, ANTENNAS)), axis=0).any(axis=1))
    assert (changes + 1).tolist() == [n * onebit.frame_length(100) for n in range(1, 6)]
    assert not sink.tags()

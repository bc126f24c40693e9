# SPDX-License-Identifier: GPL-3.0-or-later
"""The base station and its terminals in flowgraphs. ONEBIT_FULL_SOAK=1 tries more seeds."""

import math
import os

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, onebit
from gnuradio.onebit.blocks.closed_loop.messages import DATA, FEEDBACK, bytes_of, to_pdu
from gnuradio.onebit.flowgraphs.testbed import ClosedLoop, ideal_ber
from gnuradio.onebit.studies.benchmark.solvers import snr_for
from support import command, command_json, gaussian, running, wait_until

SEEDS = range(100, 112 if os.environ.get("ONEBIT_FULL_SOAK") else 102)
FRAME = 2560


def finished(*arguments, **keywords):
    loop = ClosedLoop(*arguments, **keywords)
    loop.run_to_end()
    return loop


def post(block, port, message):
    block.to_basic_block()._post(port, message)


def collect(graph, terminal):
    sink = blocks.message_debug()
    graph.msg_connect(terminal, "data", sink, "store")
    return lambda: [bytes_of(sink.get_message(index)) for index in range(sink.num_messages())]


@pytest.mark.timeout(900)
@pytest.mark.parametrize("link", [(2, 8, "qpsk"), (4, 32, "8psk"), (6, 42, "8psk")], ids=str)
def test_the_loop_loses_under_1_5_db_against_the_true_channel(link, request):
    model = "rayleigh"
    if link[1] == 42:
        path = request.getfixturevalue("channels_dir") / "techtile_2258x42.npy"
        model = onebit.ChannelSet(onebit.load_channels(path, 42, 6))
    for seed in SEEDS:
        loop = ClosedLoop(*link, frames=60, model=model, seed=seed)
        ideal = ideal_ber(loop.radios.channel(), link[2], vectors=4000)
        snr_db = snr_for(1e-3, ideal) + 0.5
        loop.radios.set_snr_db(snr_db)
        loop.run_to_end()
        errors, bits, frames, lost = np.sum(
            [[t.bit_errors(), t.bits(), t.frames(), t.lost_frames()] for t in loop.terminals],
            axis=0,
        )
        loss = snr_db - snr_for(errors / bits, ideal)
        print(f"seed {seed}: {snr_db:.1f} dB, loss {loss:.2f} dB, {lost} of {frames} frames lost")
        assert loss < 1.5
        assert lost < 0.01 * frames
        assert min(terminal.frames() for terminal in loop.terminals) >= 40


def test_terminals_report_the_true_offset_and_snr_from_a_young_estimate():
    loop = finished(2, 8, "qpsk", 80, snr_db=12, seed=5, symbol_rate=250e3)
    gains = 10 * np.log10(np.mean(abs(loop.radios.channel()) ** 2, axis=1))
    for user, terminal in enumerate(loop.terminals):
        assert terminal.carrier_offset() == pytest.approx(
            loop.radios.carrier_offsets()[user], abs=3e-4
        )
        assert terminal.snr_db() == pytest.approx(12 + gains[user], abs=0.7)
        assert FRAME / 2 < loop.station.estimate_age(user, "mean") <= 0.05 * 250e3
        assert terminal.bits() / 2 / terminal.frames() >= 0.75 * loop.station.frame_length()


class StockLoop(gr.top_block):
    """Air of GNU Radio's own blocks, fed from scalar ports."""

    def __init__(
        self, modulation="qpsk", oversampling=4, offsets=(0.25, -0.25), users=(0, 1), **station
    ):
        super().__init__()
        self.station = onebit.base_station(
            2, 8, modulation, "amp", oversampling, vector_output=False, **station
        )
        self.air = blocks.multiply_matrix_cc(
            gaussian(np.random.default_rng(3), 2, 8).tolist(), gr.TPP_DONT
        )
        for antenna in range(8):
            self.connect((self.station, antenna), (self.air, antenna))
        self.terminals = [onebit.user_terminal(user, 8, modulation, oversampling) for user in users]
        self.levels = [blocks.multiply_const_cc(level) for level in (1e-12, 1e12)]
        for port, terminal in enumerate(self.terminals):
            path = channels.channel_model(
                0.05, offsets[port] / oversampling, 1 + (2 * port - 1) * 1e-4
            )
            self.connect(
                (self.air, port), path, blocks.add_const_cc(3), self.levels[port], terminal
            )
            self.msg_connect(terminal, "feedback", self.station, "feedback")

    def wait_for(self, frames):
        wait_until(lambda: min(terminal.frames() for terminal in self.terminals) >= frames)


@pytest.mark.parametrize(("modulation", "oversampling"), [("qpsk", 4), ("8psk", 3), ("bpsk", 8)])
def test_packets_of_every_size_cross_stock_air_whole_and_in_order(modulation, oversampling):
    loop, rng = StockLoop(modulation, oversampling), np.random.default_rng(0)
    sizes = [1, 1500, 2, 486, 487, 1499, *rng.integers(1, 300, 60)]
    sent = [[rng.bytes(size) for size in sizes], [bytes(size) for size in sizes]]
    received = [collect(loop, terminal) for terminal in loop.terminals]
    with running(loop):
        loop.wait_for(3)
        for user, packets in enumerate(sent):
            for packet in packets:
                post(loop.station, DATA, to_pdu(user, packet))
        wait_until(lambda: all(len(packets()) == len(sizes) for packets in received))
    assert [packets() for packets in received] == sent
    assert [(t.bit_errors(), t.lost_packets(), t.bits() > 0) for t in loop.terminals] == [
        (0, 0, True)
    ] * 2


def test_two_samples_a_symbol_are_enough():
    loop = finished(2, 8, "qpsk", 50, oversampling=2, carrier_offset=0.05)
    assert [(t.ber() < 1e-4, t.lost_frames()) for t in loop.terminals] == [(True, 0)] * 2


@pytest.mark.parametrize(
    ("fault", "lost"),
    [
        ({}, [0]),
        ({"blackouts": [(30 * FRAME + 500, 10 * FRAME)]}, [11]),
        ({"blackouts": [(30 * FRAME + 500, 300)]}, [1]),
        ({"dropped_samples": [(120 * FRAME + 2000, 1)]}, [1, 2]),
        ({"dropped_samples": [(120 * FRAME + 2000, 20 * FRAME)]}, [6, 7]),
        ({"dropped_samples": [(120 * FRAME + 2000, 31_007)]}, [4, 5]),
        ({"feedback_loss": 0.5, "feedback_delay": 3 * FRAME}, [0]),
    ],
    ids=str,
)
def test_counts_stay_right_through_a_fault_and_the_numbers_wrap(fault, lost):
    loop = finished(2, 8, "qpsk", 70, {"first_frame": 2**24 - 33}, max_delay=0, **fault)
    for terminal in loop.terminals:
        assert terminal.lost_frames() in lost
        assert 48 <= terminal.frames() + terminal.lost_frames() < 70
        assert terminal.ber() < 1e-5


def test_a_blocked_user_falls_idle_shows_its_loss_and_comes_back():
    loop = ClosedLoop(2, 8, "qpsk", 10**6, {"max_age": 20})
    other, blocked = loop.terminals
    with running(loop):
        wait_until(blocked.frames)
        loop.radios.set_blocked(1, True)
        wait_until(lambda: loop.station.served_users() == [0] and blocked.lost_frames() > 20)
        assert math.isnan(blocked.snr_db())
        frames, beacons = blocked.frames(), blocked.beacons()
        loop.radios.set_blocked(1, False)
        wait_until(lambda: blocked.frames() > frames)
        assert (blocked.beacons() - beacons) - (blocked.frames() - frames) < 20
    assert (other.lost_frames(), other.bit_errors(), blocked.bit_errors()) == (0, 0, 0)


@pytest.mark.parametrize("end", ["station", "terminal", "flowgraph"])
def test_the_link_is_back_within_20_frames_of_a_restart(end):
    loop = StockLoop()
    with running(loop):
        loop.wait_for(10)
    old = {"station": loop.station, "terminal": loop.terminals[0]}.get(end)
    if end == "station":
        loop.station = onebit.base_station(2, 8, vector_output=False)
        for antenna in range(8):
            loop.disconnect((old, antenna), (loop.air, antenna))
            loop.connect((loop.station, antenna), (loop.air, antenna))
        for terminal in loop.terminals:
            loop.msg_disconnect(terminal, "feedback", old, "feedback")
            loop.msg_connect(terminal, "feedback", loop.station, "feedback")
    elif end == "terminal":
        loop.terminals[0] = onebit.user_terminal(0, 8)
        loop.disconnect(loop.levels[0], old)
        loop.msg_disconnect(old, "feedback", loop.station, "feedback")
        loop.connect(loop.levels[0], loop.terminals[0])
        loop.msg_connect(loop.terminals[0], "feedback", loop.station, "feedback")
    terminal = loop.terminals[0]
    before = loop.station.frames() - terminal.frames()
    with running(loop):
        loop.wait_for(60)
        assert loop.station.frames() - terminal.frames() - before < 20 + 10  # 10 are in buffers
    assert terminal.lost_frames() < 30
    assert terminal.bit_errors() == 0


def test_noise_silence_and_bad_samples_deliver_nothing():
    noise = gaussian(np.random.default_rng(0), 1_000_000)
    noise[:50_000], noise[100_000:100_003], noise[200_000] = 0, [np.nan, np.inf, 1j * np.inf], 3e38
    graph, terminal = gr.top_block(), onebit.user_terminal(0, 8)
    graph.connect(blocks.vector_source_c(noise.tolist()), terminal)
    graph.run()
    assert (terminal.error(), terminal.beacons(), terminal.packets(), terminal.bad_samples()) == (
        "",
        0,
        0,
        3,
    )
    assert math.isnan(terminal.ber())
    assert terminal.status() == "no signal; 0 frames, 0 lost; no bits"


def test_another_users_signal_delivers_nothing():
    loop, listener = StockLoop(), onebit.user_terminal(1, 8)
    loop.connect(loop.levels[0], listener)
    with running(loop):
        # While user 1 alone is served, nothing keeps its symbols away from user 0.
        wait_until(lambda: loop.terminals[0].frames() and listener.beacons() > 25)
        listener.reset()
        for _ in range(100):
            post(loop.station, DATA, to_pdu(0, bytes(200)))
        wait_until(lambda: loop.terminals[0].packets() == 100)
    assert listener.beacons() > 40
    assert (listener.frames(), listener.packets()) == (0, 0)


def test_queues_are_bounded_and_bad_messages_are_counted():
    graph, station = gr.top_block(), onebit.base_station(2, 8, queue_length=5)
    graph.connect(station, blocks.null_sink(64))
    octets = pmt.init_u8vector(1, [7])
    junk = [
        pmt.PMT_NIL,
        pmt.intern("x"),
        octets,
        pmt.cons(pmt.PMT_NIL, octets),
        pmt.cons(pmt.PMT_T, octets),
    ]
    junk += [to_pdu(2, b"x"), to_pdu(-1, b"x"), to_pdu(0, b""), to_pdu(0, bytes(1501))]
    with running(graph):
        for message in junk:
            post(station, DATA, message)
            post(station, FEEDBACK, message)
        for _ in range(8):
            post(station, DATA, to_pdu(1, b"x"))
        wait_until(lambda: station.dropped_packets() == 3 and station.bad_feedback() == len(junk))
        frames = station.frames()
        wait_until(lambda: station.frames() > frames + 5)
    assert (station.bad_packets(), station.queued_packets(1), station.served_users()) == (
        len(junk),
        5,
        [],
    )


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


def test_fading_that_the_feedback_cannot_follow_costs_bits():
    slow, fast = (finished(2, 8, "qpsk", 50, doppler=doppler) for doppler in (2e-6, 5e-5))
    assert slow.terminals[0].ber() < 1e-4
    assert fast.terminals[0].frames() < 20 or fast.terminals[0].ber() > 1e-2


def test_the_command_gives_a_line_for_each_user():
    results = command_json(
        "testbed --users 3 --antennas 12 --frames 40 --radios phase_noise_deg=0.3"
    )
    assert [user["lost_frames"] for user in results["users"]] == [0, 0, 0]
    assert all(user["bits"] == user["frames"] * 1984 * 2 > 0 for user in results["users"])
    assert results["ber"] < 1e-3


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("--snr -20 --frames 10", 1, "user 0, 1 received nothing; raise --snr"),
        ("--modulation 32qam", 2, "64qam"),
        ("--algorithm exhaustive --antennas 16", 2, "--antennas must be at most 12 for exhaustive"),
        ("--radios colour=1", 2, "gain_error_db, phase_error_deg"),
        ("--radios blackouts=5", 2, "pairs"),
    ],
)
def test_the_command_fails_in_one_line(line, status, cause):
    done = command(f"testbed {line}", check=False)
    assert done.returncode == status
    assert cause in done.stderr.splitlines()[-1]

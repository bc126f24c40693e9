# SPDX-License-Identifier: GPL-3.0-or-later
import math
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, onebit
from gnuradio.onebit.blocks.closed_loop import simulated_parts, user_terminal
from gnuradio.onebit.blocks.closed_loop.messages import DATA, FEEDBACK, FLOW, IP, bytes_of, to_pdu
from gnuradio.onebit.closed_loop.keys import make_key
from services import Gate
from support import gaussian, logged_warnings, running, wait_until


def post(block, port, message):
    block.to_basic_block()._post(port, message)


def collect(graph, terminal):
    sink = blocks.message_debug()
    graph.msg_connect(terminal, "data", sink, "store")
    return lambda: [bytes_of(sink.get_message(index)) for index in range(sink.num_messages())]


class StockLoop(gr.top_block):
    """Air of GNU Radio's own blocks, fed from scalar ports."""

    def __init__(
        self,
        modulation="qpsk",
        oversampling=4,
        offsets=(0.25, -0.25),
        users=(0, 1),
        seed=3,
        **station,
    ):
        super().__init__()
        self.station = onebit.base_station(
            2, 8, modulation, "amp", oversampling, vector_output=False, **station
        )
        self.air = blocks.multiply_matrix_cc(
            gaussian(np.random.default_rng(seed), 2, 8).tolist(), gr.TPP_DONT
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

    def replace_station(self, modulation="qpsk"):
        old = self.station
        self.station = onebit.base_station(2, 8, modulation, vector_output=False)
        for antenna in range(8):
            self.disconnect((old, antenna), (self.air, antenna))
            self.connect((self.station, antenna), (self.air, antenna))
        for terminal in self.terminals:
            self.msg_disconnect(terminal, "feedback", old, "feedback")
            self.msg_connect(terminal, "feedback", self.station, "feedback")

    def wait_for(self, frames):
        wait_until(lambda: min(terminal.frames() for terminal in self.terminals) >= frames)


@pytest.mark.parametrize(
    ("modulation", "oversampling"), [("qpsk", 4), ("8psk", 3), ("bpsk", 8), ("adaptive", 4)]
)
def test_packets_of_every_size_cross_stock_air_whole_and_in_order(modulation, oversampling):
    # On the usual channel, noise turns one bit of 8-PSK in 1e7. This one has 3.7 dB more margin.
    loop = StockLoop(modulation, oversampling, seed=239)
    rng = np.random.default_rng(0)
    sizes = [1, 2048, 2, 486, 487, 1499, *rng.integers(1, 300, 60)]
    sent = [[rng.bytes(size) for size in sizes], [bytes(size) for size in sizes]]
    received = [collect(loop, terminal) for terminal in loop.terminals]
    with running(loop):
        loop.wait_for(3)
        for user, packets in enumerate(sent):
            for packet in packets:
                post(loop.station, DATA, to_pdu(user, packet))
        wait_until(lambda: all(len(packets()) == len(sizes) for packets in received))
        wait_until(lambda: all(terminal.bits() for terminal in loop.terminals))
    assert [packets() for packets in received] == sent
    assert [(t.lost_packets(), t.bits() > 0) for t in loop.terminals] == [(0, True)] * 2
    assert modulation == "adaptive" or not any(t.bit_errors() for t in loop.terminals)


@pytest.mark.parametrize("end", ["station", "terminal", "flowgraph"])
def test_the_link_is_back_within_20_frames_of_a_restart(end):
    loop = StockLoop()
    with running(loop):
        loop.wait_for(10)
    if end == "station":
        loop.replace_station()
    elif end == "terminal":
        old = loop.terminals[0]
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
    noise[:50000] = 0
    noise[100000:100003] = [np.nan, np.inf, 1j * np.inf]
    noise[200000] = 3e38
    graph = gr.top_block()
    terminal = onebit.user_terminal(0, 8)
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
    loop = StockLoop()
    listener = onebit.user_terminal(1, 8)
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


def test_each_kind_of_bad_packet_is_named_at_a_limited_rate(capfd):
    graph = gr.top_block()
    station = onebit.base_station(2, 8)
    started = time.monotonic()
    graph.connect(station, blocks.null_sink(64))
    octet = pmt.init_u8vector(1, [7])
    causes = {
        "not a PDU of bytes": pmt.cons(pmt.to_pmt({"user": 0}), pmt.init_f32vector(1, [7])),
        "has 2049 bytes, not 1 to 2048": to_pdu(0, bytes(2049)),
        "has no 'user'": pmt.cons(pmt.PMT_NIL, octet),
        "'user' is text, not an integer": pmt.cons(pmt.to_pmt({"user": "0"}), octet),
        "'user' is 2, not an integer from 0 to 1": to_pdu(2, b"x"),
    }
    with running(graph):
        for message in list(causes.values()) * 20:
            post(station, DATA, message)
        wait_until(lambda: station.bad_packets() == 100)
    warnings = logged_warnings(capfd)
    for cause in causes:
        assert 1 <= sum(cause in line for line in warnings) <= 1 + time.monotonic() - started


@pytest.mark.parametrize(
    ("modulation", "max_wait", "frames"),
    [("adaptive", None, 0), ("adaptive", 60, 60), ("qpsk", 5, 5), ("qpsk", None, 0)],
)
def test_packets_that_wait_too_long_are_dropped_and_counted(modulation, max_wait, frames, capfd):
    def after(frames):
        station = onebit.base_station(2, 8, modulation, bare_signs=True, max_wait=max_wait)
        work = station.general_work
        posted = []

        def post_in_first_frame(inputs, outputs):
            if not posted:
                posted.append(post(station, DATA, to_pdu(1, b"x")))
            return work(inputs, outputs) if station.frames() < frames else -1

        station.general_work = post_in_first_frame
        graph = gr.top_block()
        graph.connect(station, blocks.null_sink(64))
        graph.run()
        return station

    assert after((frames or 200) + 1).queued_packets(1) == 1
    if frames:
        station = after(frames + 2)
        assert [station.dropped_packets(user) for user in (0, 1, None)] == [0, 1, 1]
        assert f"more than max_wait, {frames} frames" in logged_warnings(capfd)[0]


def test_queues_are_bounded_and_bad_messages_are_counted():
    graph = gr.top_block()
    station = onebit.base_station(2, 8, queue_length=5)
    graph.connect(station, blocks.null_sink(64))
    octets = pmt.init_u8vector(1, [7])
    junk = [
        pmt.PMT_NIL,
        pmt.intern("x"),
        octets,
        pmt.cons(pmt.PMT_NIL, octets),
        pmt.cons(pmt.PMT_T, octets),
    ]
    junk += [to_pdu(0, b"x", FLOW, flow) for flow in (-1, 1, 2**31)]
    junk += [to_pdu(2, b"x"), to_pdu(-1, b"x"), to_pdu(0, b""), to_pdu(0, bytes(2049))]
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


def test_the_dacs_phases_outlast_a_change_of_algorithm():
    class Watching(onebit.Precoder):
        modes = ("phases",)

        def solve(self, problem):
            seen.add(problem.phases)
            return problem.symbols @ problem.channel.conj()

    seen = set()
    loop = StockLoop(phases=16)
    loop.station.set_algorithm(Watching())
    with running(loop):
        wait_until(lambda: seen)
        assert seen == {16}
        loop.station.set_algorithm(Watching(), phases=8)
        wait_until(lambda: 8 in seen)


@pytest.mark.parametrize(
    ("arguments", "chosen"),
    [((), "amp"), (("adaptive",), "fit"), (("Adaptive", "amp"), "amp"), (("8psk", "fit"), "fit")],
)
def test_the_adaptive_link_takes_fit_unless_told_otherwise(arguments, chosen, monkeypatch):
    names = []
    monkeypatch.setattr(onebit.base_station, "set_algorithm", lambda _, name: names.append(name))
    onebit.base_station(2, 8, *arguments)
    assert names == [chosen]


def test_one_terminal_follows_both_versions_in_silence(capfd):
    loop = StockLoop("adaptive")
    follower = onebit.user_terminal(0, 8)
    loop.connect(loop.levels[0], follower)
    received = collect(loop, follower)

    def deliver(packet):
        frames = follower.frames()
        with running(loop):
            wait_until(lambda: follower.frames() > frames + 20)
            post(loop.station, DATA, to_pdu(0, packet))
            wait_until(lambda: packet in received())

    deliver(b"coded")
    assert "/" in follower.scheme() and "/" in loop.station.scheme(0)
    assert loop.station.sinr_db(0) == pytest.approx(follower.sinr_db(), abs=5)
    assert [line[:7] for line in loop.station.status().splitlines()] == ["user 0:", "user 1:"]
    assert loop.station.lost_packets() == 0
    loop.replace_station("8psk")
    deliver(b"plain")
    assert follower.scheme() == loop.station.scheme(0) == "8psk"
    assert math.isnan(loop.station.goodput(0)) and math.isnan(loop.station.lost_packets())
    assert received() == [b"coded", b"plain"] and follower.goodput() > 0
    assert not [line for line in logged_warnings(capfd) if "not qpsk" in line]


@pytest.mark.parametrize(
    ("modulation", "soft_bytes", "warning"),
    [
        ("qpsk", 0, "connected but silent; set soft_packet_bytes"),
        ("qpsk", 50, "a packet has 40 bytes, but soft_packet_bytes is 50"),
        ("adaptive", 40, "the adaptive link has its own code"),
    ],
)
def test_the_soft_port_checks_its_conditions(modulation, soft_bytes, warning, capfd):
    loop = StockLoop(modulation)
    terminal = onebit.user_terminal(0, 8, soft_packet_bytes=soft_bytes)
    loop.connect(loop.levels[0], terminal)
    loop.msg_connect(terminal, "soft", blocks.message_debug(), "store")
    with running(loop):
        wait_until(terminal.frames)
        post(loop.station, DATA, to_pdu(0, bytes(40)))
        wait_until(terminal.packets)
    assert sum(warning in line for line in logged_warnings(capfd)) == 1


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: onebit.base_station(2, 8, "adaptiv"), "one of adaptive, waveform, bpsk"),
        (lambda: onebit.base_station(2, 8, "adaptive", max_wait=0), "max_wait must be"),
        (lambda: onebit.base_station(2, 8, "adaptive", phases=8), "four phases choose .*zf"),
        (lambda: onebit.base_station(2, 8, "adaptive").goodput(2), "user must be"),
        (lambda: onebit.user_terminal(0, 8, "adaptive", soft_packet_bytes=9), "its own code"),
    ],
)
def test_bad_arguments_are_refused(make, complaint):
    with pytest.raises(ValueError, match=complaint):
        make()


@pytest.mark.parametrize("modulation", ["qpsk", "adaptive"])
def test_a_terminal_with_a_key_delivers_only_what_was_signed_for_it(modulation, key, tmp_path):
    make_key(tmp_path / "other.key")
    graph = gr.top_block()
    station = onebit.base_station(1, 8, modulation, key_file=key)
    radios = onebit.simulated_radios(1, 8, snr_db=25)
    graph.connect(station, radios)
    # Only the first is heard by the station. The last is as one to which the air is played again.
    keys = [key, tmp_path / "other.key", None, key]
    terminals = [onebit.user_terminal(0, 8, key_file=each) for each in keys]
    for terminal in terminals:
        graph.connect(radios, terminal)
    graph.msg_connect(terminals[0], "feedback", station, "feedback")
    datagrams = [collect(graph, terminal) for terminal in terminals]
    graph.msg_connect(terminals[0], "ip", ip := blocks.message_debug(), "store")
    with running(graph):
        wait_until(terminals[0].frames)
        post(station, DATA, to_pdu(0, bytes(2048)))
        post(station, IP, to_pdu(0, b"called IP"))
        wait_until(lambda: all(each.packets() + each.bad_packets() == 2 for each in terminals))
        wait_until(lambda: ip.num_messages() and datagrams[0]() and datagrams[2]())
    assert [each() for each in datagrams] == [[bytes(2048)], [], [bytes(2048)], []]
    assert bytes_of(ip.get_message(0)) == b"called IP"
    assert [terminal.bad_packets() for terminal in terminals] == [0, 2, 1, 2]


def test_soft_bits_are_refused_with_a_key(key):
    with pytest.raises(ValueError, match="cannot be authenticated"):
        onebit.user_terminal(0, 8, soft_packet_bytes=9, key_file=key)


def test_packets_that_no_block_takes_are_bounded_and_counted(key, monkeypatch):
    monkeypatch.setattr(user_terminal, "_MAX_BACKLOG", 10)
    graph = gr.top_block()
    station = onebit.base_station(1, 8, "adaptive", key_file=key)
    terminal = onebit.user_terminal(0, 8, key_file=key)
    graph.connect(station, onebit.simulated_radios(1, 8), terminal)
    graph.msg_connect(terminal, "feedback", station, "feedback")
    graph.msg_connect(terminal, "data", gate := Gate(), "data")
    with running(graph), gate:
        wait_until(terminal.frames)
        for port in [IP, *[DATA] * 99]:
            post(station, port, to_pdu(0, bytes(20)))
        wait_until(lambda: terminal.dropped_packets() >= 89)
        gate.open()
        wait_until(lambda: terminal.dropped_packets() + len(gate.passed) == 100)


def test_simulated_radios_name_a_host_that_cannot_hold_their_rate(monkeypatch):
    monkeypatch.setattr(simulated_parts, "_PACE_SECONDS", 0.1)
    graph = gr.top_block()
    radios = onebit.simulated_radios(1, 8, symbol_rate=1e9)
    graph.connect(onebit.base_station(1, 8), radios, blocks.null_sink(8))
    with running(graph):
        wait_until(lambda: "this host is too slow" in radios._air._recent_warning())

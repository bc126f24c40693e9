# SPDX-License-Identifier: GPL-3.0-or-later
import socket

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit, pdu
from gnuradio.onebit._support.addresses import Address
from gnuradio.onebit.blocks.closed_loop.messages import (
    DATA,
    FEEDBACK,
    FLOW,
    IP,
    bytes_of,
    to_pdu,
    user_of,
)
from gnuradio.onebit.closed_loop.datagrams import ReturnPacket
from gnuradio.onebit.closed_loop.feedback import Feedback
from gnuradio.onebit.closed_loop.keys import read_key
from gnuradio.onebit.closed_loop.signing import Signer
from services import Gate, free_ports, inbox
from support import logged_warnings, running, wait_until

REPORT = Feedback(7, 1, 98, np.ones(8)).pack()
RETURN_PACKET = b"1bup\2\0\3\0\5\0\0\0\4\0\0\0back"
IP_PACKET = ReturnPacket(3, 1, b"called IP").pack()


def heard(make_datagrams, key_file=None):
    """What a source gives out as (user, bytes) for each port, and the count of what it ignored."""
    (port,) = free_ports(1)
    graph = gr.top_block()
    source = onebit.feedback_source(port, key_file)
    stores = {name: blocks.message_debug() for name in ("feedback", "data", "ip")}
    for name, store in stores.items():
        graph.msg_connect(source, name, store, "store")
    datagrams = make_datagrams()
    with running(graph), inbox() as sender:
        for datagram in datagrams:
            sender.sendto(datagram, ("127.0.0.1", port))
        wait_until(
            lambda: sum(store.num_messages() for store in stores.values()) + source.bad_datagrams()
            == len(datagrams)
        )
    messages = [map(store.get_message, range(store.num_messages())) for store in stores.values()]
    return *([(user_of(m), bytes_of(m)) for m in each] for each in messages), source.bad_datagrams()


def test_a_source_takes_plain_datagrams_and_never_a_pmt_or_ip():
    strays = [b"", bytes([8, 255, 255, 255, 255]), REPORT[:-1], b"1bup\1\0\0\0from release 1.2"]
    strays += [pmt.serialize_str(to_pdu(1, REPORT)), RETURN_PACKET[:16], IP_PACKET]
    result = heard(lambda: [*strays, RETURN_PACKET, REPORT])
    assert result == ([(1, REPORT)], [(3, b"back")], [], 7)


@pytest.mark.parametrize("body", [REPORT, RETURN_PACKET], ids=["feedback", "packet"])
def test_a_source_without_the_key_says_so(body, capfd):
    assert heard(lambda: [Signer(b"a key").sign(body)]) == ([], [], [], 1)
    assert "it has an HMAC; give this end the terminal's key_file" in logged_warnings(capfd)[0]


def test_with_a_key_only_a_valid_hmac_counts_and_only_once(key):
    def make_datagrams():
        good = [Signer(read_key(key)).sign(body) for body in (REPORT, RETURN_PACKET, IP_PACKET)]
        other = Feedback(7, 0, 98, np.ones(8)).pack()
        forged = [REPORT, RETURN_PACKET, Signer(b"a guess").sign(REPORT), b"", good[0][:-1]]
        # Longer than a signature, so that only the HMAC can tell.
        forged += [ReturnPacket(3, 5, bytes(500)).pack(), Signer(b"a guess").sign(RETURN_PACKET)]
        forged += [good[1].replace(b"back", b"hack"), other + good[0][len(REPORT) :]]
        return [*forged, *good, *good]

    assert heard(make_datagrams, key) == ([(1, REPORT)], [(3, b"back")], [(3, b"called IP")], 12)


def graph_of(sink):
    graph = gr.top_block()
    graph.msg_connect(pdu.pdu_remove(pmt.PMT_T), "pdus", sink, "data")
    return graph


def test_a_sink_may_start_first_and_sends_what_the_manual_defines(capfd):
    (port,) = free_ports(1)
    sink = onebit.feedback_sink(f"localhost:{port}")
    with running(graph_of(sink)):
        sink.gateway._post(DATA, to_pdu(1, b"too early"))
        wait_until(lambda: sink._recent_warning() and sink.dropped_packets() == 1)
        with inbox(port) as station:
            for name, message, sent in (
                (FEEDBACK, to_pdu(3, REPORT), REPORT),
                (DATA, to_pdu(3, b"back", FLOW, 5), RETURN_PACKET),
                (IP, to_pdu(3, b"called IP"), IP_PACKET),
            ):
                sink.gateway._post(name, pmt.PMT_T)
                sink.gateway._post(name, message)
                assert station.recv(4096) == sent
    assert sink.bad_packets() == 2
    assert f"do not reach 127.0.0.1:{port}" in logged_warnings(capfd)[0]


def test_a_sink_learns_each_new_sources_ticket(key):
    (port,) = free_ports(1)
    sink = onebit.feedback_sink(port, key)
    tickets = {bytes(8)}
    with running(graph_of(sink)):
        for _ in range(2):
            graph = gr.top_block()
            source = onebit.feedback_source(port, key)
            graph.msg_connect(source, "data", store := blocks.message_debug(), "store")

            def has_new_ticket():
                sink.gateway._post(FEEDBACK, to_pdu(1, REPORT))
                return sink._signers[1].ticket not in tickets

            with running(graph):
                wait_until(has_new_ticket)
                tickets.add(sink._signers[1].ticket)
                sink.gateway._post(DATA, to_pdu(1, b"back"))
                wait_until(store.num_messages)
            source._socket.close()


def test_a_sink_sends_feedback_before_the_uploads_that_wait():
    (port,) = free_ports(1)
    sink = onebit.feedback_sink(port)
    for name in (DATA, IP):
        for _ in range(20):
            sink.gateway._post(name, to_pdu(1, b"upload"))
    sink.gateway._post(FEEDBACK, to_pdu(1, REPORT))
    with inbox(port) as station:
        sink._send_datagram(to_pdu(1, b"in hand"))
        assert station.recv(4096) == REPORT


def test_a_source_passes_feedback_while_uploads_are_held_up_and_counts_their_overflow():
    (port,) = free_ports(1)
    graph = gr.top_block()
    source = onebit.feedback_source(port)
    gate = Gate()
    graph.msg_connect(source, "data", gate, "data")
    graph.msg_connect(source, "feedback", reports := blocks.message_debug(), "store")
    with running(graph), gate, inbox() as sender:
        for _ in range(3000):
            sender.sendto(ReturnPacket(0, 0, bytes(1400)).pack(), ("127.0.0.1", port))

        def report_passes():
            sender.sendto(REPORT, ("127.0.0.1", port))
            sent.append(REPORT)
            return reports.num_messages()

        sent = []
        wait_until(report_passes)
        gate.open()
        wait_until(
            lambda: len(gate.passed) + reports.num_messages() + source.dropped_packets()
            == 3000 + len(sent)
        )
    # Its lane holds 1.5 MB, and GNU Radio's queue a few hundred messages.
    assert len(gate.passed) < 1500


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (5560, "127.0.0.1:5560"),
        ("localhost:1", "127.0.0.1:1"),
        ("0.0.0.0:5560", "0.0.0.0:5560"),
        ("[::1]:5560", "[::1]:5560"),
    ],
)
def test_an_address_without_a_host_is_on_loopback(written, meant):
    assert str(Address.parse("address", written)) == meant


@pytest.mark.parametrize("block", [onebit.feedback_source, onebit.feedback_sink])
def test_bad_arguments_are_named(block, tmp_path):
    (tmp_path / "empty").write_text("\n")
    parts_of_urls = ["tcp://127.0.0.1:5560", "me@localhost:5560", "localhost:5560/", "localhost:1#"]
    for address in ("localhost", 0, 65536, None, ":5560", "::1:5560", "[::1:5560", *parts_of_urls):
        with pytest.raises(ValueError, match="address must be HOST:PORT"):
            block(address)
    for name in ("empty", "missing", ""):
        with pytest.raises(ValueError, match="cannot use key_file"):
            block(5560, tmp_path / name)


def test_a_source_gives_its_port_back():
    (port,) = free_ports(1)
    source = onebit.feedback_source(port)
    with pytest.raises(ValueError, match=f"cannot listen for feedback on 127.0.0.1:{port}"):
        onebit.feedback_source(port)
    del source
    with socket.socket(type=socket.SOCK_DGRAM) as successor:
        successor.bind(("127.0.0.1", port))


@pytest.mark.parametrize(("count", "warnings"), [(31, 0), (32, 1)])
def test_stale_datagrams_are_named_only_if_they_go_on(count, warnings, key, capfd):
    signer = Signer(read_key(key))
    signer.ticket = b"outdated"
    assert heard(lambda: [signer.sign(REPORT) for _ in range(count)], key) == ([], [], [], count)
    assert len(logged_warnings(capfd)) == warnings


def test_packets_for_a_port_that_leads_nowhere_are_counted(key, capfd):
    (port,) = free_ports(1)
    graph = gr.top_block()
    source = onebit.feedback_source(port, key)
    graph.msg_connect(source, "feedback", blocks.message_debug(), "store")
    signer = Signer(read_key(key))
    with running(graph), inbox() as sender:
        for count, body in enumerate((IP_PACKET, RETURN_PACKET), 1):
            sender.sendto(signer.sign(body), ("127.0.0.1", port))
            wait_until(lambda count=count: source.dropped_packets() == count)
    assert source.bad_datagrams() == 0
    assert "give this end a TUN interface too" in logged_warnings(capfd)[0]


def test_feedback_is_marked_urgent_and_uploads_have_a_short_buffer():
    (port,) = free_ports(1)
    sink = onebit.feedback_sink(port)
    reports = sink._socket(0)
    uploads = sink._socket(1)
    assert reports.getsockopt(socket.IPPROTO_IP, socket.IP_TOS) == 46 << 2  # expedited forwarding
    assert reports.getsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY) == 6
    assert uploads.getsockopt(socket.IPPROTO_IP, socket.IP_TOS) == 0
    assert uploads.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF) == 2**16  # Linux doubles it.


def test_an_upload_needs_both_bytes_and_a_user():
    (port,) = free_ports(1)
    sink = onebit.feedback_sink(port)
    sink._send_datagram(to_pdu(1, b""))
    sink._send_datagram(pmt.cons(pmt.make_dict(), pmt.cdr(to_pdu(1, b"whose?"))))
    assert (sink.bad_packets(), sink._sockets) == (2, {})

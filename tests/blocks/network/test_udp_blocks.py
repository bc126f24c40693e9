# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import select
import socket

import pmt
import pytest
from gnuradio import gr, onebit
from gnuradio.onebit.blocks.closed_loop.messages import DATA, FLOW, label_of, to_pdu
from gnuradio.onebit.blocks.network import udp_exit as exit_module
from gnuradio.onebit.blocks.network.udp_sockets import kernel_drops
from services import Gate, free_ports, inbox
from support import running, wait_until


@pytest.fixture
def cable():
    """An entrance joined straight to an exit. Yields the entrance's address and the far program."""
    first, far = free_ports(2)
    graph = gr.top_block()
    entrance = onebit.udp_entrance(1, first)
    way_out = onebit.udp_exit(0, far)
    graph.msg_connect(entrance, "data", way_out, "data")
    graph.msg_connect(way_out, "data", entrance, "data")
    with running(graph), inbox(far) as program:
        yield ("127.0.0.1", first), program


def test_each_answer_goes_to_the_program_that_asked(cable):
    entrance, program = cable
    with contextlib.ExitStack() as stack:
        askers = [stack.enter_context(inbox()) for _ in range(5)]
        for number, asker in enumerate(askers):
            asker.sendto(b"%d" % number, entrance)
        for question, sender in reversed([program.recvfrom(99) for _ in askers]):
            program.sendto(b"for " + question, sender)
        assert [asker.recv(99) for asker in askers] == [b"for %d" % n for n in range(5)]


def test_the_exit_hears_no_stranger(cable):
    entrance, program = cable
    with inbox() as asker, inbox() as stranger:
        asker.sendto(b"first", entrance)
        _, way_back = program.recvfrom(99)
        stranger.sendto(b"forged", way_back)
        asker.sendto(b"private", entrance)
        assert program.recv(99) == b"private"
        program.sendto(b"true", way_back)
        assert asker.recv(99) == b"true"
        assert not select.select([stranger], [], [], 0)[0]


def test_a_forgotten_flows_port_serves_no_other(cable, monkeypatch):
    monkeypatch.setattr(exit_module, "_MAX_FLOWS", 2)
    entrance, program = cable
    ports = []
    # The system draws from 28,000 ports, so 600 draws would repeat about six.
    with contextlib.ExitStack() as stack:
        for _ in range(600):
            stack.enter_context(inbox()).sendto(b"x", entrance)
            ports.append(program.recvfrom(99)[1][1])
    assert len(set(ports)) == 600


def test_an_answer_that_nobody_asked_for_is_counted():
    first, _ = free_ports(2)
    graph = gr.top_block()
    entrance = onebit.udp_entrance(2, first)
    graph.msg_connect(entrance, "data", gate := Gate(), "data")
    gate.open()
    with running(graph), inbox() as asker:
        asker.sendto(b"x", ("127.0.0.1", first))
        wait_until(lambda: gate.passed)
        flow = label_of(gate.passed[0])
        strays = [to_pdu(1, b"another user's", FLOW, flow), to_pdu(0, b"no flow"), pmt.PMT_T]
        for message in [*strays, to_pdu(0, b"true", FLOW, flow)]:
            entrance.gateway._post(DATA, message)
        assert asker.recv(99) == b"true"
    assert entrance.bad_packets() == 3


def test_a_flood_is_bounded_and_counted_with_the_kernels_drops():
    (port,) = free_ports(1)
    graph = gr.top_block()
    entrance = onebit.udp_entrance(1, port)
    graph.msg_connect(entrance, "data", gate := Gate(), "data")
    (listener,) = entrance._sockets
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 50_000)
    with inbox() as sender:
        for _ in range(500):  # Nothing reads yet.
            sender.sendto(bytes(1000), ("127.0.0.1", port))
        with running(graph), gate:
            for _ in range(5000):
                sender.sendto(bytes(1000), ("127.0.0.1", port))
            gate.open()
            wait_until(lambda: len(gate.passed) + entrance.dropped_packets(0) == 5500)
    assert kernel_drops(listener) > 400
    assert len(gate.passed) < 2000


def test_datagrams_that_reach_no_program_are_counted():
    (port,) = free_ports(1)
    graph = gr.top_block()
    way_out = onebit.udp_exit(0, port)
    graph.msg_connect(way_out, "data", Gate(), "data")
    with running(graph):
        for _ in range(50):
            way_out.gateway._post(DATA, to_pdu(0, b"x"))
        wait_until(lambda: way_out.dropped_packets() == 50 and way_out._recent_warning())

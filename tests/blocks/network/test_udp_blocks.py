# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import select
import socket

import pmt
import pytest
from gnuradio import gr, onebit
from gnuradio.onebit.blocks.closed_loop.messages import (
    DATA,
    FLOW,
    bytes_of,
    label_of,
    to_pdu,
    user_of,
)
from gnuradio.onebit.blocks.network import udp_entrance as entrance_module
from gnuradio.onebit.blocks.network import udp_exit as exit_module
from gnuradio.onebit.blocks.network.udp_sockets import kernel_drops
from gnuradio.onebit.closed_loop.envelopes import FLOWS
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


def test_each_user_has_its_port_and_takes_1_to_2048_bytes():
    first, _ = free_ports(2)
    graph = gr.top_block()
    entrance = onebit.udp_entrance(2, first)
    graph.msg_connect(entrance, "data", gate := Gate(), "data")
    gate.open()
    with running(graph), inbox() as sender:
        for size in (0, 2049, 1, 2048):
            sender.sendto(bytes(size), ("127.0.0.1", first + 1))
        wait_until(lambda: len(gate.passed) == 2)
    assert [(user_of(pdu), len(bytes_of(pdu))) for pdu in gate.passed] == [(1, 1), (1, 2048)]
    assert (entrance.bad_packets(), entrance.queued_packets(1)) == (2, 0)


def test_the_entrance_forgets_the_program_that_has_been_silent_for_longest(monkeypatch):
    monkeypatch.setattr(entrance_module, "_MAX_FLOWS", 2)
    table = entrance_module._FlowTable()
    table._next = len(FLOWS) - 2
    flows = [table.flow_of((0, ("127.0.0.1", port))) for port in (1, 2, 1, 3)]
    assert flows == [FLOWS[-1], FLOWS[0], FLOWS[-1], FLOWS[1]]
    assert [port for _, (_, port) in table.origins.values()] == [1, 3]


def test_the_exit_counts_what_is_no_datagram_and_an_empty_answer():
    (port,) = free_ports(1)
    graph = gr.top_block()
    way_out = onebit.udp_exit(3, port)
    graph.msg_connect(way_out, "data", gate := Gate(), "data")
    gate.open()
    with running(graph), inbox(port) as program:
        way_out.gateway._post(DATA, pmt.PMT_T)
        way_out.gateway._post(DATA, to_pdu(3, b"question", FLOW, 9))
        _, way_back = program.recvfrom(99)
        for answer in (b"", b"answer"):
            program.sendto(answer, way_back)
        wait_until(lambda: gate.passed)
    (answer,) = gate.passed
    assert (user_of(answer), label_of(answer), bytes_of(answer)) == (3, 9, b"answer")
    assert way_out.dropped_packets() == 2


def test_the_exit_keeps_512_flows():
    (port,) = free_ports(1)
    way_out = onebit.udp_exit(0, port)
    for flow in (*range(2, 514), 2, 514):
        way_out._socket(flow)
    assert list(way_out._sockets) == [*range(4, 514), 2, 514]


@pytest.mark.parametrize(("name", "user"), [("queued_packets", 2), ("dropped_packets", -1)])
def test_a_count_is_only_for_one_of_the_users(name, user):
    entrance = onebit.udp_entrance(2, free_ports(2)[0])
    with pytest.raises(ValueError, match="user must be an integer from 0 to 1"):
        getattr(entrance, name)(user)


def test_an_answer_that_is_too_long_for_udp_is_counted():
    (port,) = free_ports(1)
    entrance = onebit.udp_entrance(1, port)
    flow = entrance._flows.flow_of((0, ("127.0.0.1", port)))
    entrance._answer(to_pdu(0, bytes(70_000), FLOW, flow))
    assert entrance.bad_packets() == 1
    assert "an answer was not delivered (Message too long)" in entrance._recent_warning()

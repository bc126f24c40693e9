# SPDX-License-Identifier: GPL-3.0-or-later
import hashlib
import hmac
import socket

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit, pdu
from gnuradio.onebit._support.addresses import Address
from gnuradio.onebit.blocks.closed_loop.messages import DATA, FEEDBACK, bytes_of, to_pdu, user_of
from gnuradio.onebit.closed_loop.feedback import Feedback
from services import free_ports, inbox
from support import logged_warnings, running, wait_until

REPORT = Feedback(7, 1, 98, np.ones(8)).pack()
RETURN_PACKET = b"1bup\1\0\3\0back"
KEY = b"a secret"


def signed(octets, key=KEY):
    return octets + hmac.new(key, octets, hashlib.sha256).digest()


@pytest.fixture
def key_file(tmp_path):
    (tmp_path / "key").write_bytes(KEY + b"\r\n")
    return tmp_path / "key"


def heard(datagrams, key_file, last):
    """What a source gives out as (user, bytes) for each port, and the count of what it ignored."""
    (port,) = free_ports(1)
    graph, source = gr.top_block(), onebit.feedback_source(port, key_file)
    stores = {name: blocks.message_debug() for name in ("feedback", "data")}
    for name, store in stores.items():
        graph.msg_connect(source, name, store, "store")
    with running(graph), inbox() as sender:
        for datagram in [*datagrams, last]:
            sender.sendto(datagram, ("127.0.0.1", port))
        wait_until(
            lambda: sum(store.num_messages() for store in stores.values()) + source.bad_datagrams()
            > len(datagrams)
        )
    messages = [map(store.get_message, range(store.num_messages())) for store in stores.values()]
    return *([(user_of(m), bytes_of(m)) for m in each] for each in messages), source.bad_datagrams()


def test_a_source_takes_plain_datagrams_and_never_a_pmt(capfd):
    strays = [signed(REPORT), b"", bytes([8, 255, 255, 255, 255]), REPORT[:-1], b"1bup\2\0\0\0new"]
    strays += [pmt.serialize_str(to_pdu(1, REPORT)), RETURN_PACKET[:8]]
    assert heard([*strays, RETURN_PACKET], None, REPORT) == ([(1, REPORT)], [(3, b"back")], 7)
    assert "it has an HMAC; give this end the terminal's key_file" in logged_warnings(capfd)[0]


def test_with_a_key_only_a_valid_hmac_counts(key_file):
    other = Feedback(7, 0, 98, np.ones(8)).pack()
    forged = [REPORT, RETURN_PACKET, signed(REPORT, b"a guess"), other + signed(REPORT)[-32:], b""]
    forged += [signed(REPORT)[:-1]]
    result = heard([*forged, signed(RETURN_PACKET)], key_file, signed(REPORT))
    assert result == ([(1, REPORT)], [(3, b"back")], 6)


@pytest.mark.parametrize("has_key", [False, True])
def test_a_sink_may_start_first_and_sends_what_the_manual_defines(has_key, key_file, capfd):
    (port,) = free_ports(1)
    graph = gr.top_block()
    sink = onebit.feedback_sink(f"localhost:{port}", key_file if has_key else "")
    graph.msg_connect(pdu.pdu_remove(pmt.PMT_T), "pdus", sink, "data")
    with running(graph):
        sink.gateway._post(FEEDBACK, to_pdu(1, b"too early"))
        wait_until(sink._recent_warning)
        with inbox(port) as station:
            for name, octets, sent in ((FEEDBACK, REPORT, REPORT), (DATA, b"back", RETURN_PACKET)):
                sink.gateway._post(name, pmt.PMT_T)
                sink.gateway._post(name, to_pdu(3, octets))
                assert station.recv(4096) == (signed(sent) if has_key else sent)
    assert f"do not reach 127.0.0.1:{port}" in logged_warnings(capfd)[0]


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
    for address in ("localhost", 0, 65536, None, "tcp://127.0.0.1:5560"):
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

# SPDX-License-Identifier: GPL-3.0-or-later
import socket
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.blocks.network import air_client as client_module
from gnuradio.onebit.blocks.network import air_handshake as handshake
from gnuradio.onebit.blocks.network import air_server as server_module
from gnuradio.onebit.closed_loop.keys import make_key, read_key
from services import free_ports
from support import running, wait_until


@pytest.fixture
def served(key):
    """Yields a running server whose user k gets the value k + 1, and its port."""
    (port,) = free_ports(1)
    graph = gr.top_block()
    server = onebit.air_server(2, 8, port, key, symbol_rate=1e3)
    for user in range(2):
        pace = blocks.throttle(gr.sizeof_gr_complex, 1e6)
        graph.connect(blocks.vector_source_c([user + 1], True), pace, (server, user))
    with running(graph):
        yield server, port


def samples_of(client):
    graph = gr.top_block()
    graph.connect(client, blocks.head(8, 50_000), sink := blocks.vector_sink_c())
    graph.run()
    return np.array(sink.data())


def test_a_terminal_with_the_key_gets_its_users_samples_and_their_rate(served, key):
    client = onebit.air_client(1, 8, served[1], key)
    rates = []
    client.on_sample_rate(rates.append)
    assert np.array_equal(samples_of(client), np.full(50_000, 2))
    assert rates == [4e3]


def test_a_terminal_without_it_gets_none(served, tmp_path):
    server, port = served
    make_key(tmp_path / "other.key")
    for key_file in (None, tmp_path / "other.key"):
        client = onebit.air_client(0, 8, port, key_file)
        assert not len(samples_of(client))
        assert "give both ends the same key_file" in client.error()
    assert server.refused_terminals() == 2


def test_a_recorded_handshake_opens_nothing(served, key):
    def call(response=None):
        with socket.create_connection(("127.0.0.1", served[1]), 60) as caller:
            answers = caller.makefile("rb")
            challenge = answers.read(handshake.CHALLENGE_BYTES)
            ours = handshake.new_challenge()
            greeting = handshake.Greeting(0, 8, 4)
            sent = response or handshake.respond(
                read_key(key), "terminal", challenge, ours, greeting
            )
            caller.sendall(sent)
            return sent, answers.read(1000)

    recorded, heard = call()
    assert len(heard) == 1000
    assert call(recorded)[1] == handshake.REFUSAL


def test_silent_callers_shut_nobody_out(served, key):
    server, port = served
    silent = [socket.create_connection(("127.0.0.1", port), 60) for _ in range(80)]
    wait_until(lambda: silent[-1].recv(1))
    assert len(server._callers) <= 66
    assert len(samples_of(onebit.air_client(0, 8, port, key))) == 50_000
    for caller in silent:
        caller.close()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"user": 2}, "the station has users 0 to 1;"),
        ({"num_antennas": 4}, "has num_antennas 8, and this terminal 4;"),
        ({"num_antennas": 9}, "has num_antennas 8, and this terminal 9;"),
        ({"oversampling": 2}, "has `oversampling` 4, and this terminal 2;"),
    ],
)
def test_a_terminal_with_other_settings_is_told_both(settings, cause, served, key):
    server, port = served
    client = onebit.air_client(
        **{"user": 0, "num_antennas": 8} | settings, address=port, key_file=key
    )
    assert not len(samples_of(client))
    assert cause in client.refusal()
    assert (server.refused_terminals(), len(server._terminals)) == (0, 0)


@pytest.mark.parametrize("block", [onebit.air_client, onebit.air_server])
def test_both_ends_take_an_oversampling_from_2_to_64(block):
    (port,) = free_ports(1)
    for oversampling in (1, 65):
        with pytest.raises(ValueError, match="oversampling must be an integer from 2 to 64"):
            block(1, 8, port, oversampling=oversampling)


def test_another_programs_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as stranger:
        stranger.settimeout(60)
        graph = gr.top_block()
        client = onebit.air_client(0, 8, stranger.getsockname()[1])
        graph.connect(client, blocks.null_sink(8))
        with running(graph), stranger.accept()[0] as connection:
            connection.sendall(bytes(100))
            wait_until(client.error)
    assert "something else listens at" in client.refusal()


def test_a_sample_that_arrives_in_pieces_stays_whole():
    client = onebit.air_client(0, 8)
    sent = np.arange(1, 4, dtype="<c8").tobytes()
    samples = np.zeros(10, "c8")
    ours, theirs = socket.socketpair()
    with ours, theirs:
        theirs.sendall(sent[:11])
        assert client._read_samples(ours, samples) == 1
        theirs.sendall(sent[11:])
        assert client._read_samples(ours, samples[1:]) == 2
    assert samples[:4].tolist() == [1, 2, 3, 0]


def test_a_caller_that_never_greets_is_hung_up_on(served, monkeypatch):
    monkeypatch.setattr(server_module, "PATIENCE", 0)
    with socket.create_connection(("127.0.0.1", served[1]), 60) as caller:
        assert len(caller.makefile("rb").read()) == handshake.CHALLENGE_BYTES


def test_a_greeting_has_its_length_and_a_possible_rate():
    assert (len(handshake.new_challenge()), handshake.MESSAGE_BYTES) == (24, 76)
    for rate, is_possible in ((0, True), (1e12, True), (-1, False), (2e12, False), (np.nan, False)):
        greeting = handshake.Greeting(1, 8, 4, rate)
        assert handshake.Greeting.unpack(greeting.pack()) == (greeting if is_possible else None)
    assert handshake.Greeting(1, 8, 4).sample_rate == 0
    for octets in (bytes(19), bytes(21)):
        assert handshake.Greeting.unpack(octets) is None


@pytest.mark.parametrize(("silence", "is_kept"), [(9.9, True), (10.1, False)])
def test_a_station_that_has_gone_silent_is_given_up_after_10_s(silence, is_kept, monkeypatch):
    monkeypatch.setattr(
        client_module, "time", SimpleNamespace(monotonic=lambda: 50 + silence, sleep=float)
    )
    client = onebit.air_client(0, 8)
    ours, theirs = socket.socketpair()
    with ours, theirs:
        ours.settimeout(0.01)
        client._connection = ours
        client._heard = 50
        assert client.work([], [np.zeros(10, "c8")]) == 0
    assert (client._connection is ours) == is_kept

# SPDX-License-Identifier: GPL-3.0-or-later
import socket

import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.blocks.network import air_handshake as handshake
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

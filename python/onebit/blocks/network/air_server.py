# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries simulated radios' samples to terminals in other processes, over TCP.

ZeroMQ's blocks would take a port for each user, let anyone listen, not tell that the two ends
disagree, and either lose samples or wait for a stopped terminal for ever.
"""

import select
import socket
import time
from dataclasses import dataclass

import numpy as np
from gnuradio import gr

from ..._support import checks
from ..._support.addresses import Address, listen
from ...closed_loop.keys import KeyFile, key_for
from ..runtime.block import LONGEST_WAIT, PythonBlock
from . import air_handshake as handshake

# Samples that wait in a socket age the estimates.
SOCKET_BUFFER_BYTES = 2**16
# In seconds, for a terminal to greet or to take samples.
PATIENCE = 5.0
# Beyond one for each user: of the callers who have yet to greet, and of the terminals.
_SPARE_CONNECTIONS = 64


@dataclass
class _Caller:
    challenge: bytes
    deadline: float
    response: bytes = b""


@dataclass
class _Terminal:
    user: int
    deadline: float = 0.0
    unsent: bytes = b""


class air_server(PythonBlock, gr.sync_block):
    """Sends each user's samples from `simulated_radios` to its `air_client`.

    In: a port for each user. The air waits for a slow terminal, but not for a stopped one.

    Args:
        address: a port, which only this host can reach, or HOST:PORT. It is TCP, so it may be
            that of the `feedback_source`.
        key_file: only terminals with the same secret get samples. Only loopback needs none.
        num_antennas, oversampling: the station's. A terminal with others is refused.
        symbol_rate: is told to the terminals, for their recordings.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        address: str | int = "127.0.0.1:5560",
        key_file: KeyFile = None,
        oversampling: int = 4,
        symbol_rate: float = 0.0,
    ) -> None:
        num_users = checks.users(num_users)
        oversampling = checks.integer("oversampling", oversampling, 2, 64)
        sample_rate = checks.number("symbol_rate", symbol_rate, 0, 1e9) * oversampling
        self._greeting = handshake.Greeting(
            num_users, checks.antennas(num_antennas), oversampling, sample_rate
        )
        own = Address.parse("address", address)
        self._key = key_for(own, key_file)
        self._max_connections = num_users + _SPARE_CONNECTIONS
        self._listener = listen(own, socket.SOCK_STREAM, "terminals")
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SOCKET_BUFFER_BYTES)
        self._listener.listen(self._max_connections)
        self._callers: dict[socket.socket, _Caller] = {}
        self._terminals: dict[socket.socket, _Terminal] = {}
        self._samples_in_hand = 0
        self._refused = 0
        super().__init__([np.complex64] * num_users, None, oversampling=oversampling)

    def __del__(self) -> None:
        if "_listener" in vars(self):
            self._listener.close()

    def refused_terminals(self) -> int:
        """The number of callers that lacked the key."""
        return self._refused

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._accept()
        for connection, caller in list(self._callers.items()):
            self._hear(connection, caller)
        if not self._samples_in_hand:
            self._samples_in_hand = len(inputs[0])
            for terminal in self._terminals.values():
                terminal.unsent = inputs[terminal.user].tobytes()
                terminal.deadline = time.monotonic() + PATIENCE
        if not self._send_all():
            return 0
        count = self._samples_in_hand
        self._samples_in_hand = 0
        return count

    def stop(self) -> bool:
        for connection in [*self._callers, *self._terminals]:
            self._hang_up(connection)
        self._samples_in_hand = 0
        return super().stop()

    def _send_all(self) -> bool:
        """Returns whether every terminal has its samples. If not, it waits for a moment."""
        room = select.poll()
        is_done = True
        for connection, terminal in list(self._terminals.items()):
            if not self._send(connection, terminal):
                room.register(connection, select.POLLOUT)
                is_done = False
        if not is_done:
            room.poll(1000 * LONGEST_WAIT)
        return is_done

    def _send(self, connection: socket.socket, terminal: _Terminal) -> bool:
        """Returns whether nothing is left to send there."""
        try:
            while terminal.unsent:
                terminal.unsent = terminal.unsent[connection.send(terminal.unsent) :]
        except BlockingIOError:
            if time.monotonic() < terminal.deadline:
                return False
            self._warn(f"user {terminal.user}'s terminal has stopped taking samples; resume it")
            self._hang_up(connection)
        except OSError:
            self._hang_up(connection)
        return True

    def _accept(self) -> None:
        for _ in range(self._max_connections):
            try:
                connection, _ = self._listener.accept()
            except OSError:
                return
            if len(self._callers) == self._max_connections:
                self._hang_up(next(iter(self._callers)))
            caller = _Caller(handshake.new_challenge(), time.monotonic() + PATIENCE)
            self._callers[connection] = caller
            try:
                connection.setblocking(False)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.sendall(caller.challenge)
            except OSError:
                self._hang_up(connection)

    def _hear(self, connection: socket.socket, caller: _Caller) -> None:
        try:
            arrived = connection.recv(handshake.MESSAGE_BYTES - len(caller.response))
            caller.response += arrived
            if len(caller.response) == handshake.MESSAGE_BYTES:
                self._admit(connection, caller)
            elif not arrived:
                self._hang_up(connection)
        except BlockingIOError:
            if time.monotonic() > caller.deadline:
                self._hang_up(connection)
        except OSError:
            self._hang_up(connection)

    def _admit(self, connection: socket.socket, caller: _Caller) -> None:
        greeting = handshake.read_response(self._key, "terminal", caller.challenge, caller.response)
        if greeting is None:
            self._refused += 1
            host = connection.getpeername()[0]
            self._warn(f"refused a terminal at {host}; give both ends the same key_file")
            connection.sendall(handshake.REFUSAL)
            self._hang_up(connection)
            return
        theirs = caller.response[: handshake.CHALLENGE_BYTES]
        connection.sendall(
            handshake.respond(self._key, "station", theirs, caller.challenge, self._greeting)
        )
        is_crowded = len(self._terminals) == self._max_connections
        if is_crowded or handshake.disagreement(self._greeting, greeting):
            self._hang_up(connection)
        else:
            del self._callers[connection]
            self._terminals[connection] = _Terminal(greeting.users)

    def _hang_up(self, connection: socket.socket) -> None:
        self._callers.pop(connection, None)
        self._terminals.pop(connection, None)
        connection.close()

# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries simulated radios' samples to terminals in other processes, over TCP.

A terminal greets with its user and sizes, and the station answers with its own. Bare samples
follow. ZeroMQ's blocks would take a port for each user, could not tell that the two ends disagree,
and would either lose samples or wait for a stopped terminal for ever.
"""

import contextlib
import socket
import struct
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from gnuradio import gr

from ..._support.addresses import Address, listen
from ..runtime.block import WORK_DONE, PythonBlock

_MAGIC, _GREETING = b"1bsim\0\0\1", struct.Struct("<8sIIId")
# Samples that wait in a socket age the estimates.
_SOCKET_BUFFER_BYTES = 2**16
# In seconds: for a terminal to greet or to take samples, and between its attempts to connect.
_PATIENCE, _RETRY = 5.0, 0.1


class Greeting(NamedTuple):
    users: int  # the station's number of them, or the terminal's own index
    num_antennas: int
    oversampling: int
    sample_rate: float = 0.0

    def pack(self) -> bytes:
        return _GREETING.pack(_MAGIC, *self)

    @classmethod
    def unpack(cls, octets: bytes) -> "Greeting | None":
        if len(octets) != _GREETING.size or not octets.startswith(_MAGIC):
            return None
        greeting = cls(*_GREETING.unpack(octets)[1:])
        return greeting if 0 <= greeting.sample_rate <= 1e12 else None


def disagreement(station: Greeting, terminal: Greeting) -> str:
    if terminal.users >= station.users:
        return f"the station has users 0 to {station.users - 1}; choose another --user"
    for flag, name in (("--antennas", "num_antennas"), ("--oversampling", "oversampling")):
        if (theirs := getattr(station, name)) != (ours := getattr(terminal, name)):
            return f"the station has {flag} {theirs}, and this terminal {ours}; make them equal"
    return ""


class air_server(PythonBlock, gr.sync_block):
    """In: a port for each user. The air waits for a slow terminal, but not for a stopped one."""

    def __init__(self, address: Address, greeting: Greeting) -> None:
        self._listener, self._greeting = listen(address, socket.SOCK_STREAM, "terminals"), greeting
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BUFFER_BYTES)
        self._listener.listen(greeting.users + 16)
        self._callers: dict[socket.socket, float] = {}  # who have yet to greet, with a deadline
        self._terminals: dict[socket.socket, int] = {}  # with their users
        super().__init__([np.complex64] * greeting.users, None)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._admit()
        for terminal, user in list(self._terminals.items()):
            try:
                terminal.sendall(inputs[user].data)
            except OSError as fault:
                if isinstance(fault, TimeoutError):
                    self._warn(f"user {user}'s terminal has stopped taking samples; resume it")
                del self._terminals[terminal]
                terminal.close()
        return len(inputs[0])

    def stop(self) -> bool:
        for connection in [*self._callers, *self._terminals]:
            connection.close()
        self._callers, self._terminals = {}, {}
        return super().stop()

    def _admit(self) -> None:
        with contextlib.suppress(OSError):
            self._callers[self._listener.accept()[0]] = time.monotonic() + _PATIENCE
        for caller, deadline in list(self._callers.items()):
            try:
                greeting = Greeting.unpack(caller.recv(_GREETING.size, socket.MSG_DONTWAIT))
                caller.sendall(self._greeting.pack())
            except OSError:
                if time.monotonic() < deadline:
                    continue
                greeting = None
            del self._callers[caller]
            if greeting and not disagreement(self._greeting, greeting):
                caller.settimeout(_PATIENCE)
                caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._terminals[caller] = greeting.users
            else:
                caller.close()


class air_client(PythonBlock, gr.sync_block):
    """Out: one user's samples, whenever a station is there. It refuses one that disagrees."""

    def __init__(
        self, address: Address, greeting: Greeting, greeted: Callable[[Greeting], None]
    ) -> None:
        self._address, self._greeting, self._greeted = address, greeting, greeted
        self._connection: socket.socket | None = None
        self._unused = b""  # the start of a sample, or of the station's greeting
        self._heard = 0.0
        self.station: Greeting | None = None
        self.refusal = ""
        super().__init__(None, [np.complex64])

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        try:
            return self._receive(self._connection or self._connect(), outputs[0])
        except OSError as fault:
            # A host that has lost its power closes no connection.
            is_waiting = isinstance(fault, TimeoutError) and self._connection
            if not is_waiting or time.monotonic() > self._heard + 2 * _PATIENCE:
                self._hang_up()
                self._warn(f"no station with simulated radios is at {self._address}; start one")
                time.sleep(_RETRY)
            return 0

    def stop(self) -> bool:
        self._hang_up()
        return super().stop()

    def _connect(self) -> socket.socket:
        with contextlib.ExitStack() as unless_connected:
            connection = unless_connected.enter_context(self._address.socket(socket.SOCK_STREAM))
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER_BYTES)
            connection.settimeout(0.5)
            connection.connect(self._address)
            # With nobody there, the system may give this end the very port that it is calling.
            if connection.getsockname() == connection.getpeername():
                raise ConnectionRefusedError
            connection.sendall(self._greeting.pack())
            unless_connected.pop_all()
        self._connection, self._heard = connection, time.monotonic()
        return connection

    def _receive(self, connection: socket.socket, samples: np.ndarray) -> int:
        wanted = samples.nbytes if self.station else _GREETING.size
        if not (arrived := connection.recv(wanted - len(self._unused))):
            raise ConnectionResetError
        self._heard, octets = time.monotonic(), self._unused + arrived
        if self.station:
            count = len(octets) // samples.itemsize
            samples[:count] = np.frombuffer(octets, "<c8", count)
            self._unused = octets[count * samples.itemsize :]
            return count
        self._unused = octets if len(octets) < wanted else b""
        if not self._unused:
            self.station = Greeting.unpack(octets)
            stranger = f"something else listens at {self._address}; check --station"
            self.refusal = disagreement(self.station, self._greeting) if self.station else stranger
            if self.station:
                self._greeted(self.station)
        return WORK_DONE if self.refusal else 0

    def _hang_up(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection, self._unused, self.station = None, b"", None

# SPDX-License-Identifier: GPL-3.0-or-later
"""A terminal's end of the simulated air."""

import contextlib
import socket
import time
from collections.abc import Callable

import numpy as np
from gnuradio import gr

from ..._support import checks
from ..._support.addresses import Address
from ...closed_loop.keys import KeyFile, key_for
from ..runtime.block import LONGEST_WAIT, PythonBlock
from . import air_handshake as handshake
from .air_server import PATIENCE, SOCKET_BUFFER_BYTES

_CONNECT_SECONDS = 0.5
_RETRY_SECONDS = 0.1


class air_client(PythonBlock, gr.sync_block):
    """Gives one user's samples from an `air_server`, whenever one is there.

    A station with another key or other settings ends the flowgraph, and `error()` says why.

    Args:
        address: the server's, as HOST:PORT.
        key_file: holds the station's secret. Only loopback needs none.
        num_antennas, oversampling: the station's.
    """

    def __init__(
        self,
        user: int,
        num_antennas: int,
        address: str | int = "127.0.0.1:5560",
        key_file: KeyFile = None,
        oversampling: int = 4,
    ) -> None:
        self._greeting = handshake.Greeting(
            checks.user(user),
            checks.antennas(num_antennas),
            checks.integer("oversampling", oversampling, 2, 64),
        )
        self._address = Address.parse("address", address)
        self._key = key_for(self._address, key_file)
        self._rate_listeners: list[Callable[[float], None]] = []
        self._connection: socket.socket | None = None
        self._challenge = b""  # ours, once it has been sent
        self._is_admitted = False
        self._unused = b""  # the start of a sample, or of a message
        self._heard = 0.0
        self._refusal = ""
        super().__init__(None, [np.complex64], oversampling=self._greeting.oversampling)

    def on_sample_rate(self, listener: Callable[[float], None]) -> None:
        """Calls a function with each station's sample rate, such as a sink's `set_sample_rate`."""
        self._rate_listeners.append(listener)

    def refusal(self) -> str:
        """Why this terminal and the station cannot work together, or an empty string."""
        return self._refusal

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        try:
            connection = self._connection or self._connect()
            if self._is_admitted:
                return self._read_samples(connection, outputs[0])
            self._refusal = self._greet(connection)
        except OSError as fault:
            # A host that has lost its power closes no connection.
            is_waiting = isinstance(fault, TimeoutError) and self._connection
            if not is_waiting or time.monotonic() > self._heard + 2 * PATIENCE:
                self._hang_up()
                self._warn(f"no station with simulated radios is at {self._address}; start one")
                time.sleep(_RETRY_SECONDS)
            return 0
        if self._refusal:
            raise ConnectionRefusedError(self._refusal)
        return 0

    def stop(self) -> bool:
        self._hang_up()
        return super().stop()

    def _connect(self) -> socket.socket:
        with contextlib.ExitStack() as unless_connected:
            connection = unless_connected.enter_context(self._address.socket(socket.SOCK_STREAM))
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BUFFER_BYTES)
            connection.settimeout(_CONNECT_SECONDS)
            connection.connect(self._address)
            # With nobody there, the system may give this end the very port that it is calling.
            if connection.getsockname() == connection.getpeername():
                raise ConnectionRefusedError
            connection.settimeout(LONGEST_WAIT)
            unless_connected.pop_all()
        self._connection = connection
        self._heard = time.monotonic()
        return connection

    def _read(self, connection: socket.socket, wanted: int) -> None:
        """Adds to `_unused`, up to so many bytes."""
        arrived = connection.recv(wanted - len(self._unused))
        if not arrived:
            raise ConnectionResetError
        self._heard = time.monotonic()
        self._unused += arrived

    def _read_samples(self, connection: socket.socket, samples: np.ndarray) -> int:
        self._read(connection, samples.nbytes)
        count = len(self._unused) // samples.itemsize
        samples[:count] = np.frombuffer(self._unused, "<c8", count)
        self._unused = self._unused[count * samples.itemsize :]
        return count

    def _greet(self, connection: socket.socket) -> str:
        """Takes the handshake a step further. Returns the reason if it has failed for good."""
        wanted = handshake.MESSAGE_BYTES if self._challenge else handshake.CHALLENGE_BYTES
        self._read(connection, wanted)
        if len(self._unused) < wanted:
            return ""
        message = self._unused
        self._unused = b""
        if self._challenge:
            return self._take_answer(message)
        if not message.startswith(handshake.MAGIC):
            return f"something else listens at {self._address}; check the station's address"
        self._challenge = handshake.new_challenge()
        connection.sendall(
            handshake.respond(self._key, "terminal", message, self._challenge, self._greeting)
        )
        return ""

    def _take_answer(self, answer: bytes) -> str:
        station = handshake.read_response(self._key, "station", self._challenge, answer)
        if station is None:
            return (
                f"the station at {self._address} and this terminal do not share a key; give both "
                "ends the same key_file"
            )
        if disagreement := handshake.disagreement(station, self._greeting):
            return disagreement
        self._is_admitted = True
        if station.sample_rate >= 1:
            for listener in self._rate_listeners:
                listener(station.sample_rate)
        return ""

    def _hang_up(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None
        self._challenge = b""
        self._is_admitted = False
        self._unused = b""

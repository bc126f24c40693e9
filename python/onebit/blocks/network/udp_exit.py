# SPDX-License-Identifier: GPL-3.0-or-later
"""One user's datagrams out of the link, and the answers to them."""

import collections
import errno
import socket
import threading
from typing import Any

from ..._support import checks
from ..._support.addresses import Address
from ...closed_loop.envelopes import Packet
from ..closed_loop.messages import DATA, bytes_of, label_of, port_and_pdu
from .network_block import Sender
from .udp_sender import UdpSender
from .udp_sockets import kernel_drops, udp_client

# Half of the files that a process may usually open.
_MAX_FLOWS = 512
# So many closed ports are not used again, lest a late answer reach another flow.
_RETIRED_PORTS = 4096
_PORT_ATTEMPTS = 64


class udp_exit(UdpSender):
    """Sends one user's datagrams on to a program, and gives out its answers.

    Each `flow` leaves from a port of its own, so that an answer finds the program that asked. The
    latest 512 flows keep their ports.

    Message in: `data`, from a `user_terminal`. Message out: `data`, for a `feedback_sink`.

    Args:
        address: where the program listens: a port on this host, or HOST:PORT.
    """

    def __init__(self, user: int, address: str | int = 52100) -> None:
        self._user = checks.user(user)
        super().__init__(Address.parse("address", address), "listen there, or send elsewhere", DATA)
        self._sockets_lock = threading.Lock()
        self._retired_ports: collections.deque[int] = collections.deque(maxlen=_RETIRED_PORTS)
        self._retired_drops = 0
        self._take(DATA, self._deliver)

    def dropped_packets(self) -> int:
        """The number of datagrams that reached no program, and of answers that were not sent on."""
        with self._sockets_lock:
            by_kernel = self._retired_drops + sum(map(kernel_drops, self._sockets.values()))
        by_reader = self._reader.dropped(0) + self._reader.errors(0)
        return self._counts["dropped"] + by_reader + by_kernel

    def _deliver(self, message: Any) -> None:
        if datagram := bytes_of(message):
            self._send(label_of(message), datagram)
        else:
            self._discard("dropped", "ignored a message on `data` that is no PDU of bytes")

    def _socket(self, label: int) -> socket.socket:
        """Keeps the sockets in the order of their last use."""
        with self._sockets_lock:
            if label not in self._sockets:
                if len(self._sockets) == _MAX_FLOWS:
                    self._retire_oldest()
                self._sockets[label] = self._new_socket()
                self._reader.add(self._sockets[label].fileno(), label)
            self._sockets.move_to_end(label)
            return self._sockets[label]

    def _new_socket(self) -> socket.socket:
        for _ in range(_PORT_ATTEMPTS):
            own = udp_client(self._peer)
            if own.getsockname()[1] not in self._retired_ports:
                return own
            own.close()
        # The system has few ports to draw from.
        self._retired_ports.popleft()
        raise OSError(errno.EADDRINUSE, "no fresh port is free")

    def _retire_oldest(self) -> None:
        _, oldest = self._sockets.popitem(last=False)
        with oldest:
            self._reader.remove(oldest.fileno())
            self._retired_ports.append(oldest.getsockname()[1])
            self._retired_drops += kernel_drops(oldest)

    def _receive(self, source: int, packet: bytes, sender: Sender) -> None:
        if not packet:
            self._discard("dropped", "dropped an answer without bytes; send at least one")
        elif not self._is_connected(DATA):
            self._discard("dropped")
        else:
            self.message_port_pub(*port_and_pdu(self._user, Packet(source, packet)))

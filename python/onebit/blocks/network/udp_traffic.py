# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' datagrams into and out of the link, and the answers to them."""

import socket
from typing import Any

from ..._support.addresses import Address, listen
from ...closed_loop.packets import MAX_PACKET
from ..closed_loop.messages import DATA, bytes_of, to_pdu, user_of
from .datagram_block import DatagramBlock, DatagramClient


class udp_entrance(DatagramBlock):
    """A port for each user. What comes back on `data` goes to that port's latest sender."""

    def __init__(self, first: Address, num_users: int) -> None:
        addresses = [first._replace(port=first.port + user) for user in range(num_users)]
        ports = [
            listen(address, socket.SOCK_DGRAM, f"user {user}'s datagrams")
            for user, address in enumerate(addresses)
        ]
        super().__init__(ports, DATA)
        self._senders: dict[int, Address] = {}
        self.bad_packets = 0
        self._take(DATA, self._answer)

    def _receive(self, socket_index: int, datagram: bytes, sender: Address) -> None:
        if 1 <= len(datagram) <= MAX_PACKET:
            self._senders[socket_index] = sender
            self.message_port_pub(DATA, to_pdu(socket_index, datagram))
        else:
            self.bad_packets += 1
            self._warn(
                f"ignored a datagram of {len(datagram)} bytes for user {socket_index}; "
                f"send 1 to {MAX_PACKET}"
            )

    def _answer(self, message: Any) -> None:
        if (user := user_of(message)) not in self._senders:
            self._warn(f"ignored an answer from user {user}, who has been sent no datagram")
            return
        try:
            self._sockets[user].sendto(bytes_of(message), self._senders[user])
        except OSError as fault:
            self._undelivered(fault)


class udp_exit(DatagramClient):
    """Sends one user's packets on to an address, and gives out what that answers."""

    _advice = "listen there, or choose another --udp"

    def __init__(self, address: Address, user: int) -> None:
        super().__init__(address, DATA)
        self._user = user
        self._take(DATA, self._deliver)

    def _deliver(self, message: Any) -> None:
        self._send(bytes_of(message))

    def _receive(self, socket_index: int, datagram: bytes, sender: Address) -> None:
        if datagram:
            self.message_port_pub(DATA, to_pdu(self._user, datagram))

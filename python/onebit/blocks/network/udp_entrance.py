# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' datagrams into the link, and the answers back to the programs that sent them."""

import collections
import secrets
import socket
from typing import Any

from ..._support import checks
from ..._support.addresses import Address
from ...closed_loop.envelopes import FLOWS, MAX_PACKET
from ..closed_loop.messages import DATA, FLOW, bytes_of, label_of, to_pdu, user_of
from .network_block import NetworkBlock, Sender
from .udp_sockets import kernel_drops, udp_listener

_MAX_FLOWS = 2**16
_Origin = tuple[int, Sender]  # the user, and the program


class _FlowTable:
    """Numbers the programs that send. It forgets the one that has been silent for longest."""

    def __init__(self) -> None:
        self._flows: collections.OrderedDict[_Origin, int] = collections.OrderedDict()
        self.origins: dict[int, _Origin] = {}
        # Drawn, or a late answer would reach the wrong program after a restart.
        self._next = secrets.randbelow(len(FLOWS))

    def flow_of(self, origin: _Origin) -> int:
        if origin not in self._flows:
            if len(self._flows) == _MAX_FLOWS:
                _, oldest = self._flows.popitem(last=False)
                del self.origins[oldest]
            self._next = (self._next + 1) % len(FLOWS)
            self._flows[origin] = FLOWS[self._next]
            self.origins[FLOWS[self._next]] = origin
        self._flows.move_to_end(origin)
        return self._flows[origin]


class udp_entrance(NetworkBlock):
    """Takes each user's datagrams on a UDP port, and gives each answer to the program that asked.

    Message out: `data`, for a `base_station`, with the `user` and the sender's `flow`. Message in:
    `data`, the answers from a `feedback_source`.

    Args:
        address: user 0's port, or HOST:PORT; user k's is k higher. Without a host, only this one
            can reach them.
    """

    def __init__(self, num_users: int, address: str | int = 52000) -> None:
        self._sockets: list[socket.socket] = []
        num_users = checks.users(num_users)
        first = Address.parse("address", address)
        for user in range(num_users):
            own = first._replace(port=first.port + user)
            self._sockets.append(udp_listener(own, f"user {user}'s datagrams"))
        super().__init__(DATA, num_lanes=num_users)
        self._flows = _FlowTable()
        self._known_drops = 0, 0
        for user, listener in enumerate(self._sockets):
            self._reader.add(listener.fileno(), user)
        self._take(DATA, self._answer)

    def __del__(self) -> None:
        for own in vars(self).get("_sockets", []):
            own.close()

    def queued_packets(self, user: int) -> int:
        """The number of a user's datagrams that wait in this block."""
        return self._reader.waiting(checks.user(user, len(self._sockets)))

    def dropped_packets(self, user: int) -> int:
        """The number of a user's datagrams that came too fast for the kernel or this block."""
        user = checks.user(user, len(self._sockets))
        return self._reader.dropped(user) + kernel_drops(self._sockets[user])

    def bad_packets(self) -> int:
        """The number of datagrams of a wrong size, and of answers that reached nobody."""
        return self._counts["bad"]

    def _receive(self, source: int, packet: bytes, sender: Sender) -> None:
        if 1 <= len(packet) <= MAX_PACKET:
            flow = self._flows.flow_of((source, sender))
            self.message_port_pub(DATA, to_pdu(source, packet, FLOW, flow))
        else:
            symptom = f"ignored a datagram of {len(packet)} bytes for user {source}"
            self._discard("bad", f"{symptom}; send 1 to {MAX_PACKET}")

    def _answer(self, message: Any) -> None:
        origin = self._flows.origins.get(label_of(message))
        user = user_of(message)
        if origin is None or origin[0] != user:
            self._discard("bad", f"ignored an answer from user {user} that no program asked for")
            return
        try:
            self._sockets[origin[0]].sendto(bytes_of(message), origin[1])
        except OSError as fault:
            self._discard("bad", f"an answer was not delivered ({fault.strerror})")

    def _check(self) -> None:
        by_kernel = sum(map(kernel_drops, self._sockets))
        by_reader = sum(map(self._reader.dropped, range(len(self._sockets))))
        if by_kernel > self._known_drops[0]:
            self._warn("the kernel has dropped datagrams; raise net.core.rmem_max, or run as root")
        elif by_reader > self._known_drops[1]:
            self._warn("dropped datagrams that came faster than this host takes them; send fewer")
        self._known_drops = by_kernel, by_reader

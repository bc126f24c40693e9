# SPDX-License-Identifier: GPL-3.0-or-later
"""IP through the link, between the station's address and each user's own."""

import os
from ipaddress import IPv4Address
from typing import Any

from ..._support import checks
from ...closed_loop.envelopes import MAX_PACKET
from ...closed_loop.ip_plan import DEFAULT_NETWORK, DESTINATION_OFFSET, IpPlan, endpoints
from ..closed_loop.messages import IP, bytes_of, to_pdu, user_of
from .network_block import NetworkBlock, Sender
from .tun_device import TunDevice, interface_at


def _rule(own: IPv4Address, first: IPv4Address, last: IPv4Address) -> str:
    peers = first if first == last else f"the users at {first} to {last}"
    return f"only IPv4 between {own} and {peers} passes; use one tun_network at both ends"


class _Tun(NetworkBlock):
    """Passes IPv4 between its `own` address and its `peers`, which are given by user."""

    def __init__(
        self, name: str, plan: IpPlan, own: IPv4Address, peers: dict[int, IPv4Address]
    ) -> None:
        self._device = TunDevice(name, own, plan.prefix_length)
        self._own = own
        self._peers = peers
        self._users = {address: user for user, address in peers.items()}
        self._rule = _rule(own, min(self._users), max(self._users))
        # A lane for each peer, so that a flood to one spares the others, and one for the rest.
        sort_by = DESTINATION_OFFSET, int(min(self._users))
        super().__init__(IP, num_lanes=len(peers) + 1, sort_by=sort_by)
        self._reader.add(self._device.descriptor, 0)
        self._take(IP, self._from_link)

    def bad_packets(self) -> int:
        """The number of packets that were too long, for other addresses, or lost to the kernel."""
        strays = self._reader.dropped(len(self._peers))
        return self._counts["bad"] + strays + self._device.kernel_drops()

    def _from_link(self, message: Any) -> None:
        packet = bytes_of(message)
        user = user_of(message)
        if user not in self._peers or endpoints(packet) != (self._peers[user], self._own):
            self._discard("bad", f"ignored a packet from user {user}'s link: {self._rule}")
            return
        try:
            os.write(self._device.descriptor, packet)
        except OSError:
            self._discard("bad")  # `_check` names the cause.

    def _receive(self, source: int, packet: bytes, sender: Sender) -> None:
        ends = endpoints(packet)
        if ends is None or ends[1].is_multicast:
            self._discard("bad")  # Hosts send these to every interface.
        elif ends[0] != self._own or ends[1] not in self._users:
            self._discard("bad", f"ignored a packet from {ends[0]} to {ends[1]}: {self._rule}")
        elif len(packet) > MAX_PACKET:
            self._discard("bad")  # `_check` names the MTU.
        else:
            self.message_port_pub(IP, to_pdu(self._users[ends[1]], packet))

    def _check(self) -> None:
        if trouble := self._device.trouble(MAX_PACKET):
            self._warn(trouble)


class station_tun(_Tun):
    """Carries IP between the station's host and its users, through a TUN interface.

    Message out: `ip`, for a `base_station`. Message in: `ip`, from a `feedback_source`. Those and
    the terminals need a key. Making the interface needs root.

    Args:
        tun_network: the station has its first address, and the users the next.
    """

    def __init__(
        self, num_users: int, name: str = "onebit", tun_network: str = DEFAULT_NETWORK
    ) -> None:
        num_users = checks.users(num_users)
        plan = IpPlan(tun_network, num_users)
        peers = {user: plan.terminal(user) for user in range(num_users)}
        super().__init__(name, plan, plan.station, peers)

    def queued_packets(self, user: int) -> int:
        """The number of a user's packets that wait in this block."""
        return self._reader.waiting(checks.user(user, len(self._peers)))

    def dropped_packets(self, user: int) -> int:
        """The number of a user's packets that came too fast for this block."""
        return self._reader.dropped(checks.user(user, len(self._peers)))


class terminal_tun(_Tun):
    """Carries IP between one user's host and the station, through a TUN interface.

    Message in: `ip`, from a `user_terminal`. Message out: `ip`, for a `feedback_sink`. Those and
    the station need a key. Making the interface needs root.

    Args:
        tun_network: the station's.
    """

    def __init__(self, user: int, name: str = "onebit", tun_network: str = DEFAULT_NETWORK) -> None:
        user = checks.user(user)
        plan = IpPlan(tun_network, user + 1)
        self._station = plan.station
        super().__init__(name, plan, plan.terminal(user), {user: plan.station})

    def dropped_packets(self) -> int:
        """The number of packets for the station that came too fast for this block."""
        return self._reader.dropped(0)

    def _check(self) -> None:
        super()._check()
        if interface_at(self._station):
            self._warn(
                "the station's interface is on this host too, so IP takes a short cut past the "
                "link; give each end a host or a network namespace of its own"
            )

# SPDX-License-Identifier: GPL-3.0-or-later
"""The IPv4 addresses of a link: the station has its network's first, and the users the next."""

from ipaddress import IPv4Address, IPv4Network

from .._support import checks

DEFAULT_NETWORK = "10.73.0.0/22"
DESTINATION_OFFSET = 16
_HEADER_BYTES = 20


class IpPlan:
    def __init__(self, network: str, num_users: int) -> None:
        try:
            self._network = IPv4Network(network)
        except ValueError:
            checks.refuse("tun_network", network, "an IPv4 network, such as 10.73.0.0/22")
        # Its own address, the station's and the one for broadcasts are no user's.
        if self._network.num_addresses < num_users + 3:
            checks.refuse("tun_network", network, f"large enough for user {num_users - 1}")
        self.prefix_length = self._network.prefixlen

    @property
    def station(self) -> IPv4Address:
        return self._network[1]

    def terminal(self, user: int) -> IPv4Address:
        return self._network[2 + user]


def endpoints(packet: bytes) -> tuple[IPv4Address, IPv4Address] | None:
    """Returns an IPv4 packet's source and destination, or None for any other packet."""
    if len(packet) < _HEADER_BYTES or packet[0] >> 4 != 4:
        return None
    source = packet[DESTINATION_OFFSET - 4 : DESTINATION_OFFSET]
    destination = packet[DESTINATION_OFFSET : DESTINATION_OFFSET + 4]
    return IPv4Address(source), IPv4Address(destination)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The IPv4 addresses of a link: the station has its network's first, and the users the next."""

from ipaddress import IPv4Address, IPv4Network

from .._support import checks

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
        self.num_users, self.prefix_length = num_users, self._network.prefixlen

    @property
    def station(self) -> IPv4Address:
        return self._network[1]

    def terminal(self, user: int) -> IPv4Address:
        return self._network[2 + user]

    def user_at(self, address: IPv4Address) -> int | None:
        user = int(address) - int(self.terminal(0))
        return user if 0 <= user < self.num_users else None


def destination(packet: bytes) -> IPv4Address | None:
    """Returns where a whole IPv4 packet is going, or None if the bytes are anything else."""
    if len(packet) < _HEADER_BYTES or packet[0] >> 4 != 4:
        return None
    header = packet[: 4 * (packet[0] & 15)]
    if len(header) < _HEADER_BYTES or int.from_bytes(packet[2:4]) != len(packet):
        return None
    # The checksum makes the header's 16-bit words add up to 0, modulo 65535.
    return None if int.from_bytes(header) % 0xFFFF else IPv4Address(header[16:20])

# SPDX-License-Identifier: GPL-3.0-or-later
"""Network addresses as users write them. Without a host they mean this one alone."""

import ipaddress
import re
import socket
from typing import Any, NamedTuple

from . import checks
from .text import printable

_FORM = re.compile(r"(?:(\[[^\]]+\]|[^\s:/]+):)?(\d{1,5})")


class Address(NamedTuple):
    host: str  # numeric
    port: int

    @classmethod
    def parse(cls, name: str, value: Any) -> "Address":
        """Reads a port, or HOST:PORT."""
        if isinstance(value, cls):
            return value
        found = _FORM.fullmatch(str(value).strip())
        if not found or not 1 <= int(found[2]) < 2**16:
            checks.refuse(name, value, "HOST:PORT, or a port alone, from 1 to 65535")
        host = (found[1] or "127.0.0.1").strip("[]")
        try:
            choices = socket.getaddrinfo(host, None)
        except (OSError, UnicodeError):
            unknown = f"{name} names the unknown host {printable(host)}"
            raise ValueError(f"{unknown}; give its IP address") from None
        # IPv4 first, so that "localhost" meets a listener that was given no host.
        *_, place = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
        return cls(str(place[0]), int(found[2]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        return ipaddress.ip_address(self.host).is_loopback

    def socket(self, kind: int) -> socket.socket:
        return socket.socket(socket.AF_INET6 if ":" in self.host else socket.AF_INET, kind)


def listen(address: Address, kind: int, purpose: str) -> socket.socket:
    """Returns a bound socket that never blocks."""
    listener = address.socket(kind)
    if kind == socket.SOCK_STREAM:  # Or a restart would have to wait for the old connections.
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind(address)
    except (OSError, OverflowError) as fault:
        listener.close()
        raise ValueError(
            f"cannot listen for {purpose} on {address} ({getattr(fault, 'strerror', fault)}); "
            "choose a free port at one of this host's addresses, or stop what holds this one"
        ) from None
    listener.setblocking(False)
    return listener

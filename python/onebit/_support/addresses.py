# SPDX-License-Identifier: GPL-3.0-or-later
"""Network addresses as users write them. Without a host they mean this one alone."""

import ipaddress
import socket
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from . import checks
from .text import printable

_LOOPBACK = "127.0.0.1"


class Address(NamedTuple):
    host: str  # numeric
    port: int

    @classmethod
    def parse(cls, name: str, value: Any) -> "Address":
        """Reads a port, or HOST:PORT."""
        if isinstance(value, cls):
            return value
        try:
            host, port = _host_and_port(str(value).strip())
        except ValueError:
            checks.refuse(name, value, "HOST:PORT, or a port alone, from 1 to 65535")
        try:
            choices = socket.getaddrinfo(host, None)
        except (OSError, UnicodeError):
            unknown = f"{name} names the unknown host {printable(host)}"
            raise ValueError(f"{unknown}; give its IP address") from None
        # IPv4 first, so that "localhost" meets a listener that was given no host.
        *_, place = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
        return cls(str(place[0]), port)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        return ipaddress.ip_address(self.host).is_loopback

    def socket(self, kind: int) -> socket.socket:
        return socket.socket(socket.AF_INET6 if ":" in self.host else socket.AF_INET, kind)


def _host_and_port(text: str) -> tuple[str, int]:
    if text.isdigit():
        text = f"{_LOOPBACK}:{text}"
    parts = urlsplit(f"//{text}")
    # A URL's other parts, such as a path or a user, would be dropped in silence.
    if parts.netloc != text or "@" in text or not parts.hostname or not parts.port:
        raise ValueError(text)
    return parts.hostname, parts.port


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

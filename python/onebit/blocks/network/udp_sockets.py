# SPDX-License-Identifier: GPL-3.0-or-later
"""UDP sockets that never block, and know what the kernel has dropped.

GNU Radio's Socket PDU will not do: as a client it listens on every interface and then sends to
whoever wrote last, and one failed call ends it in silence.
"""

import socket
import struct

from ..._support.addresses import Address, listen

# Linux's, which Python does not name.
_SO_RCVBUFFORCE = 33
_SO_MEMINFO = 55
_MEMINFO = struct.Struct("9I")
_RECEIVE_BUFFER_BYTES = 2**24


def udp_listener(address: Address, purpose: str) -> socket.socket:
    listener = listen(address, socket.SOCK_DGRAM, purpose)
    _enlarge_buffer(listener)
    return listener


def udp_client(peer: Address) -> socket.socket:
    """Returns a socket that hears nobody but its peer. Raises OSError if no route leads there."""
    client = peer.socket(socket.SOCK_DGRAM)
    try:
        client.connect(peer)
        # With nobody there, the system may give this end the very port that it is calling.
        if client.getsockname() == client.getpeername():
            with client:
                return udp_client(peer)
    except OSError:
        client.close()
        raise
    client.setblocking(False)
    _enlarge_buffer(client)
    return client


def kernel_drops(own: socket.socket) -> int:
    """Returns the number of datagrams that found the socket's buffer full."""
    return _MEMINFO.unpack(own.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size))[-1]


def _enlarge_buffer(own: socket.socket) -> None:
    try:
        own.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _RECEIVE_BUFFER_BYTES)
    except PermissionError:  # Only root may go beyond net.core.rmem_max.
        own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)

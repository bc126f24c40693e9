# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks that send datagrams to one peer, and hear its replies."""

import collections
import os
import socket
from typing import Any

from ..._support.addresses import Address
from .network_block import NetworkBlock


class UdpSender(NetworkBlock):
    """Has a connected socket for each source. `cure` is the advice if the peer takes nothing."""

    def __init__(self, peer: Address, cure: str, *outputs: Any, num_lanes: int = 1) -> None:
        super().__init__(*outputs, num_lanes=num_lanes)
        self._peer = peer
        self._cure = cure
        self._sockets: collections.OrderedDict[int, socket.socket] = collections.OrderedDict()
        self._known_errors = 0

    def __del__(self) -> None:
        for own in vars(self).get("_sockets", {}).values():
            own.close()

    def _socket(self, source: int) -> socket.socket:
        raise NotImplementedError

    def _send(self, source: int, datagram: bytes, counts_drops: bool = True) -> None:
        # A refusal is about an earlier datagram, and holds this one back.
        for _ in range(2):
            try:
                self._socket(source).send(datagram)
            except OSError as fault:
                self._warn_undelivered(fault.strerror)
                if counts_drops:
                    self._discard("dropped")
                if isinstance(fault, ConnectionRefusedError):
                    continue
            return

    def _check(self) -> None:
        errors = sum(map(self._reader.errors, range(self._num_lanes)))
        if errors > self._known_errors:
            self._known_errors = errors
            self._warn_undelivered(os.strerror(self._reader.last_error()))

    def _warn_undelivered(self, cause: str | None) -> None:
        self._warn(f"datagrams do not reach {self._peer} ({cause}); {self._cure}")

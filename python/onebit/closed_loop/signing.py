# SPDX-License-Identifier: GPL-3.0-or-later
"""Signs the datagrams to a station, so that each counts once, also if the station starts again.

A datagram has its sender's count, and the *ticket* that the station drew when it started. Until a
sender has been told the ticket, the time shows that its datagram is newer than that start.
"""

import itertools
import secrets
import struct
import time

from .keys import SIGNATURE_BYTES, sign, verified

# The sender, its count, the ticket and the time in nanoseconds.
_STAMP = struct.Struct("<8sQ8sq")
TRAILER_BYTES = _STAMP.size + SIGNATURE_BYTES
_NO_TICKET = bytes(8)
# Datagrams may overtake each other by so many.
_WINDOW = 4096
_MAX_SENDERS = 2**14


class Signer:
    """Signs one stream of datagrams, or without a key leaves them as they are."""

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._sender = secrets.token_bytes(8)
        self._counts = itertools.count()
        self.ticket = _NO_TICKET

    def sign(self, body: bytes) -> bytes:
        if not self._key:
            return body
        stamp = _STAMP.pack(self._sender, next(self._counts), self.ticket, time.time_ns())
        return sign(self._key, "datagram", body + stamp)

    def ticket_in(self, reply: bytes) -> bytes | None:
        """Returns the ticket in a station's reply, unless that is forged or another sender's."""
        octets = verified(self._key, "ticket", reply)
        if octets is None or not octets.startswith(self._sender):
            return None
        return octets.removeprefix(self._sender)


class _ReplayWindow:
    def __init__(self) -> None:
        self._highest = -1
        self._seen = 0  # bit n stands for the count n below the highest

    def admit(self, count: int) -> bool:
        if count > self._highest:
            self._seen = (self._seen << min(count - self._highest, _WINDOW)) % 2**_WINDOW
            self._highest = count
        age = self._highest - count
        if age >= _WINDOW or self._seen >> age & 1:
            return False
        self._seen |= 1 << age
        return True


class Stale(ValueError):
    """A signed datagram that may have counted at an earlier start. The `reply` cures that."""

    def __init__(self, reply: bytes) -> None:
        super().__init__(
            "it may be a copy from before this start; if that goes on, let this port's replies "
            "reach the terminal"
        )
        self.reply = reply


class Verifier:
    def __init__(self, key: bytes) -> None:
        self._key = key
        self._start_afresh()

    def verify(self, datagram: bytes) -> tuple[bytes, bytes]:
        """Returns the body and any reply for its sender, or raises ValueError.

        With a key, nothing is parsed before its HMAC has been found right.
        """
        if not self._key:
            return datagram, b""
        octets = verified(self._key, "datagram", datagram)
        if octets is None or len(octets) < _STAMP.size:
            raise ValueError("it has no valid HMAC; give both ends the same key_file")
        sender, count, ticket, sent = _STAMP.unpack(octets[-_STAMP.size :])
        if len(self._windows) == _MAX_SENDERS:
            self._start_afresh()

        reply = b""
        if ticket != self._ticket:
            reply = sign(self._key, "ticket", sender + self._ticket)
            if ticket != _NO_TICKET or not self._started <= sent <= time.time_ns():
                raise Stale(reply)
        if not self._windows.setdefault(sender, _ReplayWindow()).admit(count):
            raise ValueError("it is a copy of one that has counted")
        return octets[: -_STAMP.size], reply

    def _start_afresh(self) -> None:
        self._ticket = secrets.token_bytes(8)
        self._started = time.time_ns()
        self._windows: dict[bytes, _ReplayWindow] = {}

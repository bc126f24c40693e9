# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a terminal's datagrams on the wired network: feedback, and packets on their way back."""

import struct
from typing import NamedTuple

from .envelopes import FLOWS
from .feedback import Feedback
from .signing import TRAILER_BYTES

_MAGIC = b"1bup"
_VERSION = 2
_FIELDS = struct.Struct("<4sHHII")


class ReturnPacket(NamedTuple):
    user: int
    label: int
    data: bytes

    def pack(self) -> bytes:
        return _FIELDS.pack(_MAGIC, _VERSION, self.user, self.label, len(self.data)) + self.data

    @classmethod
    def unpack(cls, octets: bytes) -> "ReturnPacket":
        if len(octets) <= _FIELDS.size:
            raise ValueError("it is cut off")
        _, version, user, label, length = _FIELDS.unpack_from(octets)
        if version != _VERSION:
            raise ValueError(f"it has format {version}, not 2; use one release at both ends")
        if len(octets) != _FIELDS.size + length or label >= FLOWS.stop:
            raise ValueError("it is damaged")
        return cls(user, label, octets[_FIELDS.size :])


def read_datagram(body: bytes) -> Feedback | ReturnPacket:
    """Reads a datagram without its signature, or raises ValueError with what is wrong."""
    kind = ReturnPacket if body.startswith(_MAGIC) else Feedback
    try:
        return kind.unpack(body)
    except ValueError as fault:
        try:
            kind.unpack(body[:-TRAILER_BYTES])
        except ValueError:
            raise fault from None
    raise ValueError("it has an HMAC; give this end the terminal's key_file")

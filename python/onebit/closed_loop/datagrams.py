# SPDX-License-Identifier: GPL-3.0-or-later
"""What a terminal sends over the wired network: feedback, and packets on their way back."""

import hmac
import os
import struct
from pathlib import Path
from typing import NamedTuple

from .feedback import Feedback

_MAGIC, _VERSION = b"1bup", 1
_FIELDS = struct.Struct("<4sHH")
_HMAC_BYTES, _MAX_KEY_BYTES = 32, 4096
KEY_RECIPE = "head -c 32 /dev/urandom | base64 > FILE"


class ReturnPacket(NamedTuple):
    user: int
    packet: bytes

    def pack(self) -> bytes:
        return _FIELDS.pack(_MAGIC, _VERSION, self.user) + self.packet

    @classmethod
    def unpack(cls, octets: bytes) -> "ReturnPacket":
        if len(octets) <= _FIELDS.size:
            raise ValueError("it is cut off")
        _, version, user = _FIELDS.unpack_from(octets)
        if version != _VERSION:
            raise ValueError(f"it has format {version}, not 1; use one release at both ends")
        return cls(user, octets[_FIELDS.size :])


def read_key(path: str | os.PathLike[str] | None) -> bytes:
    """Returns a key file's bytes without the line's end, or no bytes if no path is given."""
    if path is None or path == "":
        return b""
    try:
        with Path(path).expanduser().open("rb") as file:
            key = file.read(_MAX_KEY_BYTES + 1)
    except (OSError, TypeError) as fault:
        cause = getattr(fault, "strerror", "it is no file's name")
    else:
        if key.rstrip(b"\r\n") and len(key) <= _MAX_KEY_BYTES:
            return key.rstrip(b"\r\n")
        cause = f"it must have 1 to {_MAX_KEY_BYTES} bytes"
    raise ValueError(f"cannot use key_file {path}: {cause}; make one with '{KEY_RECIPE}'")


def sign(key: bytes, octets: bytes) -> bytes:
    return octets + hmac.digest(key, octets, "sha256") if key else octets


def read_datagram(key: bytes, datagram: bytes) -> tuple[int, bytes, bool]:
    """Returns the user, the feedback or packet, and whether it is feedback; or raises ValueError.

    With a key, nothing is parsed before its HMAC has been found right.
    """
    body = datagram[:-_HMAC_BYTES] if key else datagram
    if not hmac.compare_digest(sign(key, body), datagram):
        raise ValueError("it has no valid HMAC; give both ends the same key_file")
    if body.startswith(_MAGIC):
        return *ReturnPacket.unpack(body), False
    try:
        return Feedback.unpack(body).user, body, True
    except ValueError:
        if _is_feedback(body[:-_HMAC_BYTES]):
            raise ValueError("it has an HMAC; give this end the terminal's key_file") from None
        raise


def _is_feedback(octets: bytes) -> bool:
    try:
        return bool(Feedback.unpack(octets))
    except ValueError:
        return False

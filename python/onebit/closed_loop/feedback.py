# SPDX-License-Identifier: GPL-3.0-or-later
"""What a terminal tells its base station, as plain bytes that any transport can carry."""

import struct
import zlib
from typing import NamedTuple

import numpy as np

VERSION = 1
_MAGIC = b"1bfb"
_FIELDS = struct.Struct("<4sHHHHI")
_ENTRY = np.dtype("<c8")


class Feedback(NamedTuple):
    station: int
    user: int
    number: int  # of the last frame that was sounded
    row: np.ndarray  # the channel, against a noise variance of 1

    def pack(self) -> bytes:
        fields = _FIELDS.pack(_MAGIC, VERSION, self.station, self.user, len(self.row), self.number)
        body = fields + self.row.astype(_ENTRY).tobytes()
        return body + zlib.crc32(body).to_bytes(4, "little")

    @classmethod
    def unpack(cls, octets: bytes) -> "Feedback":
        """Reads a feedback message, or raises ValueError with what is wrong with it."""
        body, crc = octets[:-4], int.from_bytes(octets[-4:], "little")
        if len(body) < _FIELDS.size or not body.startswith(_MAGIC):
            raise ValueError("it is not the message of a user_terminal's `feedback` port")
        _, version, station, user, count, number = _FIELDS.unpack_from(body)
        if version != VERSION:
            raise ValueError(
                f"it has format {version}, not {VERSION}; use one release at both ends"
            )
        if crc != zlib.crc32(body) or len(body) != _FIELDS.size + count * _ENTRY.itemsize:
            raise ValueError("it is damaged")
        row = np.frombuffer(body, _ENTRY, offset=_FIELDS.size)
        if not 1e-6 < np.abs(row).max(initial=0) < 1e9:
            raise ValueError("its channel is zero or not finite")
        return cls(station, user, number, row)

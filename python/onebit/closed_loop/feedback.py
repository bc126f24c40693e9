# SPDX-License-Identifier: GPL-3.0-or-later
"""What a terminal tells its base station, as plain bytes that any transport can carry."""

import struct
import zlib
from typing import NamedTuple

import numpy as np

from .beacon import ADAPTIVE_VERSION, FIXED_VERSION

RECEIPT_FRAMES = 64
_MAGIC = b"1bfb"
_FIELDS, _RECEIPT = struct.Struct("<4sHHHHI"), struct.Struct("<QIf")
_ENTRY = np.dtype("<c8")


class Receipt(NamedTuple):
    """What became of the latest frames. Only the adaptive link has it."""

    intact: int  # bit n is set if the frame n before the latest arrived intact
    frames: int  # the bits that count: a terminal knows nothing from before its start
    sinr_db: float  # of the latest; -inf if it had nothing for this user, and NaN if it was unread


class Feedback(NamedTuple):
    station: int
    user: int
    number: int  # of the last frame that was sounded
    row: np.ndarray  # the channel, against a noise variance of 1
    receipt: Receipt | None = None

    @property
    def version(self) -> int:
        return ADAPTIVE_VERSION if self.receipt else FIXED_VERSION

    def pack(self) -> bytes:
        body = _FIELDS.pack(
            _MAGIC, self.version, self.station, self.user, len(self.row), self.number
        )
        body += _RECEIPT.pack(*self.receipt) if self.receipt else b""
        body += self.row.astype(_ENTRY).tobytes()
        return body + zlib.crc32(body).to_bytes(4, "little")

    @classmethod
    def unpack(cls, octets: bytes) -> "Feedback":
        """Reads a feedback message, or raises ValueError with what is wrong with it."""
        body, crc = octets[:-4], int.from_bytes(octets[-4:], "little")
        if len(body) < _FIELDS.size or not body.startswith(_MAGIC):
            raise ValueError("it is not the message of a user_terminal's `feedback` port")
        _, version, station, user, count, number = _FIELDS.unpack_from(body)
        if version not in (FIXED_VERSION, ADAPTIVE_VERSION):
            raise ValueError(f"it has format {version}, not 1 or 2; use one release at both ends")
        start = _FIELDS.size + _RECEIPT.size * (version == ADAPTIVE_VERSION)
        if crc != zlib.crc32(body) or len(body) != start + count * _ENTRY.itemsize:
            raise ValueError("it is damaged")
        row = np.frombuffer(body, _ENTRY, offset=start)
        with np.errstate(all="ignore"):
            largest = np.abs(row).max(initial=0)
        if not 1e-6 < largest < 1e9:
            raise ValueError("its channel is zero or not finite")
        if version == FIXED_VERSION:
            return cls(station, user, number, row)
        receipt = Receipt(*_RECEIPT.unpack_from(body, _FIELDS.size))
        if not 1 <= receipt.frames <= RECEIPT_FRAMES or receipt.sinr_db > 200:
            raise ValueError("its receipt or its SINR is out of range")
        return cls(station, user, number, row, receipt)

# SPDX-License-Identifier: GPL-3.0-or-later
"""What a terminal tells its base station, as plain bytes that any transport can carry."""

import struct
import zlib
from typing import NamedTuple

import numpy as np

RECEIPT_FRAMES = 64
MAGIC = b"1bfb"
_FIELDS = struct.Struct("<4sHHHHI")
_RECEIPT = struct.Struct("<QIf")
_EXPECTED = struct.Struct("<Q")
_ENTRY = np.dtype("<c8")
# Whether each version has a receipt, and an expected number.
_PARTS = {1: (False, False), 2: (True, False), 3: (False, True), 4: (True, True)}
_VERSIONS = {parts: version for version, parts in _PARTS.items()}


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
    expected: int | None = None  # the number of the next signed packet, if the terminal has a key

    def pack(self) -> bytes:
        version = _VERSIONS[self.receipt is not None, self.expected is not None]
        body = _FIELDS.pack(MAGIC, version, self.station, self.user, len(self.row), self.number)
        if self.receipt is not None:
            body += _RECEIPT.pack(*self.receipt)
        if self.expected is not None:
            body += _EXPECTED.pack(self.expected)
        body += self.row.astype(_ENTRY).tobytes()
        return body + zlib.crc32(body).to_bytes(4, "little")

    @classmethod
    def unpack(cls, octets: bytes) -> "Feedback":
        """Reads a feedback message, or raises ValueError with what is wrong with it."""
        body, crc = octets[:-4], int.from_bytes(octets[-4:], "little")
        if len(body) < _FIELDS.size or not body.startswith(MAGIC):
            raise ValueError("it is not the message of a user_terminal's `feedback` port")
        _, version, station, user, count, number = _FIELDS.unpack_from(body)
        if version not in _PARTS:
            raise ValueError(f"it has format {version}, not 1 to 4; use one release at both ends")
        has_receipt, has_expected = _PARTS[version]
        receipt_end = _FIELDS.size + (_RECEIPT.size if has_receipt else 0)
        row_start = receipt_end + (_EXPECTED.size if has_expected else 0)
        if crc != zlib.crc32(body) or len(body) != row_start + count * _ENTRY.itemsize:
            raise ValueError("it is damaged")
        row = np.frombuffer(body, _ENTRY, offset=row_start)
        with np.errstate(all="ignore"):
            largest = np.abs(row).max(initial=0)
        if not 1e-6 < largest < 1e9:
            raise ValueError("its channel is zero or not finite")
        receipt = Receipt(*_RECEIPT.unpack_from(body, _FIELDS.size)) if has_receipt else None
        if receipt and (not 1 <= receipt.frames <= RECEIPT_FRAMES or receipt.sinr_db > 200):
            raise ValueError("its receipt or its SINR is out of range")
        expected = _EXPECTED.unpack_from(body, receipt_end)[0] if has_expected else None
        return cls(station, user, number, row, receipt, expected)

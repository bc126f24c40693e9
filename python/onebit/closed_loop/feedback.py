# SPDX-License-Identifier: GPL-3.0-or-later
"""Packs a terminal's CSI report and its ACK into plain bytes, which any transport can carry."""

import struct
import zlib
from typing import NamedTuple

import numpy as np

from ..phy.receiver.synchronization import energy

ACK_FRAMES = 64
MAGIC = b"1bfb"
_FIELDS = struct.Struct("<4sHHHHI")
_ACK = struct.Struct("<QIf")
_EXPECTED = struct.Struct("<Q")
_ENTRY = np.dtype("<c8")
# Whether each version has an ACK, and an expected number.
_PARTS = {1: (False, False), 2: (True, False), 3: (False, True), 4: (True, True)}
_VERSIONS = {parts: version for version, parts in _PARTS.items()}


class BlockAck(NamedTuple):
    """Acknowledges the latest frames of the adaptive link or of a waveform."""

    bitmap: int  # bit n is set if the frame n before the latest arrived intact
    frames: int  # the bits that count: a terminal knows nothing from before its start
    sinr_db: float  # of the latest; -inf if it had nothing for this user, and NaN if it was unread


class Feedback(NamedTuple):
    station: int
    user: int
    number: int  # of the last frame that was sounded
    row: np.ndarray  # the channel, against a noise variance of 1
    ack: BlockAck | None = None
    expected: int | None = None  # the number of the next signed packet, if the terminal has a key

    def pack(self) -> bytes:
        version = _VERSIONS[self.ack is not None, self.expected is not None]
        body = _FIELDS.pack(MAGIC, version, self.station, self.user, len(self.row), self.number)
        if self.ack is not None:
            body += _ACK.pack(*self.ack)
        if self.expected is not None:
            body += _EXPECTED.pack(self.expected)
        body += self.row.astype(_ENTRY).tobytes()
        return body + zlib.crc32(body).to_bytes(4, "little")

    @classmethod
    def unpack(cls, octets: bytes) -> "Feedback":
        """Reads a feedback message, or raises ValueError with what is wrong with it."""
        body = octets[:-4]
        crc = int.from_bytes(octets[-4:], "little")
        if len(body) < _FIELDS.size or not body.startswith(MAGIC):
            raise ValueError("it is not the message of a user_terminal's `feedback` port")
        _, version, station, user, count, number = _FIELDS.unpack_from(body)
        if version not in _PARTS:
            raise ValueError(f"it has format {version}, not 1 to 4; use one release at both ends")
        has_ack, has_expected = _PARTS[version]
        ack_end = _FIELDS.size + (_ACK.size if has_ack else 0)
        row_start = ack_end + (_EXPECTED.size if has_expected else 0)
        if crc != zlib.crc32(body) or len(body) != row_start + count * _ENTRY.itemsize:
            raise ValueError("it is damaged")
        row = np.frombuffer(body, _ENTRY, offset=row_start)
        if not 1e-12 < energy(row) < 1e18:
            raise ValueError("its channel is zero or not finite")
        ack = BlockAck(*_ACK.unpack_from(body, _FIELDS.size)) if has_ack else None
        if ack and (not 1 <= ack.frames <= ACK_FRAMES or ack.sinr_db > 200):
            raise ValueError("its ACK or its SINR is out of range")
        expected = _EXPECTED.unpack_from(body, ack_end)[0] if has_expected else None
        return cls(station, user, number, row, ack, expected)

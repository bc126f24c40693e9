# SPDX-License-Identifier: GPL-3.0-or-later
"""One user's packets, as a stream of records that runs on from frame to frame.

a frame:   bytes that end an earlier record (2) | those bytes | records | zeros
a record:  length (2) | count of packets (2) | the packet | CRC-32 (4)
"""

import struct
import zlib
from collections.abc import Callable, Generator, Iterator

from ...phy.measurement.loss_counter import LossCounter
from ..envelopes import LONGEST_ENVELOPE, MAX_PACKET

MAX_SEALED = LONGEST_ENVELOPE + MAX_PACKET
_PREFIX = struct.Struct(">HH")
_CRC_BYTES = 4


def user_crc(user: int, record: bytes) -> bytes:
    return zlib.crc32(user.to_bytes(2) + record).to_bytes(_CRC_BYTES)


class Packer:
    def __init__(self, user: int) -> None:
        self._user = user
        self._unsent = b""
        self.packets = 0

    def fill(self, capacity: int, next_packet: Callable[[int], bytes]) -> bytes | None:
        """Returns the next frame's content, or None if there is nothing to send."""
        room = capacity - 2
        stream = bytearray(self._unsent)
        carried = min(len(self._unsent), room)
        while len(stream) < room and (packet := next_packet(self._user)):
            record = _PREFIX.pack(len(packet), self.packets % 2**16) + packet
            stream += record + user_crc(self._user, record)
            self.packets += 1
        self._unsent = bytes(stream[room:])
        return carried.to_bytes(2) + stream[:room].ljust(room, b"\0") if stream else None


class Unpacker:
    def __init__(self, user: int) -> None:
        self._user = user
        self._partial_record = b""
        self._station: int | None = None
        self._packets = LossCounter(2**16)
        # Since the last good packet. The next one's count will tell how many were really lost.
        self._damaged_records = 0
        self._fruitless_frames = 0
        self._longest_span = 0

    def lost(self) -> int:
        """Counts the packets missing between the delivered ones, and those damaged since."""
        unseen = self._fruitless_frames // max(self._longest_span, 1)
        return self._packets.lost + max(self._damaged_records, unseen)

    def held_bytes(self, envelope: int) -> int:
        """Counts what has arrived of a packet that is not yet whole, without its envelope."""
        return max(len(self._partial_record) - _PREFIX.size - envelope - _CRC_BYTES, 0)

    def read(self, station: int, content: bytes) -> Iterator[bytes]:
        """Yields the packets that end in this frame and pass their CRC."""
        carried = int.from_bytes(content[:2])
        stream = content[2:]
        # The frames that one record can touch.
        self._longest_span = (_PREFIX.size + MAX_SEALED + _CRC_BYTES) // len(stream) + 2
        self._fruitless_frames += 1
        if self._partial_record:
            self._partial_record = yield from self._records(
                station, self._partial_record + stream[:carried]
            )
        if carried < len(stream):
            self._partial_record = yield from self._records(station, stream[carried:])

    def _records(self, station: int, stream: bytes) -> Generator[bytes, None, bytes]:
        """Yields the good packets, and returns the start of one that the next frame ends."""
        while len(stream) >= _PREFIX.size:
            length, count = _PREFIX.unpack_from(stream)
            end = _PREFIX.size + length
            if not 1 <= length <= MAX_SEALED:
                return b""
            if len(stream) < end + _CRC_BYTES:
                break
            if stream[end : end + _CRC_BYTES] == user_crc(self._user, stream[:end]):
                if station != self._station:
                    self._station = station
                    self._packets.restart(count, self._damaged_records)
                if not self._packets.is_repeat(count):
                    self._packets.add(count)
                self._damaged_records = 0
                self._fruitless_frames = 0
                yield stream[_PREFIX.size : end]
            # Padding with a wrong bit or two is no record.
            elif int.from_bytes(stream[end : end + _CRC_BYTES]).bit_count() > 4:
                self._damaged_records += 1
            stream = stream[end + _CRC_BYTES :]
        return stream

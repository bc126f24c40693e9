# SPDX-License-Identifier: GPL-3.0-or-later
"""Selective-repeat ARQ: cuts a user's packets into fragments, and sends the damaged ones again.

a frame:     the oldest unconfirmed packet (4) | fragments | zeros | CRC-32 (4)
a fragment:  its packet, whether it ends that, its offset and its length (5) | its bytes
"""

import heapq
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..fixed.packets import MAX_SEALED, user_crc

PACKET_NUMBERS = 2**32
FRAME_OVERHEAD = 8  # in bytes
FRAGMENT_OVERHEAD = 5  # likewise
MAX_ATTEMPTS = 6
# How far a fragment's packet can be after the oldest.
_WINDOW = 2**16
_MAX_OFFSET = 2**11 - 1


def is_intact(user: int, content: bytes) -> bool:
    return content[-4:] == user_crc(user, content[:-4])


class Fragment(NamedTuple):
    packet: int  # its number, which does not wrap here
    offset: int
    data: bytes
    is_last: bool
    attempts: int = 0


def _useful_bytes(fragment: Fragment, envelope: int) -> int:
    return len(fragment.data[max(envelope - fragment.offset, 0) :])


class TransportBlock(NamedTuple):
    """The fragments that one frame carried for a user."""

    oldest: int
    fragments: list[Fragment]


class ArqSender:
    def __init__(self, user: int, envelope: int = 0) -> None:
        """The first `envelope` bytes of each packet are no goodput."""
        self._user = user
        self._envelope = envelope
        self._credited: dict[int, int] = {}  # what the unconfirmed add to `confirmed_bytes`
        self._unsent: list[Fragment] = []  # a heap, so that the oldest goes first
        self._unconfirmed: dict[int, int] = {}  # the bytes of each packet, oldest first
        # After a loss the terminal holds later packets back, until it hears of this `oldest`.
        self._to_announce = 0
        self.packets = 0
        self.confirmed_packets = 0
        self.confirmed_bytes = 0
        self.lost_packets = 0

    def backlog(self) -> int:
        """Returns the bytes that wait here to be sent."""
        return sum(len(fragment.data) for fragment in self._unsent) + bool(self._to_announce)

    def fill(self, capacity: int, next_packet: Callable[[], bytes]) -> tuple[bytes, TransportBlock]:
        """Returns a frame's content, and what to `confirm`, `repeat` or `give_up` later."""
        oldest = next(iter(self._unconfirmed), self.packets)
        body = bytearray((oldest % PACKET_NUMBERS).to_bytes(4))
        fragments = []
        while (room := capacity - 4 - len(body) - FRAGMENT_OVERHEAD) > 0:
            if self._unsent:
                fragment = heapq.heappop(self._unsent)
            elif self.packets - oldest < _WINDOW and (packet := next_packet()):
                fragment = Fragment(self.packets, 0, packet, True)
                self._unconfirmed[self.packets] = len(packet)
                self.packets += 1
            else:
                break
            number, offset, data, is_last, attempts = fragment
            if len(data) > room:
                # The header has no room for a later offset, so a packet's end stays in one piece.
                cut = min(room, _MAX_OFFSET - offset)
                rest = Fragment(number, offset + cut, data[cut:], is_last, attempts)
                heapq.heappush(self._unsent, rest)
                if not cut:
                    break
                data = data[:cut]
                is_last = False
            header = (number - oldest) << 24 | is_last << 23 | offset << 12 | len(data)
            body += header.to_bytes(FRAGMENT_OVERHEAD) + data
            fragments.append(Fragment(number, offset, data, is_last, attempts + 1))
        padded = bytes(body).ljust(capacity - 4, b"\0")
        return padded + user_crc(self._user, padded), TransportBlock(oldest, fragments)

    def confirm(self, block: TransportBlock) -> None:
        if block.oldest >= self._to_announce:
            self._to_announce = 0
        for fragment in block.fragments:
            if fragment.packet in self._unconfirmed:
                useful = _useful_bytes(fragment, self._envelope)
                self.confirmed_bytes += useful
                self._credited[fragment.packet] = self._credited.get(fragment.packet, 0) + useful
                self._unconfirmed[fragment.packet] -= len(fragment.data)
                if not self._unconfirmed[fragment.packet]:
                    del self._unconfirmed[fragment.packet]
                    del self._credited[fragment.packet]
                    self.confirmed_packets += 1

    def repeat(self, block: TransportBlock) -> None:
        for fragment in block.fragments:
            if fragment.attempts >= MAX_ATTEMPTS:
                self._lose(fragment.packet)
            elif fragment.packet in self._unconfirmed:
                heapq.heappush(self._unsent, fragment)

    def give_up(self, block: TransportBlock) -> None:
        for fragment in block.fragments:
            self._lose(fragment.packet)

    def give_up_all(self) -> None:
        for packet in list(self._unconfirmed):
            self._lose(packet)

    def _lose(self, packet: int) -> None:
        if self._unconfirmed.pop(packet, None) is not None:
            self.lost_packets += 1
            self.confirmed_bytes -= self._credited.pop(packet, 0)
            self._to_announce = max(self._to_announce, packet + 1)
            self._unsent = sorted(waiting for waiting in self._unsent if waiting.packet != packet)


class Reassembler:
    """Puts the fragments together, and lets each packet out once and in order."""

    def __init__(self) -> None:
        self._station: int | None = None
        self._next = 0  # the packet that is due; it does not wrap
        self._fragments: dict[int, dict[int, Fragment]] = {}  # by packet and offset
        self.lost_packets = 0

    def held_bytes(self, envelope: int) -> int:
        """Counts what has arrived of the packets that must still wait, without their envelopes."""
        return sum(
            _useful_bytes(fragment, envelope)
            for fragments in self._fragments.values()
            for fragment in fragments.values()
        )

    def read(self, station: int, content: bytes) -> Iterator[bytes]:
        """Yields the packets that an intact frame completes or sets free."""
        oldest = int.from_bytes(content[:4])
        if station != self._station:
            self._station = station
            self._next = oldest
            self._fragments = {}
        half = PACKET_NUMBERS // 2
        oldest = self._next + (oldest - self._next + half) % PACKET_NUMBERS - half
        for fragment in _fragments_in(content[4:-4], oldest):
            if fragment.packet >= self._next:
                self._fragments.setdefault(fragment.packet, {})[fragment.offset] = fragment

        while (packet := self._whole(self._next)) or self._next < oldest:
            self._fragments.pop(self._next, None)
            if packet:
                self._next += 1
                yield packet
            else:
                following = min([oldest, *self._fragments])
                self.lost_packets += following - self._next
                self._next = following

    def _whole(self, number: int) -> bytes | None:
        fragments = self._fragments.get(number, {})
        packet = b""
        while fragment := fragments.get(len(packet)):
            packet += fragment.data
            if fragment.is_last:
                return packet
        return None


def _fragments_in(body: bytes, oldest: int) -> Iterator[Fragment]:
    start = FRAGMENT_OVERHEAD
    while start < len(body):
        header = int.from_bytes(body[start - FRAGMENT_OVERHEAD : start])
        length = header & 0xFFF
        offset = header >> 12 & 0x7FF
        is_last = bool(header >> 23 & 1)
        if not 0 < length <= min(len(body) - start, MAX_SEALED - offset):
            return
        yield Fragment(oldest + (header >> 24), offset, body[start : start + length], is_last)
        start += length + FRAGMENT_OVERHEAD

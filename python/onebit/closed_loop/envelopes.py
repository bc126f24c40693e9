# SPDX-License-Identifier: GPL-3.0-or-later
"""Seals and opens a packet's envelope: its label, and with a key its number and its HMAC."""

import hmac
import secrets
from typing import NamedTuple

from .keys import signature

MAX_PACKET = 2048
# Labels. Each of the others is a flow: the datagrams of one program, and the answers to them.
PLAIN_LABEL = 0
IP_LABEL = 1
FLOWS = range(2, 2**31)

_SIGNED = 2**31
_NUMBERS = 2**64
# A terminal takes so many numbers from the one that it expects.
_WINDOW = 2**32
_LABEL_END = 4
_NUMBER_END = 12
LONGEST_ENVELOPE = 24


class Packet(NamedTuple):
    label: int
    data: bytes


def envelope_bytes(key: bytes) -> int:
    return LONGEST_ENVELOPE if key else _LABEL_END


def _tag(key: bytes, user: int, fields: bytes, data: bytes) -> bytes:
    whole = signature(key, "air", user.to_bytes(2) + fields + data)
    return whole[: LONGEST_ENVELOPE - _NUMBER_END]


def _is_due(number: int, expected: int) -> bool:
    return (number - expected) % _NUMBERS < _WINDOW


class Sealer:
    """The station's side, for one user."""

    def __init__(self, user: int, key: bytes) -> None:
        self._user = user
        self._key = key
        self._number = secrets.randbelow(_NUMBERS)

    def follow(self, expected: int) -> None:
        """Takes the number that the terminal expects, which is news after either end's start."""
        if not _is_due(self._number, expected):
            self._number = expected

    def seal(self, label: int, data: bytes) -> bytes:
        if not self._key:
            return label.to_bytes(_LABEL_END) + data
        fields = (_SIGNED | label).to_bytes(_LABEL_END) + self._number.to_bytes(8)
        self._number = (self._number + 1) % _NUMBERS
        return fields + _tag(self._key, self._user, fields, data) + data


class Opener:
    """The terminal's side. It draws its first number, so nothing recorded earlier is due.

    A terminal that replays a recording cannot tell the station that number, and takes any.
    """

    def __init__(self, user: int, key: bytes, is_replay: bool) -> None:
        self._user = user
        self._key = key
        self._is_replay = is_replay
        self.expected = secrets.randbelow(_NUMBERS) if key else None

    def open(self, sealed: bytes, has_envelope: bool) -> Packet:
        """Raises ValueError with the cause and the cure if the packet must not be delivered."""
        first = int.from_bytes(sealed[:_LABEL_END]) if has_envelope else PLAIN_LABEL
        is_signed = first >= _SIGNED
        if is_signed:
            data = sealed[LONGEST_ENVELOPE:]
        else:
            data = sealed[_LABEL_END:] if has_envelope else sealed
        packet = Packet(first % _SIGNED, data)
        if not 1 <= len(data) <= MAX_PACKET:
            raise ValueError("it is malformed; use one release at both ends")
        if self.expected is None:
            if packet.label == IP_LABEL:
                raise ValueError("it is IP, which needs a key; give both ends the same key_file")
            return packet

        if not is_signed:
            raise ValueError(
                "it is not signed; give the station this key_file, or replay without one"
            )
        tag = _tag(self._key, self._user, sealed[:_NUMBER_END], data)
        if not hmac.compare_digest(tag, sealed[_NUMBER_END:LONGEST_ENVELOPE]):
            raise ValueError("it has no valid HMAC; give both ends the same key_file")
        number = int.from_bytes(sealed[_LABEL_END:_NUMBER_END])
        if self._is_replay:
            is_new = not _is_due(self.expected - 1, number)
        else:
            is_new = _is_due(number, self.expected)
        if not is_new:
            raise ValueError("it is a copy, or older than this terminal; look for a repeater")
        self.expected = (number + 1) % _NUMBERS
        return packet

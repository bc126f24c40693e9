# SPDX-License-Identifier: GPL-3.0-or-later
"""The handshake in which a terminal and a simulated station prove their key and their settings.

The station sends a challenge. The terminal signs it with its own challenge and its `Greeting`, and
only then does the station sign that with its greeting. Without a key, the key is empty.
"""

import secrets
import struct
from typing import NamedTuple

from ...closed_loop.keys import SIGNATURE_BYTES, sign, verified

MAGIC = b"1bsim\0\0\2"
_FIELDS = struct.Struct("<IIId")
CHALLENGE_BYTES = len(MAGIC) + 16
MESSAGE_BYTES = CHALLENGE_BYTES + _FIELDS.size + SIGNATURE_BYTES
REFUSAL = bytes(MESSAGE_BYTES)


class Greeting(NamedTuple):
    users: int  # the station's number of them, or the terminal's own index
    num_antennas: int
    oversampling: int
    sample_rate: float = 0.0

    def pack(self) -> bytes:
        return _FIELDS.pack(*self)

    @classmethod
    def unpack(cls, octets: bytes) -> "Greeting | None":
        if len(octets) != _FIELDS.size:
            return None
        greeting = cls(*_FIELDS.unpack(octets))
        return greeting if 0 <= greeting.sample_rate <= 1e12 else None


def new_challenge() -> bytes:
    return MAGIC + secrets.token_bytes(CHALLENGE_BYTES - len(MAGIC))


def respond(key: bytes, speaker: str, theirs: bytes, ours: bytes, greeting: Greeting) -> bytes:
    """Returns our challenge and greeting, under a signature that also covers their challenge."""
    return sign(key, speaker, theirs + ours + greeting.pack())[CHALLENGE_BYTES:]


def read_response(key: bytes, speaker: str, ours: bytes, response: bytes) -> Greeting | None:
    octets = verified(key, speaker, ours + response)
    return None if octets is None else Greeting.unpack(octets[2 * CHALLENGE_BYTES :])


def disagreement(station: Greeting, terminal: Greeting) -> str:
    if terminal.users >= station.users:
        return f"the station has users 0 to {station.users - 1}; choose another `user`"
    settings = {
        "num_antennas": (station.num_antennas, terminal.num_antennas),
        "`oversampling`": (station.oversampling, terminal.oversampling),
    }
    for name, (theirs, ours) in settings.items():
        if theirs != ours:
            return f"the station has {name} {theirs}, and this terminal {ours}; make them equal"
    return ""

# SPDX-License-Identifier: GPL-3.0-or-later
"""One user's part of a frame with a fixed modulation: groups of a pilot and 31 symbols.

Pilots and scrambling are the user's own and change with each frame, so a terminal never takes
another user's symbols for its own. Which of two sequences the pilots follow tells packets from
the test pattern.
"""

from typing import NamedTuple

import numpy as np

from ...phy.modulation import Modulation
from ...phy.receiver.soft import blind_soft_bits
from ..equalizer import equalize, sinr_db
from ..pilots import GROUP, user_sequences


class Received(NamedTuple):
    symbols: np.ndarray  # without the pilots, on the scale of the points
    labels: np.ndarray  # descrambled: the test pattern is all zeros
    has_packets: bool
    sinr_db: float  # of the pilots
    is_blanked: bool  # in part, so that its bits say nothing about the link


class PayloadFormat:
    def __init__(self, length: int, modulation: Modulation) -> None:
        self.modulation = modulation
        self._groups = length // GROUP
        self.data_length = self._groups * (GROUP - 1)
        self.capacity = self.data_length * modulation.bits_per_symbol // 8  # in bytes

    def build(self, user: int, number: int, content: bytes | None) -> np.ndarray:
        """Returns the symbols for `capacity` bytes, or without any for the test pattern."""
        pilots, labels = self._sequences(user, number)
        if content is not None:
            bits = np.unpackbits(np.frombuffer(content, np.uint8)).reshape(self.data_length, -1)
            labels = labels ^ (np.packbits(bits, axis=1) >> 8 - bits.shape[1]).reshape(labels.shape)
        groups = np.column_stack([pilots[int(content is not None)], labels])
        return self.modulation.map(groups).ravel()

    def soft_content(self, user: int, number: int, symbols: np.ndarray) -> np.ndarray:
        """Returns the descrambled soft bits, ln(P(1) / P(0)), of a payload's symbols."""
        soft = blind_soft_bits(symbols[:, None], self.modulation)[..., 0].T.ravel()
        scrambling = self.content(self._sequences(user, number)[1].ravel())
        return np.where(np.unpackbits(np.frombuffer(scrambling, np.uint8)), -soft, soft)

    def content(self, labels: np.ndarray) -> bytes:
        bits = np.unpackbits(labels[:, None], axis=1)
        return np.packbits(bits[:, -self.modulation.bits_per_symbol :]).tobytes()

    def read(self, user: int, number: int, received: np.ndarray) -> Received | None:
        """Demodulates a payload. Returns None if it has nothing for this user."""
        pilot_labels, scrambling = self._sequences(user, number)
        pilots = self.modulation.map(pilot_labels)
        found = equalize(received, pilots, [self.modulation] * 2)
        if found is None:
            return None
        symbols = found.groups[:, 1:].ravel()
        levels = np.sort(found.levels)
        return Received(
            symbols,
            self.modulation.decide(symbols) ^ scrambling.ravel(),
            has_packets=bool(found.kind),
            sinr_db=sinr_db(found.groups[:, 0], pilots[found.kind]),
            is_blanked=2 * levels[0] < levels[len(levels) * 9 // 16],
        )

    def _sequences(self, user: int, number: int) -> tuple[np.ndarray, np.ndarray]:
        pilots, scrambling = user_sequences(user, number, self._groups)
        return pilots & self.modulation.order - 1, scrambling & self.modulation.order - 1

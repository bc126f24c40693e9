# SPDX-License-Identifier: GPL-3.0-or-later
"""The labels that one user was sent, for finding each received frame's place among them."""

import numpy as np

from ..phy.modulation import Modulation

# A transmitter that starts again sends the first labels again; any other frame is a recent one.
_FIRST = 2**24
_RECENT = 2**22


class SentLabels:
    def __init__(self, modulation: Modulation) -> None:
        self._modulation = modulation
        self._first = bytearray()
        self._recent = bytearray()
        self.end = 0

    def append(self, labels: np.ndarray) -> None:
        octets = (labels & self._modulation.order - 1).tobytes()
        self._first += octets[: _FIRST - len(self._first)]
        self._recent += octets
        del self._recent[:-_RECENT]
        self.end += len(octets)

    def errors(self, place: int, decided: np.ndarray) -> np.ndarray | None:
        """Returns each label's bit errors, or None if the sent ones are gone or unrelated."""
        start = self.end - len(self._recent)
        store, at = (self._recent, place - start) if place >= start else (self._first, place)
        sent = np.frombuffer(store[at : at + len(decided)] if place >= 0 else b"", np.uint8)
        if len(sent) < max(min(len(decided), self.end - place), 1):
            return None
        errors = self._modulation.bit_errors(sent, decided[: len(sent)])
        bits = len(sent) * self._modulation.bits_per_symbol
        related = bits < 24 or errors.sum() / bits < np.clip(0.5 - 2 / np.sqrt(bits), 0.25, 0.45)
        return errors if related else None

    def find(self, decided: np.ndarray, newest: int | None = None) -> int | None:
        """Finds a payload's place, by a piece without errors. `newest` narrows the search."""
        length = -(-32 // self._modulation.bits_per_symbol)
        recent = self._recent if newest is None else self._recent[-newest - len(decided) :]
        stores = [(self.end - len(recent), recent)]
        if newest is None:
            stores.append((0, self._first))
        for piece in range(0, len(decided) - length + 1, max(length, len(decided) // 8)):
            for start, store in stores:
                at = store.rfind(decided[piece : piece + length].tobytes())
                if at >= piece and self.errors(start + at - piece, decided) is not None:
                    return start + at - piece
        return None

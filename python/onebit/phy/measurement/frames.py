# SPDX-License-Identifier: GPL-3.0-or-later
"""Gathers a stream into frames for an FFT, none of which lies in two blocks."""

from collections.abc import Iterator

import numpy as np


class Frames:
    """Cuts vectors of `width` values into frames of `length`, anew with each `coherence` items."""

    def __init__(self, width: int, length: int, coherence: int = 0) -> None:
        self._frame = np.empty((length, width), np.complex64)
        self._coherence = coherence or 2**62
        self._start = 0  # of the frame, within its block
        self._held = 0

    def add(self, vectors: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Yields each frame that is now complete, after its place in its block."""
        while len(vectors):
            length = min(len(self._frame), self._coherence - self._start)
            count = min(length - self._held, len(vectors))
            self._frame[self._held : self._held + count] = vectors[:count]
            self._held += count
            vectors = vectors[count:]
            if self._held == length:
                yield self.take()

    def take(self) -> tuple[int, np.ndarray]:
        """Ends the frame in progress. It stays valid until the next `add`."""
        taken = (self._start, self._frame[: self._held])
        self._start = (self._start + self._held) % self._coherence
        self._held = 0
        return taken

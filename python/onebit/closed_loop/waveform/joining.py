# SPDX-License-Identifier: GPL-3.0-or-later
"""Joins payloads into one stream, in which every sample has the place that it had when sent.

Times are in frames since the terminal's start, and positions in samples since the station's.
"""

import collections
import statistics
from typing import NamedTuple

import numpy as np

from ..beacon import FULL_PAYLOAD, Header
from .control import POSITIONS, Control

# Without beacons, zeros follow the clock so far behind: a radio's restart is shorter, and loses
# nothing. They must come at all because a sound card, or a block that joins users, cannot wait.
_GRACE_FRAMES = 8
# They come at the pace of so many payloads before, which at a stream's end were empty.
_PACE_FRAMES = 7


class Piece(NamedTuple):
    samples: np.ndarray
    is_lost: bool = False
    position: int | None = None  # of the first samples that arrive from a station


class Joiner:
    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._pieces: list[Piece] = []
        self._last: Header | None = None
        self._heard = 0.0  # when that beacon came
        self.samples = 0
        self.lost_samples = 0
        self._start_afresh(0)

    def _start_afresh(self, listening_since: float) -> None:
        self._listening_since = listening_since
        self._given = 0
        self._told: int | None = None  # the end of the last payload that was read
        self._reached = 0  # likewise of the last that was heard of, as far as beacons tell
        self._frames_since_control = 0
        self._has_arrived = False
        self._lengths = collections.deque[int](maxlen=_PACE_FRAMES)

    def take(self, now: float) -> list[Piece]:
        """Returns what has been joined since the last call."""
        overdue = int(now - self._heard) - _GRACE_FRAMES
        if overdue > 0 and self._lengths:
            self._fill_up_to(self._reached + overdue * statistics.median_low(self._lengths))
        pieces = self._pieces
        self._pieces = []
        return pieces

    def hear(self, header: Header, now: float) -> None:
        """Takes each beacon. Then `add` or `miss` must follow, for its payload."""
        frames = header.frames_since(self._last)
        if not frames:
            self._start_afresh(self._heard)
        elif self._last and self._last.modulation == header.modulation == FULL_PAYLOAD:
            self._reached += (frames - 1) * self._capacity
        self._frames_since_control += frames
        self._last = header
        self._heard = now

    def miss(self) -> None:
        assert self._last is not None
        length = self._capacity if self._last.modulation == FULL_PAYLOAD else 0
        self._lengths.append(length)
        self._reached += length
        self._fill_up_to(self._reached)

    def add(self, control: Control, samples: np.ndarray) -> bool:
        """Returns False, and takes nothing, for a position that no station could have reached."""
        if self._told is None:
            position = control.position
            listened = self._heard - self._listening_since + _GRACE_FRAMES
            # A terminal that came late starts where the stream is now.
            if position > listened * self._capacity:
                self._given += position - self._reached
        else:
            missed = (control.position - self._told) % POSITIONS
            if missed > (self._frames_since_control - 1) * self._capacity:
                return False
            position = self._told + missed
        self._fill_up_to(position)
        # If the stream paused while no beacon came, zeros already stand in some samples' place.
        fresh = samples[self._given - position :]
        if len(fresh):
            self._give(Piece(fresh, position=None if self._has_arrived else self._given))
            self._has_arrived = True
        self._lengths.append(len(samples))
        self._told = position + len(samples)
        self._reached = self._told
        self._frames_since_control = 0
        return True

    def _fill_up_to(self, position: int) -> None:
        if position > self._given:
            zeros = np.broadcast_to(np.complex64(0), position - self._given)
            self.lost_samples += len(zeros)
            self._give(Piece(zeros, is_lost=True))

    def _give(self, piece: Piece) -> None:
        self._pieces.append(piece)
        self._given += len(piece.samples)
        self.samples += len(piece.samples)

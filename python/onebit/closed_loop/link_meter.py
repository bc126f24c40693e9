# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures one user's link over its latest frames. Times are in frames."""

import collections
import math
from typing import NamedTuple

RECENT_FRAMES = 100
_SINR_FRAMES = 8


class Counts(NamedTuple):
    # Of packets. A byte counts with the frame that brought it, and is taken back if its packet is
    # lost: counted with the whole packet, it could fall into a span that did not carry it.
    bytes: int = 0
    packets: int = 0
    lost: int = 0
    dropped: int = 0  # by the station's queue
    damaged_frames: int = 0  # which a named modulation cannot tell
    bits: int = 0  # of frames without packets
    bit_errors: int = 0
    frames: int = 0  # whose bytes are counted


class LinkStatus(NamedTuple):
    """One user's link as it is now. What has not been measured is NaN or empty."""

    scheme: str = ""
    sinr_db: float = math.nan  # of the last 8 frames
    goodput: float = math.nan  # of the last 100
    recent: Counts = Counts()  # likewise


class LinkMeter:
    """One user's latest frames. Any thread may read it."""

    def __init__(self, frame_length: int) -> None:
        self._frame_length = frame_length
        self._start = math.inf
        self._totals: collections.deque[tuple[float, Counts]] = collections.deque([(0, Counts())])
        self._frames: collections.deque[tuple[float, str, float]] = collections.deque(
            maxlen=_SINR_FRAMES
        )

    def count(self, now: float, totals: Counts) -> None:
        """Takes the counts since the start."""
        if totals != self._totals[-1][1]:
            self._totals.append((now, totals))
            while self._totals[1][0] <= now - RECENT_FRAMES:
                self._totals.popleft()

    def add_frame(self, now: float, scheme: str, sinr_db: float) -> None:
        self._start = min(self._start, now - 1)
        self._frames.append((now, scheme, sinr_db))

    def recent(self, now: float) -> Counts:
        history = list(self._totals)
        earlier = [totals for time, totals in history if time <= now - RECENT_FRAMES]
        first = earlier[-1] if earlier else history[0][1]
        return Counts(*(max(new - old, 0) for new, old in zip(history[-1][1], first, strict=True)))

    def goodput(self, now: float) -> float:
        elapsed = min(now - self._start, RECENT_FRAMES)
        if elapsed <= 0:
            return math.nan
        recent = self.recent(now)
        # Feedback that was held up confirms more frames at once than have elapsed.
        frames = max(elapsed, recent.frames)
        return 8 * recent.bytes / (frames * self._frame_length)

    def scheme(self, now: float) -> str:
        frames = self._recent_frames(now)
        return frames[-1][1] if frames else ""

    def sinr_db(self, now: float) -> float:
        values = [sinr_db for *_, sinr_db in self._recent_frames(now)]
        return sum(values) / len(values) if values else math.nan

    def status(self, now: float) -> LinkStatus:
        return LinkStatus(self.scheme(now), self.sinr_db(now), self.goodput(now), self.recent(now))

    def _recent_frames(self, now: float) -> list[tuple[float, str, float]]:
        return [frame for frame in list(self._frames) if frame[0] > now - RECENT_FRAMES]

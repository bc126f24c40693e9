# SPDX-License-Identifier: GPL-3.0-or-later
"""What either end says about a link as it is now. Times are in frames."""

import collections
import math
from collections.abc import Callable
from typing import NamedTuple

RECENT_FRAMES = 100
_SINR_FRAMES = 8
# For a trouble: to be believed, to be over, and to be logged again.
_EVIDENCE_FRAMES, _CURED_FRAMES, _REMINDER_FRAMES = 10, 50, 1000
# Samples come in pieces, so a slow host must be behind by this share and by so many symbols.
_SLOW_SHARE = 0.9
_SLOW_SYMBOLS = 8192


def slowness(symbols: float, seconds: float, symbol_rate: float) -> str:
    """Returns the trouble of a host that has made too few symbols in that time, or else nothing."""
    if symbols + _SLOW_SYMBOLS >= _SLOW_SHARE * symbol_rate * seconds:
        return ""
    return (
        f"this host is too slow: it keeps up with {symbols / seconds:,.0f} of {symbol_rate:,.0f} "
        "symbols a second; lower symbol_rate at both ends, or choose a faster precoder"
    )


class Counts(NamedTuple):
    # Of packets. A byte counts with the frame that brought it, and is taken back if its packet is
    # lost: counted with the whole packet, it could fall into a span that did not carry it.
    bytes: int = 0
    packets: int = 0
    lost: int = 0
    dropped: int = 0  # by the station's queue
    damaged_frames: int = 0  # on the adaptive link, which sends their packets again
    bits: int = 0  # of frames without packets
    bit_errors: int = 0
    frames: int = 0  # whose bytes are counted


class LinkMeter:
    """One user's latest frames. Any thread may read it."""

    def __init__(self, frame_length: int) -> None:
        self._frame_length, self._start = frame_length, math.inf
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

    def describe(self, now: float) -> str:
        scheme, counts = self.scheme(now), self.recent(now)
        parts = [f"{scheme}, SINR {self.sinr_db(now):.1f} dB" if scheme else "no frames"]
        if sent := counts.packets + counts.lost:
            goodput = 0 if math.isnan(self.goodput(now)) else self.goodput(now)
            parts += [f"goodput {goodput:.2f} bits a symbol, {counts.lost} of {sent} packets lost"]
        others = {"packets dropped": counts.dropped, "frames damaged": counts.damaged_frames}
        return ", ".join(parts + [f"{count} {what}" for what, count in others.items() if count])

    def _recent_frames(self, now: float) -> list[tuple[float, str, float]]:
        return [frame for frame in list(self._frames) if frame[0] > now - RECENT_FRAMES]


class Troubles:
    """What is wrong, by cause. Each is logged when it appears, and then as a rare reminder."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn, self.now = warn, 0.0
        self._latest: dict[str, tuple[float, str, str]] = {}
        self._logged: dict[str, float] = {}
        self._streaks: dict[str, int] = {}

    def note(self, cause: str, symptom: str, cure: str) -> None:
        self._latest[cause] = self.now, symptom, cure
        if self.now >= self._logged.get(cause, -math.inf) + _REMINDER_FRAMES:
            self._logged[cause] = self.now
            self._warn(f"{symptom}; {cure}")

    def suspect(self, cause: str, seen: bool, symptom: str, cure: str) -> None:
        """Notes a trouble once it has been seen in several frames in a row."""
        self._streaks[cause] = self._streaks.get(cause, 0) + 1 if seen else 0
        if self._streaks[cause] >= _EVIDENCE_FRAMES:
            self.note(cause, symptom, cure)

    def current(self, with_cures: bool = False) -> list[str]:
        return [
            f"{symptom}; {cure}" if with_cures else symptom
            for time, symptom, cure in list(self._latest.values())
            if time > self.now - _CURED_FRAMES
        ]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds one user's plain frames in a stream of samples."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..phy.receiver.synchronization import (
    DETECTION_SCORE,
    MAX_CLOCK_OFFSET,
    MatchedFilter,
    SampleWindow,
)
from .frames import GUARD, PREAMBLE, FrameFormat


class Frame(NamedTuple):
    time: float  # of its first symbol, in frames from the start of the stream
    number: int
    payload: np.ndarray


class FrameFinder:
    def __init__(self, layout: FrameFormat, matched: MatchedFilter) -> None:
        self._layout = layout
        self._filter = matched
        self._step = matched.oversampling
        self._window = SampleWindow(self._step)
        self._period = layout.length * self._step
        self._ratios = layout.preamble()[1:] * layout.preamble()[:-1].conj()
        self._slack = matched.reach + int(2 * self._step + 2 * MAX_CLOCK_OFFSET * self._period)
        self._from = 0.0  # where the next search starts
        self._end: float = np.inf  # of the stream

    def searched(self) -> float:
        """Returns the time, in frames, up to which every frame has been yielded."""
        return min(self._from, self._end) / self._period

    def feed(self, samples: np.ndarray, ending: bool) -> Iterator[Frame]:
        self._window.append(samples)
        if ending:
            self._end = self._window.end
        # Half a frame at a time, so that no search holds two preambles.
        span = self._period / 2
        while self._from < self._end:
            origin = int(self._from) - self._slack
            stop = int(self._from + span + self._period) + self._slack
            if stop > self._window.end and not ending:
                return
            stretch = self._window.take(origin, stop)
            start, score = self._filter.search(stretch, self._from - origin, span, self._ratios)
            frame = self._read(stretch, origin, start) if score > DETECTION_SCORE else None
            self._from += span
            if frame:
                self._from = origin + start + self._period - 8 * self._step
                yield frame

    def _read(self, stretch: np.ndarray, origin: int, start: float) -> Frame | None:
        layout = self._layout
        offset = 0.0
        # The second time, the filter is centred on the signal.
        for _ in range(2):
            preamble = self._filter.symbols(stretch, start, self._step, PREAMBLE, offset)
            more = layout.carrier_offset(preamble)
            if more is None:
                return None
            offset += more
        start, step = self._filter.symbol_clock(stretch, start, layout.body_length, offset)
        count = int(min(layout.length - GUARD // 2, (self._end - origin - start) / step))
        if count < layout.body_length:
            return None
        found = layout.read(self._filter.symbols(stretch, start, step, count, offset))
        return found and Frame((origin + start) / self._period, *found)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots figures over the last half minute."""

import collections
import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .plot import Plot
from .widgets import COLOURS

_SECONDS = 30
_MAX_SAMPLES = 400


class Axis(NamedTuple):
    labels: Mapping[float, str]  # by the values that they mark; the outer two end the axis
    height: Callable[[float], float] = float  # at which a value is drawn, on any linear scale


def _error_rates(names: Sequence[str]) -> Axis:
    """Takes the names of 1, 0.1, 0.01 and so on. Lower rates are drawn at the last."""
    labels = {10.0**-power: name for power, name in enumerate(names)}
    least = min(labels)
    labels[least] = f"\N{LESS-THAN OR EQUAL TO}{labels[least]}"
    return Axis(labels, lambda rate: math.log10(max(rate, least)))


PERCENTAGES = _error_rates(["100%", "10%", "1%", "0.1%", "0.01%", "0.001%"])
POWERS_OF_TEN = _error_rates(["1", "1e-1", "1e-2", "1e-3", "1e-4", "1e-5", "1e-6"])


class History(Plot):
    """Plots a line for each colour against time, and a dashed one wherever the settings changed."""

    def __init__(self, axis: Axis, colours: Sequence[str] = COLOURS) -> None:
        super().__init__(colours)
        self._axis = axis
        self._samples = collections.deque[tuple[float, list[float]]](maxlen=_MAX_SAMPLES)
        self._changes = collections.deque[float](maxlen=_MAX_SAMPLES)
        heights = {axis.height(value): text for value, text in axis.labels.items()}
        self._limits = (min(heights), max(heights))
        self.set_axes({-_SECONDS: f"-{_SECONDS} s", 0: "now"}, heights)

    def add(self, values: Sequence[float]) -> None:
        """Adds a point to each line. NaN, or a missing value, leaves a gap."""
        heights = [math.nan] * len(self.curves)
        for line, value in enumerate(values):
            if not math.isnan(value):
                heights[line] = self._axis.height(value)
        self._samples.append((time.monotonic(), heights))
        self._redraw()

    def mark_change(self) -> None:
        self._changes.append(time.monotonic())
        self.add(())

    def _redraw(self) -> None:
        now = time.monotonic()
        recent = [sample for sample in self._samples if sample[0] >= now - _SECONDS]
        times = np.array([when - now for when, _ in recent])
        lines = np.array([heights for _, heights in recent]).T
        # A line's width apart, so that equal values all show.
        view = self.getViewBox()
        spacing = self._thickness * view.viewRect().height() / max(view.height(), 1)
        for line, heights in enumerate(lines):
            self.show_curve(line, times, heights)
            self.curves[line].setPos(0, spacing * ((len(self.curves) - 1) // 2 - line))
        changes = [when - now for when in self._changes if when >= now - _SECONDS]
        self.marks.setData(np.repeat(changes, 2), np.tile(self._limits, len(changes)))
        self.marks.setVisible(bool(changes))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots figures over the last half minute."""

import collections
import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from PyQt5 import Qt

from .widgets import COLOURS

# After PyQt5, so that it takes that binding and no other that is installed.
import pyqtgraph  # isort: skip

_SECONDS = 30
_MAX_SAMPLES = 400


class Axis(NamedTuple):
    labels: Mapping[float, str]  # by the values that they mark; the outer two end the axis
    height: Callable[[float], float] = float  # at which a value is drawn, on any linear scale


ERROR_RATES = Axis(
    labels={
        1: "100%",
        1e-1: "10%",
        1e-2: "1%",
        1e-3: "0.1%",
        1e-4: "0.01%",
        1e-5: "\N{LESS-THAN OR EQUAL TO}0.001%",
    },
    height=lambda rate: math.log10(max(rate, 1e-5)),
)


class History(pyqtgraph.PlotWidget):
    """Plots a line for each colour against time, and a dashed one wherever the settings changed."""

    def __init__(self, axis: Axis, colours: Sequence[str] = COLOURS) -> None:
        super().__init__(background="white", enableMenu=False)
        self._axis = axis
        self._colours = colours
        self._samples = collections.deque[tuple[float, list[float]]](maxlen=_MAX_SAMPLES)
        self._changes = collections.deque[float](maxlen=_MAX_SAMPLES)
        self.curves = [pyqtgraph.PlotCurveItem(connect="finite") for _ in colours]
        self.marks = pyqtgraph.PlotCurveItem(connect="pairs")
        for item in (self.marks, *self.curves):
            self.addItem(item)
        ticks = [(axis.height(value), text) for value, text in axis.labels.items()]
        self._limits = (min(ticks)[0], max(ticks)[0])
        self.getAxis("left").setTicks([ticks])
        self.getAxis("bottom").setTicks([[(-_SECONDS, f"{_SECONDS} s ago"), (0, "now")]])
        self.setXRange(-_SECONDS, 0, padding=0.08)
        self.setYRange(*self._limits, padding=0.1)
        self.showGrid(y=True, alpha=0.15)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        self.setMinimumHeight(110)
        self._follow_font()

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

    def sizeHint(self) -> Qt.QSize:
        return self.minimumSize()  # pyqtgraph's own would squeeze the neighbours.

    def changeEvent(self, event: Any) -> None:
        if event.type() == Qt.QEvent.FontChange:
            self._follow_font()
        super().changeEvent(event)

    def _follow_font(self) -> None:
        line = self.fontMetrics().height()
        self._thickness = max(line // 8, 2)
        for side in ("left", "bottom"):
            self.getAxis(side).setTickFont(self.font())
            self.getAxis(side).setTextPen("black")
        self.getAxis("left").setWidth(4.5 * line)
        self.getAxis("bottom").setHeight(1.3 * line)
        self.marks.setPen("gray", width=self._thickness // 2, style=Qt.Qt.DashLine)
        for curve, colour in zip(self.curves, self._colours, strict=True):
            curve.setPen(colour, width=self._thickness)

    def _redraw(self) -> None:
        now = time.monotonic()
        recent = [sample for sample in self._samples if sample[0] >= now - _SECONDS]
        times = np.array([when - now for when, _ in recent])
        lines = np.array([heights for _, heights in recent]).T
        # A line's width apart, so that equal values all show.
        view = self.getViewBox()
        spacing = self._thickness * view.viewRect().height() / max(view.height(), 1)
        for place, (curve, heights) in enumerate(zip(self.curves, lines, strict=True)):
            curve.setData(times, heights)
            # pyqtgraph 0.13.1 raises on a thick line without any segment.
            curve.setVisible(np.isfinite(np.diff(heights)).any().item())
            curve.setPos(0, spacing * ((len(self.curves) - 1) // 2 - place))
        changes = [when - now for when in self._changes if when >= now - _SECONDS]
        self.marks.setData(np.repeat(changes, 2), np.tile(self._limits, len(changes)))
        self.marks.setVisible(bool(changes))

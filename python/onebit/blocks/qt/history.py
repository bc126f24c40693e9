# SPDX-License-Identifier: GPL-3.0-or-later
"""A plot of the last half minute."""

import collections
import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from PyQt5 import Qt

from .widgets import COLOURS

_SECONDS = 30


class Axis(NamedTuple):
    labels: Sequence[str]  # evenly spaced, from the top
    depth: Callable[[float], float]  # of a value: 0 at the top and 1 at the bottom


ERROR_RATES = Axis(
    ("100%", "10%", "1%", "0.1%", "0.01%", "\N{LESS-THAN OR EQUAL TO}0.001%"),
    lambda rate: -math.log10(max(rate, 1e-5)) / 5,
)


class History(Qt.QWidget):
    """Plots a line for each colour against time, and a dashed one wherever the settings changed."""

    def __init__(self, axis: Axis, colours: Sequence[str] = COLOURS) -> None:
        super().__init__()
        self._axis, self._colours = axis, colours
        self.setMinimumHeight(110)
        self._samples = collections.deque[tuple[float, Sequence[float]]](maxlen=400)

    def add(self, values: Sequence[float] = ()) -> None:
        """Adds a point to each line or, without any, marks a change of settings."""
        self._samples.append((time.monotonic(), values))
        self.update()

    def paintEvent(self, event: Any) -> None:
        line, now = self.fontMetrics().height(), time.monotonic()
        area = Qt.QRectF(self.rect()).adjusted(4.5 * line, line / 2, -line / 2, -1.5 * line)
        thickness = max(line / 8, 2)

        def place(when: float, depth: float) -> Qt.QPointF:
            x = area.right() - area.width() * (now - when) / _SECONDS
            return Qt.QPointF(x, area.top() + area.height() * depth)

        with Qt.QPainter(self) as painter:
            self._draw_axes(painter, area, line)
            painter.setClipRect(area.adjusted(0, -line / 2, line / 2, line / 2))
            last: Sequence[Qt.QPointF | None] = ()
            for when, values in self._samples:
                # A line's width apart, so that equal values all show.
                points = [
                    None
                    if math.isnan(value)
                    else place(when, self._axis.depth(value)) + Qt.QPointF(0, thickness * (n - 1))
                    for n, value in enumerate(values)
                ]
                if not values:
                    painter.setPen(Qt.QPen(Qt.Qt.gray, thickness / 2, Qt.Qt.DashLine))
                    painter.drawLine(place(when, 0), place(when, 1))
                for colour, start, end in zip(self._colours, last, points, strict=False):
                    if start is not None and end is not None:
                        painter.setPen(Qt.QPen(Qt.QColor(colour), thickness))
                        painter.drawLine(start, end)
                last = points

    def _draw_axes(self, painter: Qt.QPainter, area: Qt.QRectF, line: int) -> None:
        for step, text in enumerate(self._axis.labels):
            y = area.top() + area.height() * step / (len(self._axis.labels) - 1)
            painter.setPen(Qt.QColor("#e0e0e0"))
            painter.drawLine(Qt.QLineF(area.left(), y, area.right(), y))
            painter.setPen(Qt.Qt.black)
            room = Qt.QRectF(0, y - line, area.left() - line / 3, 2 * line)
            painter.drawText(room, Qt.Qt.AlignRight | Qt.Qt.AlignVCenter, text)
        below = area.translated(0, 1.4 * line)
        painter.drawText(below, Qt.Qt.AlignBottom, f"{_SECONDS} s ago")
        painter.drawText(below, Qt.Qt.AlignBottom | Qt.Qt.AlignRight, "now")

# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's plots, and the frame that both of its windows have."""

import collections
import math
import threading
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from PyQt5 import Qt

from ...phy.modulation import Modulation

COLOURS = ("#c62828", "#1565c0", "#2e7d32", "#6a1b9a")
BLANK = "\N{EM DASH}"


def label(text: str = "", pixels: int = 14, colour: str = "black", bold: bool = False) -> Qt.QLabel:
    """Makes a label whose text never widens the window."""
    made = Qt.QLabel(text, wordWrap=True, textFormat=Qt.Qt.PlainText, alignment=Qt.Qt.AlignCenter)
    made.setStyleSheet(
        f"font-size: {pixels}px; color: {colour}; font-weight: {700 if bold else 400}"
    )
    made.setSizePolicy(Qt.QSizePolicy.Ignored, Qt.QSizePolicy.Preferred)
    return made


def percent(ber: float) -> str:
    return BLANK if math.isnan(ber) else f"{100 * ber:.{1 if ber >= 0.01 else 3}f}%"


class Square(Qt.QWidget):
    """Draws in the largest square that fits, so that circles stay round."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizePolicy(Qt.QSizePolicy.Expanding, Qt.QSizePolicy.Expanding)
        self.setMinimumSize(80, 80)

    def draw(self, painter: Qt.QPainter, side: int) -> None:
        raise NotImplementedError

    def paintEvent(self, event: Any) -> None:
        side = min(self.width(), self.height()) - 1
        with Qt.QPainter(self) as painter:
            painter.translate((self.width() - side) // 2, (self.height() - side) // 2)
            painter.setClipRect(0, 0, side + 1, side + 1)
            self.draw(painter, side)


class Constellation(Square):
    def __init__(self, colour: str) -> None:
        super().__init__()
        self._colour = Qt.QColor(colour)
        self._colour.setAlpha(120)
        self._reach = 1.0
        self.symbols: np.ndarray = np.empty(0)
        self._boundaries: list[tuple[complex, complex]] = []

    def show_symbols(self, symbols: np.ndarray | None, modulation: Modulation) -> None:
        self.symbols = np.empty(0) if symbols is None else symbols
        self._reach = 1.45 if modulation.is_qam else 1.8
        if modulation.is_qam:
            levels = np.unique(modulation.points.real)
            edges = (levels[1:] + levels[:-1]) / 2
            self._boundaries = [
                (turn * (edge - 3j), turn * (edge + 3j)) for edge in edges for turn in (1, 1j)
            ]
        else:
            self._boundaries = [
                (0, 3 * point * 1j ** (2 / modulation.order)) for point in modulation.points
            ]
        self.update()

    def draw(self, painter: Qt.QPainter, side: int) -> None:
        def places(values: Any) -> list[Qt.QPointF]:
            scaled = (np.conj(values) / self._reach + 1 + 1j) * side / 2
            return list(map(Qt.QPointF, scaled.real.tolist(), scaled.imag.tolist()))

        painter.setPen(Qt.QColor("#9e9e9e"))
        painter.drawRect(0, 0, side, side)
        painter.setRenderHint(Qt.QPainter.Antialiasing)
        for ends in self._boundaries:
            painter.drawLine(*places(ends))
        painter.setRenderHint(Qt.QPainter.Antialiasing, False)
        painter.setPen(Qt.QPen(self._colour, max(2, side // 130)))
        painter.drawPoints(Qt.QPolygonF(places(self.symbols)))


class Gallery(Square):
    """Shows up to four users' pictures."""

    pictures: Any = ()

    def show_pictures(self, pictures: np.ndarray | None) -> None:
        self.pictures = () if pictures is None else pictures
        self.update()

    def draw(self, painter: Qt.QPainter, side: int) -> None:
        half = side // 2 + 1
        for user, pixels in enumerate(self.pictures):
            image = Qt.QImage(pixels.data, len(pixels), len(pixels), Qt.QImage.Format_RGB888)
            painter.drawImage(
                Qt.QRect(user % 2 * half, user // 2 * half, half - 3, half - 3), image
            )


class History(Qt.QWidget):
    """Plots error rates against time, with a line wherever the settings changed."""

    _SECONDS, _DECADES = 30, 5

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(110)
        self._samples: collections.deque[tuple[float, Sequence[float]]] = collections.deque(
            maxlen=400
        )

    def add(self, rates: Sequence[float] = ()) -> None:
        """Adds a point for each error rate or, without any, marks a change of settings."""
        self._samples.append((time.monotonic(), rates))
        self.update()

    def paintEvent(self, event: Any) -> None:
        area, now = Qt.QRectF(self.rect().adjusted(70, 8, -8, -24)), time.monotonic()

        def place(when: float, rate: float) -> Qt.QPointF:
            depth = min(-math.log10(max(rate, 1e-99)) / self._DECADES, 1)
            return Qt.QPointF(
                area.right() - area.width() * (now - when) / self._SECONDS,
                area.top() + area.height() * depth,
            )

        with Qt.QPainter(self) as painter:
            for decade in range(self._DECADES + 1):
                y = round(place(now, 10.0**-decade).y())
                painter.setPen(Qt.QColor("#e0e0e0"))
                painter.drawLine(round(area.left()), y, round(area.right()), y)
                painter.setPen(Qt.Qt.black)
                bound = "\N{LESS-THAN OR EQUAL TO}" * (decade == self._DECADES)
                text = f"{bound}{100 / 10**decade:g}%"
                painter.drawText(0, y - 10, 64, 20, Qt.Qt.AlignRight | Qt.Qt.AlignVCenter, text)
            below = area.translated(0, 22)
            painter.drawText(below, Qt.Qt.AlignBottom, f"{self._SECONDS} s ago")
            painter.drawText(below, Qt.Qt.AlignBottom | Qt.Qt.AlignRight, "now")
            painter.setClipRect(area.adjusted(0, -8, 8, 8))
            last: Sequence[Qt.QPointF | None] = ()
            for when, rates in self._samples:
                # A pixel or two apart, so that equal rates all show.
                points = [
                    None if math.isnan(rate) else place(when, rate) + Qt.QPointF(0, 2 * n - 2)
                    for n, rate in enumerate(rates)
                ]
                if not rates:
                    painter.setPen(Qt.QPen(Qt.Qt.gray, 1, Qt.Qt.DashLine))
                    painter.drawLine(place(when, 1), place(when, 0))
                for colour, start, end in zip(COLOURS, last, points, strict=False):
                    if start is not None and end is not None:
                        painter.setPen(Qt.QPen(Qt.QColor(colour), 2))
                        painter.drawLine(start, end)
                last = points


class LiveWindow(Qt.QWidget):
    """Runs flowgraphs, and calls `refresh` ten times a second."""

    def __init__(self) -> None:
        super().__init__()
        self.setStyleSheet(
            "LiveWindow { background: white } QLabel, QCheckBox { color: black } "
            "* { font-size: 14px }"
        )
        self.setAttribute(Qt.Qt.WA_StyledBackground)
        screen = Qt.QApplication.primaryScreen().availableSize()
        self.resize(Qt.QSize(1340, 690).boundedTo(screen - Qt.QSize(20, 60)))
        self.history = History()
        self._graphs: list[Any] = []
        self._timer = Qt.QTimer(self, interval=100, timeout=self.refresh)
        self._timer.start()

    def refresh(self) -> None:
        raise NotImplementedError

    def run_instead(self, graphs: Iterable[Any] = ()) -> None:
        for graph in self._graphs:
            graph.stop()
            # Not here: a slow precoder first finishes its block.
            threading.Thread(target=graph.wait).start()
        self._graphs = list(graphs)
        for graph in self._graphs:
            graph.start()

    def closeEvent(self, event: Any) -> None:
        self._timer.stop()
        self.run_instead()

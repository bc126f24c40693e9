# SPDX-License-Identifier: GPL-3.0-or-later
"""Text and square plots that the monitor and the demo share."""

import math
from typing import Any

import numpy as np
from PyQt5 import Qt

from ...phy.modulation import Modulation

COLOURS = ("#c62828", "#1565c0", "#2e7d32", "#6a1b9a")
BLANK = "\N{EM DASH}"
TEXT_PIXELS = 14
_OPACITIES = np.array([0, 120, 185, 220, 255], np.uint8)  # of so many dots in one place


def label(
    text: str = "", pixels: int = TEXT_PIXELS, colour: str = "black", bold: bool = False
) -> Qt.QLabel:
    """Makes a label whose text never widens the window. Without a colour it has the theme's."""
    made = Qt.QLabel(text, wordWrap=True, textFormat=Qt.Qt.PlainText, alignment=Qt.Qt.AlignCenter)
    made.setStyleSheet(f"color: {colour}" if colour else "")
    made.setSizePolicy(Qt.QSizePolicy.Ignored, Qt.QSizePolicy.Preferred)
    made.setProperty("pixels", pixels)
    font = made.font()
    font.setPixelSize(pixels)
    font.setBold(bold)
    made.setFont(font)
    return made


def percent(ber: float) -> str:
    return BLANK if math.isnan(ber) else f"{100 * ber:.{1 if ber >= 0.01 else 3}f}%"


def make_room(widget: Qt.QWidget) -> None:
    """Enlarges the widget's window until Companion's scroll area hides nothing."""
    window = widget.window()
    if area := window.findChild(Qt.QScrollArea):
        Qt.QApplication.sendPostedEvents(None, Qt.QEvent.LayoutRequest)
        missing = area.widget().minimumSizeHint() - area.maximumViewportSize()
        wanted = window.size().expandedTo(window.size() + missing + Qt.QSize(8, 8))
        window.resize(wanted.boundedTo(window.screen().availableSize()))


class Alert(Qt.QLabel):
    """A red banner, which takes no room while there is nothing to say."""

    def __init__(self) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.Qt.PlainText, alignment=Qt.Qt.AlignCenter)
        self.setStyleSheet("background: #b71c1c; color: white; padding: 6px")
        self.setSizePolicy(Qt.QSizePolicy.Ignored, Qt.QSizePolicy.Preferred)
        self.hide()

    def show_text(self, text: str) -> None:
        self.setText(text)
        self.setVisible(bool(text))


class WhitePage(Qt.QWidget):
    """A page that is black on white under any theme, as the plots' colours need."""

    def __init__(self) -> None:
        super().__init__()
        self.setPalette(Qt.QPalette(Qt.QColor("#eeeeee"), Qt.QColor("white")))
        self.setAutoFillBackground(True)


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
        self._colour = Qt.QColor(colour).getRgb()
        self._reach = 1.0
        self.symbols: np.ndarray = np.empty(0)
        self._boundaries: list[tuple[complex, complex]] = []

    def show_symbols(self, symbols: np.ndarray | None, modulation: Modulation) -> None:
        """Shows received values, and the boundaries between the decision regions."""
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
                (0, 3 * complex(point) * 1j ** (2 / modulation.order))
                for point in modulation.points
            ]
        self.update()

    def draw(self, painter: Qt.QPainter, side: int) -> None:
        def places(values: Any) -> np.ndarray:
            return (np.conj(values) / self._reach + 1 + 1j) / 2  # from 0 to 1 across and down

        painter.setPen(Qt.QColor("#9e9e9e"))
        painter.drawRect(0, 0, side, side)
        painter.setRenderHint(Qt.QPainter.Antialiasing)
        for start, end in side * places(self._boundaries):
            painter.drawLine(Qt.QLineF(start.real, start.imag, end.real, end.imag))
        # As one image, because a Qt object for each dot would take the GIL from the flowgraph.
        cells = min(side // 2, 140)
        dots = places(self.symbols)
        dots = cells * dots[(abs(dots.real - 0.5) < 0.499) & (abs(dots.imag - 0.5) < 0.499)]
        counts = np.bincount(dots.imag.astype(int) * cells + dots.real.astype(int), None, cells**2)
        pixels = np.full((cells**2, 4), self._colour, np.uint8)
        pixels[:, 3] = _OPACITIES.take(counts, mode="clip")
        image = Qt.QImage(pixels.data, cells, cells, Qt.QImage.Format_RGBA8888)
        painter.drawImage(Qt.QRect(0, 0, side, side), image)

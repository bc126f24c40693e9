# SPDX-License-Identifier: GPL-3.0-or-later
"""The pages, text and square plots that the windows share."""

import math
from typing import Any

import numpy as np
from PyQt5 import Qt

from ...phy.modulation import Modulation
from .fitting import make_room

# After PyQt5, so that it takes that binding and no other that is installed.
import pyqtgraph as pyqtgraph  # isort: skip

COLOURS = ("#c62828", "#1565c0", "#2e7d32", "#6a1b9a")
BLANK = "\N{EM DASH}"
_TEXT_PIXELS = 14
_LEAST_PIXELS = 11
_LARGEST_PIXELS = 26
# Below this share of its usual size, a page has room only for the captions that it needs.
_CRAMPED = 0.75
_STYLE = """
[weight="bold"] {font-weight: bold}
QComboBox {selection-color: white; selection-background-color: #1565c0}
QTabBar {margin: 0; padding: 0}
QTabBar::tab {background: #e0e0e0; border: none; margin: 0 1px; padding: 3px 14px}
QTabBar::tab:selected {background: #1565c0; color: white}
"""
_OPACITIES = np.array([0, 120, 185, 220, 255], np.uint8)  # of so many dots in one place


def label(
    text: str = "", pixels: int = _TEXT_PIXELS, colour: str = "", bold: bool = False
) -> Qt.QLabel:
    """Makes a label whose text never widens the window. `pixels` counts on a `WhitePage`."""
    made = Qt.QLabel(text, wordWrap=True, textFormat=Qt.Qt.PlainText, alignment=Qt.Qt.AlignCenter)
    weight = "bold" if bold else "normal"
    made.setStyleSheet(f"color: {colour}" if colour else "")
    made.setSizePolicy(Qt.QSizePolicy.Ignored, Qt.QSizePolicy.Preferred)
    made.setProperty("pixels", pixels)
    made.setProperty("weight", weight)
    return made


def caption(text: str = "", pixels: int = _TEXT_PIXELS) -> Qt.QLabel:
    """Makes a label that a cramped page does without."""
    made = label(text, pixels)
    made.setObjectName("caption")
    return made


def percent(ber: float) -> str:
    return BLANK if math.isnan(ber) else f"{100 * ber:.{1 if ber >= 0.01 else 3}f}%"


def scientific(ber: float) -> str:
    if math.isnan(ber):
        return BLANK
    return np.format_float_scientific(ber, 1, unique=False, exp_digits=1) if ber else "0"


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
    """Black on white under any theme, as the plots' colours need, with text that suits its size.

    It has a style sheet, because a theme's overrides any palette or font.
    """

    def __init__(self, usual_size: Qt.QSize) -> None:
        super().__init__()
        self._usual_size = usual_size
        self.setAttribute(Qt.Qt.WA_StyledBackground)
        self.setSizePolicy(Qt.QSizePolicy.Expanding, Qt.QSizePolicy.Expanding)
        self.setMinimumSize(usual_size / 2)
        self._restyle(1)

    def refresh(self) -> None:
        raise NotImplementedError

    def refresh_every(self, milliseconds: int) -> None:
        """Calls `refresh` while the page can be seen, and makes room for it at first."""
        Qt.QTimer(self, interval=milliseconds, timeout=self._refresh_if_seen).start()
        Qt.QTimer(self, singleShot=True, timeout=lambda: make_room(self)).start()

    def sizeHint(self) -> Qt.QSize:
        return self._usual_size

    def minimumSizeHint(self) -> Qt.QSize:
        return self._usual_size

    def hasHeightForWidth(self) -> bool:
        return False  # Or a scroll area would never let it be smaller than its text prefers.

    def resizeEvent(self, event: Any) -> None:
        usual = self._usual_size
        self._restyle(min(self.width() / usual.width(), self.height() / usual.height()))

    def _refresh_if_seen(self) -> None:
        if self.isVisible():
            self.refresh()

    def _restyle(self, scale: float) -> None:
        def size(pixels: int) -> str:
            return f"font-size: {max(round(scale * pixels), _LEAST_PIXELS)}px"

        rules = [f"* {{color: black; background: white; {size(_TEXT_PIXELS)}}}", _STYLE]
        for pixels in range(_LEAST_PIXELS, _LARGEST_PIXELS + 1):
            rules.append(f'[pixels="{pixels}"] {{{size(pixels)}}}')
        if (sheet := "\n".join(rules)) != self.styleSheet():
            self.setStyleSheet(sheet)
        for text in self.findChildren(Qt.QLabel, "caption"):
            text.setVisible(scale >= _CRAMPED)


class Square(Qt.QWidget):
    """Draws in the largest square that fits, so that circles stay round."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizePolicy(Qt.QSizePolicy.Expanding, Qt.QSizePolicy.Expanding)
        self.setMinimumSize(50, 50)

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

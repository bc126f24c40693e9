# SPDX-License-Identifier: GPL-3.0-or-later
"""The plots that only the demo has: the antennas, and the users' pictures."""

import math
from typing import Any

import numpy as np
from PyQt5 import Qt

from ...blocks.qt.widgets import Square
from .captions import MAX_NEEDLES


class Antennas(Qt.QWidget):
    """A needle for each antenna, which points to its complex value. One bit gives four places."""

    def __init__(self) -> None:
        super().__init__()
        self.values: np.ndarray = np.empty(0)
        self.setSizePolicy(Qt.QSizePolicy.Expanding, Qt.QSizePolicy.Expanding)
        self.setMinimumHeight(50)

    def show_values(self, values: np.ndarray | None) -> None:
        """Takes a vector with a total power of about 1, and keeps its first antennas."""
        scaled = np.empty(0) if values is None else values * math.sqrt(len(values))
        self.values = scaled[:MAX_NEEDLES]
        self.update()

    def paintEvent(self, event: Any) -> None:
        count = len(self.values)
        if not count:
            return

        def cell_size(rows: int) -> float:
            return min(self.height() / rows, self.width() / math.ceil(count / rows))

        rows = max(range(1, count + 1), key=lambda n: cell_size(n) * (0.8 if count % n else 1))
        cell = cell_size(rows)
        columns = math.ceil(count / rows)
        corner = complex(self.width() - columns * cell, self.height() - rows * cell) / 2
        with Qt.QPainter(self) as painter:
            painter.setRenderHint(Qt.QPainter.Antialiasing)
            for antenna, value in enumerate(self.values):
                row, column = divmod(antenna, columns)
                middle = corner + cell * complex(column + 0.5, row + 0.5)
                tip = middle + 0.45 * cell * np.conj(value) / max(abs(value) / 1.4, 1)
                hue = np.angle(value) / (2 * np.pi) % 1
                square = Qt.QRectF(middle.real - cell / 2, middle.imag - cell / 2, cell, cell)
                tint = Qt.QColor.fromHsvF(hue, min(0.45 * abs(value), 1), 1)
                painter.fillRect(square.adjusted(0.5, 0.5, -0.5, -0.5), tint)
                painter.setPen(Qt.QPen(Qt.Qt.black, max(cell / 12, 1), cap=Qt.Qt.RoundCap))
                painter.drawLine(Qt.QLineF(middle.real, middle.imag, tip.real, tip.imag))


class Gallery(Square):
    """Shows pictures in a square grid with so many columns."""

    def __init__(self, columns: int) -> None:
        super().__init__()
        self._columns = columns
        self.pictures: Any = ()

    def show_pictures(self, pictures: np.ndarray | None) -> None:
        self.pictures = () if pictures is None else pictures
        self.update()

    def draw(self, painter: Qt.QPainter, side: int) -> None:
        gap = 3
        step = (side + gap) // self._columns
        for user, pixels in enumerate(self.pictures):
            row, column = divmod(user, self._columns)
            image = Qt.QImage(pixels.data, len(pixels), len(pixels), Qt.QImage.Format_RGB888)
            painter.drawImage(Qt.QRect(column * step, row * step, step - gap, step - gap), image)

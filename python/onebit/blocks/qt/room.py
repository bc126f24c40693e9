# SPDX-License-Identifier: GPL-3.0-or-later
"""The window of a `room_map`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PyQt5 import Qt

from ...channels.room import DEPTH, Room
from .widgets import BLANK, WhitePage, label, pyqtgraph

# Against the users' mean level.
_DARKEST_DB = -30
_BRIGHTEST_DB = 1
_PALETTE = pyqtgraph.colormap.get("inferno").getLookupTable(nPts=256, alpha=False)
_RADIUS = 9  # of a user's ring, in pixels
_CAPTION = "The received power, against the users'. Drag a user, and its beam follows."


class RoomPlot(Qt.QWidget):
    """Draws the map below its antennas, with a ring for each user and the scale beside it."""

    def __init__(self, room: Room, nulls: Sequence[int], num_antennas: int) -> None:
        super().__init__()
        self._room = room
        self._nulls = nulls
        self._num_antennas = num_antennas
        self._dragged: int | None = None
        self._map_db = np.full((1, 1), np.nan)
        self.names: list[str] = []
        self.setSizePolicy(Qt.QSizePolicy.Expanding, Qt.QSizePolicy.Expanding)
        self.setMouseTracking(True)

    def show_powers(self, map_db: np.ndarray, levels_db: np.ndarray) -> None:
        served = np.delete(levels_db, self._nulls)
        reference = served.mean() if len(served) else 0
        self._map_db = map_db - reference
        self.names = [self._name(user, level - reference) for user, level in enumerate(levels_db)]
        self.update()

    def point_of(self, user: int) -> Qt.QPointF:
        floor = self._floor()
        across, away = self._room.places()[user]
        return floor.topLeft() + Qt.QPointF(across * floor.width(), away * floor.height())

    def mousePressEvent(self, event: Any) -> None:
        self._dragged = self._user_at(event.pos())

    def mouseReleaseEvent(self, event: Any) -> None:
        self._dragged = None

    def mouseMoveEvent(self, event: Any) -> None:
        if self._dragged is not None:
            floor = self._floor()
            offset = event.pos() - floor.topLeft()
            shares = offset.x() / floor.width(), offset.y() / floor.height()
            self._room.move(self._dragged, *np.clip(shares, 0, 1))
            self.update()
        is_on_user = self._user_at(event.pos()) is not None
        self.setCursor(Qt.Qt.OpenHandCursor if is_on_user else Qt.Qt.ArrowCursor)

    def paintEvent(self, event: Any) -> None:
        floor = self._floor()
        with Qt.QPainter(self) as painter:
            painter.setRenderHints(Qt.QPainter.Antialiasing | Qt.QPainter.SmoothPixmapTransform)
            _draw_levels(painter, floor, self._map_db)
            self._draw_antennas(painter, floor)
            self._draw_scale(painter, floor)
            for user, name in enumerate(self.names):
                self._draw_user(painter, floor, user, name)

    def _name(self, user: int, level_db: float) -> str:
        who = "Null" if user in self._nulls else f"User {user}"
        return f"{who}: {BLANK if np.isnan(level_db) else round(level_db)} dB"

    def _floor(self) -> Qt.QRectF:
        line = self.fontMetrics().height()
        free = Qt.QRectF(self.rect()).adjusted(0, 1.6 * line, -4.5 * line, -0.5 * line)
        width = max(min(free.width(), free.height() / DEPTH), 1)
        floor = Qt.QRectF(0, 0, width, DEPTH * width)
        floor.moveCenter(free.center())
        return floor

    def _user_at(self, point: Qt.QPoint) -> int | None:
        users = range(len(self._room.places()))
        distances = [Qt.QLineF(point, self.point_of(user)).length() for user in users]
        return int(np.argmin(distances)) if min(distances) < 3 * _RADIUS else None

    def _draw_antennas(self, painter: Qt.QPainter, floor: Qt.QRectF) -> None:
        line = self.fontMetrics().height()
        spacing = floor.width() / self._num_antennas
        painter.setPen(Qt.QPen(Qt.Qt.black, min(spacing / 2, 3)))
        for across in floor.left() + spacing * (np.arange(self._num_antennas) + 0.5):
            painter.drawLine(Qt.QLineF(across, floor.top() - 2, across, floor.top() - 0.4 * line))
        above = Qt.QRectF(floor.left(), floor.top() - 1.6 * line, floor.width(), line)
        painter.drawText(above, Qt.Qt.AlignCenter, f"{self._num_antennas} antennas")

    def _draw_scale(self, painter: Qt.QPainter, floor: Qt.QRectF) -> None:
        line = self.fontMetrics().height()
        bar = Qt.QRectF(floor.right() + 0.4 * line, floor.top(), 0.6 * line, floor.height())
        _draw_levels(painter, bar, np.linspace([_BRIGHTEST_DB], [_DARKEST_DB], 64))
        for level in range(0, _DARKEST_DB - 1, -10):
            down = bar.top() + bar.height() * (1 - _brightness(level))
            painter.drawText(Qt.QPointF(bar.right() + 4, down + 0.3 * line), f"{level} dB")

    def _draw_user(self, painter: Qt.QPainter, floor: Qt.QRectF, user: int, name: str) -> None:
        point = self.point_of(user)
        painter.setBrush(Qt.Qt.NoBrush)
        for colour, thickness in (("black", 4), ("cyan" if user in self._nulls else "white", 2)):
            painter.setPen(Qt.QPen(Qt.QColor(colour), thickness))
            painter.drawEllipse(point, _RADIUS, _RADIUS)
        box = Qt.QRectF(self.fontMetrics().boundingRect(name)).adjusted(-4, 0, 4, 0)
        box.moveCenter(point + Qt.QPointF(0, 1.5 * _RADIUS + box.height() / 2))
        box.moveLeft(np.clip(box.left(), floor.left(), floor.right() - box.width()))
        if box.bottom() > floor.bottom():
            box.moveBottom(point.y() - 1.5 * _RADIUS)
        painter.fillRect(box, Qt.QColor(255, 255, 255, 215))
        painter.setPen(Qt.Qt.black)
        painter.drawText(box, Qt.Qt.AlignCenter, name)


class RoomView(WhitePage):
    def __init__(self, block: Any, room: Room, nulls: Sequence[int], num_antennas: int) -> None:
        super().__init__(Qt.QSize(600, 440))
        self._block = block
        self.plot = RoomPlot(room, nulls, num_antennas)
        column = Qt.QVBoxLayout(self)
        column.addWidget(self.plot)
        column.addWidget(label(_CAPTION))
        self.refresh_every(150)

    def refresh(self) -> None:
        self.plot.show_powers(self._block.map_db(), self._block.levels_db())


def _brightness(level_db: Any) -> Any:
    return np.clip((level_db - _DARKEST_DB) / (_BRIGHTEST_DB - _DARKEST_DB), 0, 1)


def _draw_levels(painter: Qt.QPainter, area: Qt.QRectF, levels_db: np.ndarray) -> None:
    if np.isnan(levels_db).any():
        painter.fillRect(area, Qt.QColor("#dddddd"))
        return
    pixels = _PALETTE[(255 * _brightness(levels_db)).astype(int)]
    rows, columns = levels_db.shape
    image = Qt.QImage(pixels.data, columns, rows, 3 * columns, Qt.QImage.Format_RGB888)
    painter.drawImage(area, image)

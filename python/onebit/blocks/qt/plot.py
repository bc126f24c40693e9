# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves on fixed axes, whose text and lines follow the window's font."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from PyQt5 import Qt

from .widgets import pyqtgraph


class Plot(pyqtgraph.PlotWidget):
    def __init__(self, colours: Sequence[str]) -> None:
        super().__init__(background="white", enableMenu=False)
        self._colours = colours
        self.curves = [pyqtgraph.PlotCurveItem(connect="finite") for _ in colours]
        self.marks = pyqtgraph.PlotCurveItem(connect="pairs")
        for item in (self.marks, *self.curves):
            self.addItem(item)
        self.showGrid(y=True, alpha=0.15)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        self._follow_font()

    def set_axes(self, across: Mapping[float, str], up: Mapping[float, str]) -> None:
        """Takes each axis's labels by their places. The outer two end it."""
        self.getAxis("bottom").setTicks([list(across.items())])
        self.getAxis("left").setTicks([list(up.items())])
        self.setXRange(min(across), max(across), padding=0.08)
        self.setYRange(min(up), max(up), padding=0.1)

    def show_curve(self, line: int, across: np.ndarray, up: np.ndarray) -> None:
        """NaN leaves a gap."""
        self.curves[line].setData(across, up)
        # pyqtgraph 0.13.1 raises on a thick line without any segment.
        self.curves[line].setVisible(np.isfinite(np.diff(up)).any().item())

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
        self.getAxis("bottom").setHeight(1.3 * line + 4)
        self.setMinimumHeight(8 * line)
        self.marks.setPen("gray", width=self._thickness // 2, style=Qt.Qt.DashLine)
        for curve, colour in zip(self.curves, self._colours, strict=True):
            curve.setPen(colour, width=self._thickness)

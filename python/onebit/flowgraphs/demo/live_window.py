# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame that both of the demo's windows have."""

import threading
from collections.abc import Iterable
from typing import Any

from PyQt5 import Qt

from ...blocks.qt.widgets import TEXT_PIXELS, WhitePage

_USUAL_SIZE = Qt.QSize(1340, 690)


class LiveWindow(WhitePage):
    """Runs flowgraphs, calls `refresh` ten times a second, and scales its text with its size."""

    def __init__(self) -> None:
        super().__init__()
        self.page = Qt.QVBoxLayout(self)
        # Or the large text of a full screen would keep the window from shrinking again.
        self.page.setSizeConstraint(Qt.QLayout.SetNoConstraint)
        self.setMinimumSize(_USUAL_SIZE / 2)
        screen = Qt.QApplication.primaryScreen().availableSize()
        self.resize(_USUAL_SIZE.boundedTo(screen - Qt.QSize(20, 60)))
        Qt.QShortcut("F11", self, lambda: self._set_full_screen(not self.isFullScreen()))
        Qt.QShortcut("Escape", self, lambda: self._set_full_screen(False))
        self._graphs: list[Any] = []
        self._timer = Qt.QTimer(self, interval=100, timeout=self.refresh)
        self._timer.start()

    def refresh(self) -> None:
        raise NotImplementedError

    def run_instead(self, graphs: Iterable[Any] = ()) -> None:
        for graph in self._graphs:
            graph.stop()
            # Not here: a slow precoder first finishes its vectors.
            threading.Thread(target=graph.wait).start()
        self._graphs = list(graphs)
        for graph in self._graphs:
            graph.start()

    def resizeEvent(self, event: Any) -> None:
        scale = min(self.width() / _USUAL_SIZE.width(), self.height() / _USUAL_SIZE.height())
        for widget in self.findChildren(Qt.QWidget):
            font = widget.font()
            usual_pixels = widget.property("pixels") or TEXT_PIXELS
            font.setPixelSize(round(scale * usual_pixels))
            widget.setFont(font)

    def closeEvent(self, event: Any) -> None:
        self._timer.stop()
        self.run_instead()

    def _set_full_screen(self, full: bool) -> None:
        self.setWindowState(Qt.Qt.WindowFullScreen if full else Qt.Qt.WindowNoState)

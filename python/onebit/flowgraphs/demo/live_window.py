# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's window, and the pages that it has as tabs."""

import threading
from collections.abc import Iterable, Mapping
from typing import Any

from PyQt5 import Qt

from ...blocks.qt.fitting import FRAME
from ...blocks.qt.widgets import WhitePage

# A menu's entries, with their algorithms and options.
Precoders = dict[str, tuple[Any, dict[str, Any]]]

_USUAL_SIZE = Qt.QSize(1340, 690)


class LivePage(Qt.QWidget):
    """Runs flowgraphs from `start` to `stop`, and meanwhile calls `refresh` ten times a second."""

    def __init__(self) -> None:
        super().__init__()
        self._graphs: list[Any] = []
        self._timer = Qt.QTimer(self, interval=100, timeout=self.refresh)

    def refresh(self) -> None:
        raise NotImplementedError

    def start(self) -> None:
        self._timer.start()

    def stop(self) -> None:
        self._timer.stop()
        self.run_instead()

    def run_instead(self, graphs: Iterable[Any] = ()) -> None:
        for graph in self._graphs:
            graph.stop()
            # Not here: a slow precoder first finishes its vectors.
            threading.Thread(target=graph.wait).start()
        self._graphs = list(graphs)
        for graph in self._graphs:
            graph.start()


class DemoWindow(WhitePage):
    """Runs the page that is on show, and takes its title."""

    def __init__(self, pages: Mapping[str, LivePage], first: int = 0) -> None:
        super().__init__(_USUAL_SIZE)
        self.tabs = Qt.QTabWidget(tabBarAutoHide=True, documentMode=True)
        for name, page in pages.items():
            self.tabs.addTab(page, name)
            page.windowTitleChanged.connect(self.setWindowTitle)
        column = Qt.QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.tabs)
        screen = Qt.QApplication.primaryScreen().availableSize()
        self.resize(_USUAL_SIZE.boundedTo(screen - FRAME))
        Qt.QShortcut("F11", self, lambda: self._set_full_screen(not self.isFullScreen()))
        Qt.QShortcut("Escape", self, lambda: self._set_full_screen(False))
        self.tabs.setCurrentIndex(first)
        self.tabs.currentChanged.connect(self._turn)
        self._run_current()

    def closeEvent(self, event: Any) -> None:
        self.page.stop()

    def _turn(self) -> None:
        self.page.stop()
        self._run_current()

    def _run_current(self) -> None:
        self.page: LivePage = self.tabs.currentWidget()
        self.page.start()
        self.setWindowTitle(self.page.windowTitle())

    def _set_full_screen(self, full: bool) -> None:
        self.setWindowState(Qt.Qt.WindowFullScreen if full else Qt.Qt.WindowNoState)

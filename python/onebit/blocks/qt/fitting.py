# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits the window of a flowgraph from Companion to its contents and to the screen."""

from PyQt5 import Qt

# What the window manager may need beside a window.
FRAME = Qt.QSize(8, 40)
_SLACK = Qt.QSize(4, 4)
_LEAST_SHARE = 0.3
# For GNU Radio's sinks, whose titles would otherwise take the whole of a small plot.
_SMALL_TEXT = """
DisplayPlot {padding: 0; qproperty-axes_label_font_size: 8}
QwtScaleWidget, QwtTextLabel {font-size: 11px}
"""


def make_room(widget: Qt.QWidget) -> None:
    """Enlarges the window until its scroll area hides nothing. On a small screen, plots shrink."""
    window = widget.window()
    area = window.findChild(Qt.QScrollArea)
    if not area:
        return
    largest = window.screen().availableSize() - FRAME
    border = window.size() - area.maximumViewportSize() + _SLACK
    plots = [part for part in area.findChildren(Qt.QWidget) if _is_plot(part)]
    across = 1.0
    down = 1.0
    while True:
        for plot in plots:
            if min(across, down) < 1 and not plot.styleSheet():
                plot.setStyleSheet(_SMALL_TEXT)
            usual = plot.minimumSizeHint()
            plot.setMinimumSize(round(across * usual.width()), round(down * usual.height()))
        Qt.QApplication.sendPostedEvents(None, Qt.QEvent.LayoutRequest)
        needed = area.widget().minimumSizeHint() + border
        if needed.width() > largest.width() and across > _LEAST_SHARE:
            across -= 0.02
        elif needed.height() > largest.height() and down > _LEAST_SHARE:
            down -= 0.02
        else:
            break
    window.resize(window.size().expandedTo(needed).boundedTo(largest))


def _is_plot(widget: Qt.QWidget) -> bool:
    """Whether it is one of our pages, or one of GNU Radio's sinks."""
    return widget.inherits("WhitePage") or widget.inherits("DisplayForm")

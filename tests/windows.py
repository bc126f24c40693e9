# SPDX-License-Identifier: GPL-3.0-or-later
"""For the programs that work a window's controls and read its labels."""

import re
import time
from pathlib import Path

import numpy as np
from gnuradio import gr, onebit
from PyQt5 import Qt

application = Qt.QApplication([])


def expect(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        application.processEvents()
        time.sleep(0.01)


def number(label):
    found = re.search(r"[-+]?\d+\.\d+(e-\d)?|(?<=BER )0$", label.text())
    return float(found[0]) if found else np.nan


def picture_of(widget):
    """The widget's pixels, as (rows, columns, RGB)."""
    application.processEvents()
    image = widget.grab().toImage().convertToFormat(Qt.QImage.Format_RGBA8888)
    octets = np.frombuffer(image.bits().asstring(image.byteCount()), np.uint8)
    return octets.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def use_theme(name):
    application.setStyleSheet(Path(gr.prefix(), f"share/gnuradio/themes/{name}.qss").read_text())


def is_in_view(widget):
    return widget.visibleRegion().boundingRect() == widget.rect()


def unreadable(window):
    """Describes each text that is off the screen, cut, small, or faint against its ground."""
    grey = picture_of(window).mean(axis=2)
    screen = window.screen().size()
    if window.width() > screen.width() or window.height() > screen.height() - 40:
        yield f"the window has {window.size()}"
    for part in window.findChildren((Qt.QLabel, Qt.QAbstractButton, Qt.QGraphicsView)):
        text = "a plot" if isinstance(part, Qt.QGraphicsView) else part.text()
        if not (part.isVisible() and text):
            continue
        corner = part.mapTo(window, Qt.QPoint())
        own = grey[corner.y() :, corner.x() :][: part.height(), : part.width()]
        if isinstance(part, Qt.QGraphicsView):
            own = own[:, : 3 * part.fontMetrics().height()]  # its axis
            is_cut = False
        elif part.hasHeightForWidth():
            is_cut = part.height() < part.heightForWidth(part.width())
        else:
            is_cut = part.width() < part.minimumSizeHint().width()
        faults = {
            "hidden": not part.visibleRegion().boundingRect().contains(part.contentsRect())
            and not isinstance(part, Qt.QGraphicsView),
            "cut": is_cut,
            "small": part.fontInfo().pixelSize() < 11,
            "faint": not own.size or np.ptp(own) < 100,
        }
        yield from (f"{fault}: {text}" for fault, found in faults.items() if found)


def expect_readable(window):
    try:
        expect(lambda: not any(unreadable(window)))
    except AssertionError:
        raise AssertionError(list(unreadable(window))) from None


class Broken(onebit.Precoder):
    modes = ("qam",)

    def solve(self, problem):
        raise ArithmeticError("out of luck")

# SPDX-License-Identifier: GPL-3.0-or-later
"""Run by test_widgets.py, with the names of checks as its arguments."""

import math
import sys
from pathlib import Path
from types import SimpleNamespace

sys.path.append(str(Path(__file__).parents[2]))
import numpy as np
from gnuradio import gr, onebit
from gnuradio.onebit.blocks.qt import history as history_module
from gnuradio.onebit.blocks.qt import widgets
from gnuradio.onebit.blocks.runtime.contracts import ReportsMargins
from PyQt5 import Qt
from windows import application, expect, picture_of


def places_of(colour, picture):
    """The rows and the columns of the pixels in about this colour."""
    return np.nonzero(abs(picture - Qt.QColor(colour).getRgb()[:3]).max(axis=2) < 8)


def history():
    clock = SimpleNamespace(now=0.0)
    history_module.time = SimpleNamespace(monotonic=lambda: clock.now)
    plot = history_module.History(history_module.PERCENTAGES, widgets.COLOURS[:3])
    plot.resize(700, 400)
    plot.show()
    application.processEvents()
    for clock.now in np.arange(100, 140.1, 0.5):
        if clock.now in (105, 125):
            plot.mark_change()
        plot.add([0.1, 0.001, 0 if clock.now > 130 else math.nan])
    picture = picture_of(plot)

    def pixel(seconds, height):
        return plot.mapFromScene(plot.getViewBox().mapViewToScene(Qt.QPointF(seconds, height)))

    (ticks,) = plot.getAxis("left")._tickLevels
    label_rows = {text: pixel(0, height).y() for height, text in ticks}
    assert list(label_rows) == ["100%", "10%", "1%", "0.1%", "0.01%", "≤0.001%"]
    assert np.allclose(np.diff(list(label_rows.values())), 62, atol=8)
    assert label_rows["100%"] > 10 and label_rows["≤0.001%"] < 380
    (times,) = plot.getAxis("bottom")._tickLevels
    assert times == [(-30, "-30 s"), (0, "now")]
    lines = [("10%", -2, -30), ("0.1%", 0, -30), ("≤0.001%", 2, -9.5)]
    for colour, (text, shift, oldest) in zip(widgets.COLOURS, lines, strict=False):
        rows, columns = places_of(colour, picture)
        assert abs(rows.mean() - label_rows[text] - shift) < 1.6, (text, rows.mean(), label_rows)
        assert abs(columns.min() - pixel(oldest, 0).x()) < 3
        assert abs(columns.max() - pixel(0, 0).x()) < 3
    assert np.array_equal(plot.marks.getData(), [[-15, -15], [-5, 0]])
    assert plot.marks.isVisible()
    # The change leaves a gap.
    assert pixel(-15.25, 0).x() not in places_of(widgets.COLOURS[0], picture)[1]
    assert np.mean(plot.viewRange()[0]) == -15

    font = plot.font()
    font.setPixelSize(40)
    plot.setFont(font)
    assert plot.getAxis("left").style["tickFont"].pixelSize() == 40
    assert plot.curves[0].opts["pen"].width() > 4


class Margins(ReportsMargins, gr.hier_block2):
    """Stands in for the precoder before a monitor."""

    count = 0
    total = 0.0
    chosen = "amp"

    def __init__(self, monitor_block):
        gr.hier_block2.__init__(self, "margins", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        self._wiring = monitor_block._wiring

    def precode(self, count, margin):
        self.count += count
        self.total += count * margin

    def algorithm(self):
        return self.chosen

    def vectors(self):
        return self.count

    def mean_margin(self):
        return self.total / self.count

    def has_true_channel(self):
        return False


def monitor_window(modulation):
    block = onebit.link_monitor(2, modulation)
    block.counts = lambda: (30, 1000)
    block.symbols = lambda: np.ones(5)
    graph = SimpleNamespace(block=block)
    return graph, block.widget(graph)


def monitor():
    graph, window = monitor_window("16qam")
    window.refresh()
    assert window.ber.text() == "BER 3.0e-2"
    assert window.counts.text() == "30 of the last 1,000 bits; QAM scale told"
    assert window.precoder.text() == "No precoder was found before this monitor"
    assert window.margin.text() == f"Margin {widgets.BLANK}"
    assert len(window.constellation.symbols) == 5
    window.show()
    application.processEvents()
    parts = [part for part in window.findChildren(Qt.QWidget) if part.parent() is window]
    shown = [part.geometry() for part in parts if part.isVisible()]
    assert not any(one.intersects(other) for n, one in enumerate(shown) for other in shown[:n])
    column = [window.margin, window.precoder, window.ber, window.counts, window.history]
    assert [part.y() for part in column] == sorted(part.y() for part in column)
    assert {part.x() for part in column} == {window.history.x()}
    assert abs(window.constellation.width() - window.history.width()) <= 1
    assert window.constellation.geometry().bottom() == window.history.geometry().bottom()

    (ticks,) = window.history.getAxis("left")._tickLevels
    assert ticks[3] == (-3, "1e-3")
    for row, user in ((2, 1), (0, None)):
        window.users.activated.emit(row)
        assert graph.block.shown_user() == user
    graph.block.set_shown_user(0)
    expect(lambda: window.users.currentText() == "User 0")

    # Its own counts are of the past once any block has failed.
    graph.mapper = onebit.psk_mapper(2, "qpsk")
    graph.mapper._error = "out of luck"
    expect(lambda: window.alert.text() == "psk_mapper failed: out of luck")
    assert (window.ber.text(), window.counts.text()) == (f"BER {widgets.BLANK}", "No data")
    assert not len(window.constellation.symbols)
    assert np.isnan(window.history.curves[0].getData()[1][-1])


def margins():
    graph, window = monitor_window("qpsk")
    graph.precoder = precoder = Margins(graph.block)

    def shown():
        window.refresh()
        return window.margin.text().removeprefix("Margin ")

    assert (shown(), window.counts.text()) == (widgets.BLANK, "No data")
    precoder.precode(100, 0.5)
    assert (shown(), shown()) == ("+0.50", "+0.50")
    assert window.precoder.text().endswith("with amp, on its channel estimate")
    recent = []
    for _ in range(9):
        precoder.precode(100, -0.5)
        recent.append(shown())
    assert (recent[0], recent[-2], recent[-1]) == ("+0.00", "-0.39", "-0.50")
    precoder.chosen = "zf"
    precoder.precode(1000, 0.8)
    assert shown() == "+0.20"
    precoder.count = 0
    precoder.total = 0.0
    precoder.precode(10, 0.9)
    assert shown() == "+0.90"


def constellation():
    plot = widgets.Constellation("#c62828")
    plot.setStyleSheet("background: white")
    plot.resize(341, 281)
    plot.show()
    centre = 170 + 140j  # across and down

    def is_grey_near(picture, place):
        around = picture[round(place.imag) - 1 :, round(place.real) - 1 :][:3, :3]
        return (around.max(axis=2) < 215).any()

    for name, reach, on_lines, off_lines in [
        ("qpsk", 1.8, [1 + 1j, -1 + 1j, -1.5 - 1.5j], [1, 1j, -1]),
        ("8psk", 1.8, [np.exp(1j * np.pi / 8), np.exp(-5j * np.pi / 8)], [1, 1 + 1j]),
        ("16qam", 1.45, [0.632 + 1.3j, 1.3 - 0.632j, -1.3j, -1.3], [0.316 + 0.95j, 1.2 + 1.2j]),
    ]:
        dot = 0.9 + 0.3j
        far_out = [1.5 * reach, -1.5j * reach] * 9
        plot.show_symbols(np.array([dot] * 9 + far_out), onebit.get_modulation(name))
        picture = picture_of(plot)
        rows, columns = places_of("#c62828", picture)
        assert len(rows) == 4
        assert abs(columns.mean() + 1j * rows.mean() - centre - 140 * np.conj(dot) / reach) < 2
        for point in [*on_lines, *off_lines]:
            place = centre + 140 * np.conj(point) / reach
            assert is_grey_near(picture, place) == (point in on_lines), (name, point)
    # The frame is the largest square, in the middle.
    rows, columns = places_of("#9e9e9e", picture)
    assert (columns.min(), columns.max(), rows.min(), rows.max()) == (30, 310, 0, 280)


def labels():
    rates = [0.25, 0.01, 0.0099, 0, math.nan]
    assert list(map(widgets.percent, rates)) == ["25.0%", "1.0%", "0.990%", "0.000%", widgets.BLANK]
    usual = widgets.label("<b>text</b>")
    assert (usual.textFormat(), usual.wordWrap()) == (Qt.Qt.PlainText, True)
    assert usual.styleSheet() == ""
    rates = [0.25, 8.84e-5, 9.99e-4, 0, math.nan]
    texts = ["2.5e-1", "8.8e-5", "1.0e-3", "0", widgets.BLANK]
    assert list(map(widgets.scientific, rates)) == texts
    alert = widgets.Alert()
    assert alert.wordWrap()
    for text in ("wrong", ""):
        alert.show_text(text)
        assert alert.isVisible() == bool(text)
    page = widgets.WhitePage(Qt.QSize(400, 300))
    usual.setParent(page)
    usual.ensurePolished()
    assert (usual.font().pixelSize(), usual.font().bold()) == (14, False)
    usual.hide()
    assert (picture_of(page) == 255).all()


def status_panel():
    graph = SimpleNamespace(name="no block", dac=onebit.onebit_dac(4))
    panel = onebit.status_panel(graph)
    panel.show()
    panel.refresh()
    assert not panel.lines.isVisible() and not panel.alert.isVisible()
    graph.station = onebit.base_station(2, 4, "adaptive")
    graph.counter = onebit.ber_counter(2, "qpsk")
    expect(panel.lines.isVisible)
    assert panel.lines.text().splitlines() == [
        "counter: BER: no data",
        "station: user 0: no feedback; no frames",
        "station: user 1: no feedback; no frames",
    ]
    assert panel.minimumHeight() >= panel.layout().heightForWidth(panel.width())


for name in sys.argv[1:]:
    globals()[name]()

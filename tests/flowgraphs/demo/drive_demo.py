# SPDX-License-Identifier: GPL-3.0-or-later
"""Run by test_demo.py on a virtual screen: works the demo's controls and reads its labels.

The first argument names the trial, and the others are the command's.
"""

import argparse
import sys
import threading
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2]))
import numpy as np
import psutil
from gnuradio import onebit
from gnuradio.onebit.cli import demo
from gnuradio.onebit.flowgraphs.demo.pictures import load_pictures
from PyQt5 import Qt
from windows import Broken, expect, number

parser = argparse.ArgumentParser()
demo.add_arguments(parser)
arguments = parser.parse_args(sys.argv[2:])
window = demo.make_window(arguments)
window.show()


def assert_all_in_view():
    frame = Qt.QRect(0, 0, 1366, 768 - 40)
    assert frame.contains(window.rect())
    for part in window.findChildren((Qt.QLabel, Qt.QAbstractButton, Qt.QAbstractSpinBox)):
        place = Qt.QRect(part.mapTo(window, Qt.QPoint()), part.size())
        assert part.isHidden() or window.rect().contains(place)


def controls():
    zf, ours, ideal = window.panels

    def change(name, value):
        control = window.controls[name]
        control.setCurrentText(value) if isinstance(value, str) else control.setValue(value)
        for panel in window.panels:
            assert np.isnan([number(panel.ber), number(panel.margin)]).all()
            assert len(panel.gallery.pictures) == len(panel.constellation.symbols) == 0
        expect(lambda: not np.isnan([number(panel.ber) for panel in window.panels]).any())

    def wrong_pixels(panel):
        shown = panel.gallery.pictures
        return np.mean(shown >> 4 != load_pictures(arguments.images) >> 4) if len(shown) else 1

    expect(lambda: wrong_pixels(ours) < 0.002 and wrong_pixels(ideal) < 0.002)
    assert wrong_pixels(zf) > 0.1
    assert (ours.gallery.pictures[0, 32, 32] == [255, 0, 0]).all()
    assert_all_in_view()
    assert 0.5 < number(ours.margin) < 0.7
    signs = ours.antennas.values
    np.testing.assert_allclose(abs(signs.view(float)), [0.5**0.5] * 256, rtol=1e-5)
    assert np.std(abs(ideal.antennas.values)) > 0.2
    expect(lambda: np.mean(ours.antennas.values != signs) > 0.5)
    assert "signs are chosen" in ours.method.text()
    change("Channel error (%)", 40)
    assert number(ours.margin) < 0 < 5 < number(ours.ber)
    change("Channel error (%)", 0)
    change("Precoder", "mrt")
    assert ours.title.text() == "mrt, one bit"
    assert "chosen" not in ours.method.text()
    assert number(ours.ber) > 10
    change("Precoder", "nl1p")
    assert number(ours.ber) < 0.1
    change("Modulation", "16qam")
    change("Users", 2)
    assert (len(ours.gallery.pictures), number(ours.ber)) == (2, 0)
    change("Antennas", 2)
    assert number(ours.ber) > 5
    assert "2 users, 2 antennas" in window.windowTitle()
    change("SNR (dB)", -10)
    assert number(ideal.ber) > 20
    window.reference.click()
    assert not ideal.isVisible()


def shapes():
    plot = window.panels[2].constellation
    for size in ((1340, 500), (1100, 2000)):
        window.resize(*size)
        window.refresh()
        expect(lambda: len(plot.symbols) > 2000)
        image = plot.grab().toImage().convertToFormat(Qt.QImage.Format_RGB32)
        pixels = np.frombuffer(image.constBits().asstring(image.byteCount()), np.uint8)
        _, green, red, _ = pixels.reshape(image.height(), -1, 4).astype(int).T
        across, down = map(np.ptp, np.nonzero(green > red + 20))
        assert abs(across / down - 1) < 0.05
    assert window.panels[1].title.text() == "zf-unquantized, ideal DACs"


def large_text():
    title = window.panels[0].title
    sizes = []
    for size in ((1340, 690), (2680, 1380), (1340, 690)):
        window.resize(*size)
        expect(lambda size=size: window.size() == Qt.QSize(*size))
        sizes.append(
            [part.font().pixelSize() for part in (title, window.history, window.reference)]
        )
    assert sizes == [[22, 14, 14], [44, 28, 28], [22, 14, 14]]


def others_run():
    zf, _, ideal = window.panels
    expect(lambda: number(zf.ber) > 1 > number(ideal.ber))


def troubled_precoders():
    ours = window.panels[1]
    menu = window.controls["Precoder"]
    go_on = threading.Event()

    class Stuck(onebit.Precoder):
        def solve(self, problem):
            go_on.wait(100)
            return problem.symbols @ problem.channel.conj()

    window._precoders |= {"c2po": (Stuck(), {}), "mrt": (Broken(), {}), "fit": ("exhaustive", {})}
    expect(lambda: number(ours.ber) < 1)
    assert len(psutil.Process().children()) == 1  # It solves apart from the window.
    menu.setCurrentText("c2po")
    others_run()
    assert ours.ber.text().startswith("Solving") and ours.method.text() == "Your own precoder."
    go_on.set()
    for entry, cause in (("mrt", "out of luck"), ("fit", "at most 12")):
        menu.setCurrentText(entry)
        expect(lambda cause=cause: cause in ours.alert.text() and ours.alert.isVisible())
        others_run()
        assert np.isnan(number(ours.ber))


def testbed():
    first, second = window.panels
    sent = load_pictures(arguments.images, 128)

    def rows_arrived(user):
        return (window.panels[user].gallery.pictures[0] == sent[user]).all(axis=(1, 2)).sum()

    window.refresh()
    assert first.state.text().startswith("Searching")
    expect(lambda: all("qam, code rate" in panel.state.text() for panel in window.panels))
    for user in (0, 1):
        expect(lambda user=user: rows_arrived(user) > 32)
    expect(lambda: 2 < number(second.goodput) < 3.9)
    assert_all_in_view()
    first.far.click()
    expect(lambda: first.state.text().startswith("qpsk") and "qam" in second.state.text())
    before = window._loop.radios.channel()
    second.walking.click()
    expect(lambda: abs(window._loop.radios.channel() - before)[1].mean() > 0.5)
    assert abs(window._loop.radios.channel() - before)[0].mean() < 0.05
    first.blocked.click()
    expect(lambda: first.state.text().startswith("Searching"))
    assert np.isnan(number(first.goodput))
    window._loop.station.set_algorithm(Broken())
    expect(lambda: "out of luck" in window.alert.text() and window.alert.isVisible())
    assert second.state.text() == "Stopped"
    window.restart.click()
    expect(lambda: number(second.goodput) > 0)
    assert not window.alert.isVisible() and first.state.text().startswith("Searching")


def named_modulation():
    expect(lambda: window.panels[0].state.text() == "qpsk, no code")
    expect(lambda: number(window.panels[0].goodput) > 0.5)


def shows():
    """At any size: a figure appears, of the link that was asked for."""
    if arguments.testbed:
        expect(lambda: "SNR" in window.panels[0].signal.text())
    else:
        expect(lambda: not np.isnan(number(window.panels[1].ber)))
        assert f"{arguments.users} users, {arguments.antennas} antennas" in window.windowTitle()


try:
    globals()[sys.argv[1]]()
finally:
    window.close()

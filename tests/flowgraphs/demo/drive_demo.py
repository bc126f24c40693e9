# SPDX-License-Identifier: GPL-3.0-or-later
"""Run by test_demo.py on a virtual screen: works the demo's controls and reads its labels.

The first argument names the trial, and the others are the command's.
"""

import argparse
import re
import subprocess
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
from windows import Broken, expect, expect_readable, number, picture_of, use_theme

parser = argparse.ArgumentParser()
demo.add_arguments(parser)
arguments = parser.parse_args(sys.argv[2:])
window = demo.make_window(arguments)
window.show()
page = window.page


def controls():
    zf, ours, ideal = page.panels

    def change(name, value):
        control = page.controls[name]
        control.setCurrentText(value) if isinstance(value, str) else control.setValue(value)
        for panel in page.panels:
            assert np.isnan([number(panel.ber), number(panel.margin)]).all()
            assert len(panel.gallery.pictures) == len(panel.constellation.symbols) == 0
        expect(lambda: not np.isnan([number(panel.ber) for panel in page.panels]).any())

    def wrong_pixels(panel):
        shown = panel.gallery.pictures
        return np.mean(shown >> 4 != load_pictures(arguments.images) >> 4) if len(shown) else 1

    expect(lambda: wrong_pixels(ours) < 0.002 and wrong_pixels(ideal) < 0.002)
    assert wrong_pixels(zf) > 0.1
    assert (ours.gallery.pictures[0, 32, 32] == [255, 0, 0]).all()
    expect_readable(window)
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
    page.reference.click()
    assert not ideal.isVisible()


def shapes():
    plot = page.panels[2].constellation
    for size in ((1340, 500), (1100, 2000)):
        window.resize(*size)
        page.refresh()
        expect(lambda: len(plot.symbols) > 2000)
        image = plot.grab().toImage().convertToFormat(Qt.QImage.Format_RGB32)
        pixels = np.frombuffer(image.constBits().asstring(image.byteCount()), np.uint8)
        _, green, red, _ = pixels.reshape(image.height(), -1, 4).astype(int).T
        across, down = map(np.ptp, np.nonzero(green > red + 20))
        assert abs(across / down - 1) < 0.05
    assert page.panels[1].title.text() == "zf-unquantized, ideal DACs"


def large_text():
    title = page.panels[0].title
    sizes = []
    for size in ((1340, 690), (2680, 1380), (1340, 690)):
        window.resize(*size)
        expect(lambda size=size: window.size() == Qt.QSize(*size))
        sizes.append([part.font().pixelSize() for part in (title, page.history, page.reference)])
    assert sizes == [[22, 14, 14], [44, 28, 28], [22, 14, 14]]


def others_run():
    zf, _, ideal = page.panels
    expect(lambda: number(zf.ber) > 1 > number(ideal.ber))


def troubled_precoders():
    ours = page.panels[1]
    menu = page.controls["Precoder"]
    go_on = threading.Event()

    class Stuck(onebit.Precoder):
        def solve(self, problem):
            go_on.wait(100)
            return problem.symbols @ problem.channel.conj()

    page._precoders |= {"c2po": (Stuck(), {}), "mrt": (Broken(), {}), "fit": ("exhaustive", {})}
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
    first, second = page.panels
    sent = load_pictures(arguments.images, 128)

    def rows_arrived(user):
        return (page.panels[user].gallery.pictures[0] == sent[user]).all(axis=(1, 2)).sum()

    page.refresh()
    assert first.state.text().startswith("Searching")
    expect(lambda: all("qam, code rate" in panel.state.text() for panel in page.panels))
    for user in (0, 1):
        expect(lambda user=user: rows_arrived(user) > 32)
    expect(lambda: 2 < number(second.goodput) < 3.9)
    expect_readable(window)
    page.menu.setCurrentText("mrt")
    expect(lambda: number(second.goodput) < 1.5)
    page.menu.setCurrentText("fit")
    expect(lambda: all("qam, code rate" in panel.state.text() for panel in page.panels))
    first.far.click()
    expect(lambda: first.state.text().startswith("qpsk") and "qam" in second.state.text())
    before = page._loop.radios.channel()
    second.walking.click()
    expect(lambda: abs(page._loop.radios.channel() - before)[1].mean() > 0.5)
    assert abs(page._loop.radios.channel() - before)[0].mean() < 0.05
    first.blocked.click()
    expect(lambda: first.state.text().startswith("Searching"))
    assert np.isnan(number(first.goodput))
    page._precoders["zf"] = Broken(), {}
    # A new start keeps the precoder that is chosen.
    for act in (lambda: page.menu.setCurrentText("zf"), page.restart.click):
        act()
        expect(lambda: page._loop.error() and page.alert.isVisible())
        expect(lambda: "out of luck" in page.alert.text() and second.state.text() == "Stopped")
    page.menu.setCurrentText("fit")
    page.restart.click()
    expect(lambda: number(second.goodput) > 0)
    assert not page.alert.isVisible() and first.state.text().startswith("Searching")


def named_modulation():
    expect(lambda: page.panels[0].state.text() == "qpsk, no code")
    expect(lambda: number(page.panels[0].goodput) > 0.5)


def room():
    def plot():
        return page.maps.currentWidget().plot

    def level(user):
        found = plot().names and re.search(r"(-?\d+) dB", plot().names[user])
        return int(found[1]) if found else np.nan

    def brightness(point):
        return picture_of(plot())[round(point.y()), round(point.x())].sum()

    def aclr(port):
        found = re.search(r"ACLR (\d+)", page.spectrum.figures[port].text())
        return int(found[1]) if found else np.nan

    def drag(user, to):
        start, end = (plot().mapToGlobal(at.toPoint()) for at in (plot().point_of(user), to))
        moves = f"mousemove {start.x()} {start.y()} mousedown 1 mousemove {end.x()} {end.y()}"
        subprocess.run(["xdotool", *moves.split(), "mouseup", "1"], check=True)

    expect(lambda: level(0) == level(1) == level(2) == 0 and level(3) < -50)
    assert plot().names[3].startswith("Null")
    expect(lambda: aclr(1) > 33 and 10 < aclr(0) < 14 and aclr(2) < 11)
    expect_readable(window)
    old, null = plot().point_of(0), plot().point_of(3)
    assert brightness(old) > 500 and brightness(null) < 100

    # The beam follows a user into the dark, and the null to where that user was.
    new = old + Qt.QPointF(-70, -20)
    assert brightness(new) < 300
    drag(0, new)
    expect(lambda: Qt.QLineF(plot().point_of(0), new).length() < 1)
    drag(3, old)
    expect(lambda: Qt.QLineF(plot().point_of(3), old).length() < 1)
    expect(lambda: level(3) < -50 and level(0) == 0)
    expect(lambda: brightness(new) > 500 and brightness(old) < 150)
    drag(1, Qt.QPointF(-5, 2000))
    expect(lambda: page.room.places()[1] == (0, 1))
    page.choices.button(0).click()
    expect(lambda: -30 < level(3) < -5)

    # Only the page on show runs, and the users stay where they were put.
    window.tabs.setCurrentIndex(0)
    expect(lambda: number(window.page.panels[1].ber) < 1)
    assert not page._graphs and "24 users" in window.windowTitle()
    window.tabs.setCurrentIndex(1)
    expect(lambda: -30 < level(3) < -5 and aclr(1) > 20)
    assert page.room.places()[1] == (0, 1) and not window.tabs.widget(0)._graphs


def small_screen():
    for tab in range(window.tabs.count()):
        window.tabs.setCurrentIndex(tab)
        if tab:
            expect(lambda: "ACLR" in window.page.spectrum.figures[1].text())
        else:
            expect(lambda: any(not np.isnan(number(text)) for text in page.findChildren(Qt.QLabel)))
        for theme in ("plain", "dark", "projector"):
            use_theme(theme)
            expect_readable(window)


def shows():
    """At any size: a figure appears, of the link that was asked for."""
    if arguments.testbed:
        expect(lambda: "SNR" in page.panels[0].signal.text())
    else:
        expect(lambda: not np.isnan(number(page.panels[1].ber)))
        assert f"{arguments.users} users, {arguments.antennas} antennas" in window.windowTitle()


try:
    globals()[sys.argv[1]]()
finally:
    window.close()

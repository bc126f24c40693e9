# SPDX-License-Identifier: GPL-3.0-or-later
"""Run by test_examples.py beside a compiled example, with a trial's name and any numbers."""

import importlib
import os
import re
import sys
from pathlib import Path

sys.path += [os.getcwd(), str(Path(__file__).parents[1])]
import numpy as np
import psutil
from gnuradio import onebit
from PyQt5 import Qt
from windows import Broken, expect, expect_readable, is_in_view, number, use_theme


def likeness(first, second):
    return abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second)


def live_link():
    monitor = graph._monitor_win
    buttons = {button.text(): button for button in graph.findChildren(Qt.QRadioButton)}
    expect(lambda: 0.5 < number(monitor.margin) < 0.7 and number(monitor.ber) < 1e-3)
    assert len(monitor.constellation.symbols) and not monitor.alert.isVisible()
    expect(lambda: all(map(is_in_view, [monitor.history.viewport(), graph.findChild(Qt.QSlider)])))
    graph.set_snr_db(-5)
    expect(lambda: number(monitor.ber) > 0.1)
    graph.set_snr_db(20)
    graph.tagger.set_csi_error(0.3)
    expect(lambda: -0.6 < number(monitor.margin) < -0.45)
    assert "the true channel" in monitor.precoder.text()
    graph.tagger.set_csi_error(0)
    for name, button in reversed(buttons.items()):
        button.click()
        expect(lambda name=name: f"with {name}," in monitor.precoder.text())
        expect(lambda: number(monitor.ber) >= 0)
        expect(lambda name=name: (number(monitor.ber) > 0.01) == (name in ("zf", "mrt")))
        assert not monitor.alert.isVisible(), name
    assert len(psutil.Process().children()) == 1  # squid's helper

    onebit.try_setting(graph.precoder.switch_algorithm, "exhaustive")
    expect(lambda: "at most 12" in monitor.alert.text() and monitor.alert.isVisible())
    assert "with amp," in monitor.precoder.text() and number(monitor.ber) < 0.01
    graph.precoder.set_algorithm(Broken())
    expect(lambda: "onebit_precoder failed: ArithmeticError: out of luck" in monitor.alert.text())
    assert np.isnan([number(monitor.ber), number(monitor.margin)]).all()


def testbed():
    status = graph.status
    expect(lambda: len(re.findall("dB, offset .*?; [1-9].*? frames", status.lines.text())) == 2)
    lines = status.lines
    expect(lambda: is_in_view(lines) and lines.height() >= lines.heightForWidth(lines.width()))
    before = np.linalg.norm(graph.radios.channel(), axis=1)
    graph.set_loss_db(20)
    assert np.allclose(np.linalg.norm(graph.radios.channel(), axis=1) / before, [1, 0.1], rtol=0.01)
    graph.set_loss_db(0)
    before = graph.radios.channel()
    graph.set_shift_hz(11)
    expect(lambda: likeness(before[1], graph.radios.channel()[1]) < 0.7)
    assert likeness(before[0], graph.radios.channel()[0]) > 0.95
    graph.findChild(Qt.QCheckBox).click()
    expect(lambda: np.isnan(graph.terminal_1.snr_db()) and graph.terminal_0.snr_db() > 0)
    graph.station.set_algorithm(Broken())
    expect(lambda: "base_station failed" in status.alert.text() and status.alert.isVisible())


def fm_testbed():
    terminal = graph.terminal_1
    expect(lambda: graph.listener.nitems_read(1) > 10_000)
    expect(lambda: 18 < terminal.sinr_db() < 26 and "waveform, SINR" in graph.status.lines.text())
    assert terminal.lost_samples() == 0
    graph.set_algorithm("zf")
    expect(lambda: 3 < terminal.sinr_db() < 10)
    graph.findChild(Qt.QCheckBox).click()
    # User 0 plays on, beside the other's zeros.
    enough = graph.listener.nitems_read(0) + 50_000
    expect(lambda: graph.listener.nitems_read(0) > enough and terminal.lost_samples() > 50_000)
    assert not graph.status.alert.isVisible()


def echoes():
    def shows(least_db, most_db, packets):
        arrived = re.search(r"got (\d+)", graph.reading)
        # The window starts the meter afresh each second, whatever the host's speed.
        found_db = graph.meter.sinr_db()
        return arrived and (int(arrived[1]) > 0) == packets and least_db < found_db < most_db

    expect(lambda: shows(28, 34, packets=True))
    slider = graph.findChild(Qt.QSlider)
    slider.setValue(slider.maximum())
    assert max(graph.tagger._channels._model.delays) > 35
    graph.set_algorithm("zf")
    expect(lambda: shows(6, 15, packets=False))
    graph.set_algorithm("fit")
    expect(lambda: shows(28, 34, packets=True))
    assert not graph.status.alert.isVisible()


def room():
    expect(lambda: graph.spectrum.aclr_db(1) > 30 and graph.spectrum.aclr_db(0) < 12)
    graph.hall.move(2, 0.1, 0.9)
    expect(lambda: graph.beams.levels_db()[2] < graph.beams.levels_db()[0] - 50)
    assert not graph.status.alert.isVisible()


def counted(vectors):
    """Prints the status once so many vectors have passed, at whatever rate."""
    expect(lambda: graph.since_start.vectors() == vectors)
    expect(lambda: f"{graph.since_start.bit_errors()} errors" in graph.status.lines.text())
    expect(lambda: number(graph._monitor_win.ber) < 0.01 and number(graph._monitor_win.margin) > 0)
    assert not graph.status.alert.isVisible()
    print(graph.status.lines.text())


def opened(name, **parameters):
    example = importlib.import_module(name)
    window = getattr(example, name)(**parameters)
    getattr(example, "snippets_main_after_init", id)(window)
    window.show()
    return window


def small_screen(*names):
    use_theme("dark")
    for name in names:
        window = opened(name, **{"audio_device": "null"} if name.startswith("fm_") else {})
        area = window.findChild(Qt.QScrollArea)
        expect_readable(window)
        expect(lambda area=area: is_in_view(area.widget()))
        window.hide()


name, *more = sys.argv[1:]
if name == "small_screen":
    small_screen(*more)
    os._exit(0)
parameters = {"vectors": int(more[0])} if more else {}
graph = opened(name, **parameters)
graph.start()
try:
    counted(**parameters) if more else globals()[name]()
finally:
    graph.stop()
    graph.wait()

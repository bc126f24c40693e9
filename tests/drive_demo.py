# SPDX-License-Identifier: GPL-3.0-or-later
"""Run by test_examples.py beside the compiled demo: works its controls and reads its labels."""

import os
import sys
import time

from PyQt5 import Qt

sys.path.insert(0, os.getcwd())
import demo

application = Qt.QApplication([])
window = demo.demo()
demo.snippets_main_after_init(window)
window.start()
window.show()
if hasattr(window, "flowgraph_started"):  # Newer GNU Radios hold their probes back until then.
    window.flowgraph_started.set()


def expect(what, condition):
    deadline = time.monotonic() + 40
    while not condition():
        if time.monotonic() > deadline:
            print(f"never saw {what}", flush=True)
            os._exit(1)
        application.processEvents()
        time.sleep(0.01)


def shown(name):
    return float(getattr(window, f"_{name}_label").text().split()[0])


expect("the point", lambda: shown("ber_zf") > 3 and shown("ber") < 0.05 and shown("rate") > 0)
expect("the margin", lambda: 0.5 < shown("margin") < 0.7)
for setter, bad, good in [(window.set_snr_db, 0, 22), (window.set_csi_error, 0.5, 0)]:
    setter(bad)
    expect(f"errors after {setter.__name__}", lambda: shown("ber") > 10)
    setter(good)
    expect(f"recovery after {setter.__name__}", lambda: shown("ber") < 0.05)
menu = window._algorithm_combo_box
for index in range(menu.count()):
    menu.setCurrentIndex(index)
    expect(menu.currentText(), lambda: window.precoder.algorithm() == menu.currentText())
    expect("its output", lambda: window.precoder.vectors() > 50)
expect("a poor margin from mrt", lambda: shown("margin") < 0)
window.stop()
window.wait()
print("the demo followed every control", flush=True)
os._exit(0)

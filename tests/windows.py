# SPDX-License-Identifier: GPL-3.0-or-later
"""For the programs that work a window's controls and read its labels."""

import re
import time

import numpy as np
from gnuradio import onebit
from PyQt5 import Qt

application = Qt.QApplication([])


def expect(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        application.processEvents()
        time.sleep(0.01)


def number(label):
    found = re.search(r"[-+]?\d+\.\d+", label.text())
    return float(found[0]) if found else np.nan


class Broken(onebit.Precoder):
    modes = ("qam",)

    def solve(self, problem):
        raise ArithmeticError("out of luck")

# SPDX-License-Identifier: GPL-3.0-or-later
"""The air of software_radio.cc, and the environment in which the drivers find that radio alone."""

import numpy as np
from support import gaussian

CONTROLS = "noise_rms reference_missing drop_burst receivers_dead"
READINGS = (
    "sample_rate frequency oscillator gain timed_tunings samples_sent bursts underflows peak "
    "buffer_bytes buffers amplifier"
)
LAYOUT = np.dtype(
    [
        *((name, "f8") for name in f"{CONTROLS} {READINGS}".split()),
        ("channel", "c8", (2, 8)),
        ("ring", [("index", "i8"), ("antennas", "c8", 8)], 2**19),
    ]
)
# Slow, and far ahead of the air, so that a busy host keeps up.
SYMBOL_RATE = 25e3
LEAD = 0.5


class Air:
    def __init__(self, path):
        self._path = path
        self._fields = np.memmap(path, LAYOUT, "w+", shape=())
        self["channel"] = gaussian(np.random.default_rng(1), 2, 8)
        self["noise_rms"] = 1

    def __getitem__(self, name):
        return self._fields[name].copy()[()]

    def __setitem__(self, name, value):
        self._fields[name] = value

    def soapy(self, user=0, driver="software"):
        return f"driver={driver},air={self._path},user={user}"

    def uhd(self, user=0, channels=8):
        return f"type=soapy,{self.soapy(user)},channels={channels}"

# SPDX-License-Identifier: GPL-3.0-or-later
"""The window of an `array_spectrum`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from PyQt5 import Qt

from ...phy.measurement.band import has_adjacent_channels, usual_spacing
from .plot import Plot
from .widgets import COLOURS, WhitePage, label, pyqtgraph

_LEVELS_DB = range(-50, 11, 10)
_CAPTION = "All antennas' power, against that in the band (green)."
_ACLR_CAPTION = " The ACLR compares that with its worse neighbour (grey)."


class SpectrumView(WhitePage):
    def __init__(
        self, block: Any, labels: Sequence[str], bandwidth: float, sample_rate: float
    ) -> None:
        super().__init__(Qt.QSize(600, 440))
        self._block = block
        self._names = labels
        colours = COLOURS[: len(labels)]
        self.figures = [label("", 16, colour, True) for colour in colours]
        self.plot = Plot(colours)
        levels = {float(level): f"{level} dB" for level in _LEVELS_DB}
        self.plot.set_axes(_frequencies(sample_rate), levels)
        self._shade(0, bandwidth, "#c8e6c9")
        text = _CAPTION
        if has_adjacent_channels(bandwidth):
            text += _ACLR_CAPTION
            for side in (-1, 1):
                self._shade(side * usual_spacing(bandwidth), bandwidth, "#e0e0e0")
        column = Qt.QVBoxLayout(self)
        column.setSpacing(2)
        for figure in self.figures:
            column.addWidget(figure)
        column.addWidget(self.plot, 1)
        column.addWidget(label(text))
        self.refresh_every(250)

    def refresh(self) -> None:
        for port, name in enumerate(self._names):
            levels = self._block.spectrum_db(port)
            aclr = self._block.aclr_db(port)
            frequencies = (np.arange(len(levels)) + 0.5) / len(levels) - 0.5
            self.plot.show_curve(port, frequencies, levels)
            figure = "" if math.isnan(aclr) else f": ACLR {aclr:.0f} dB"
            self.figures[port].setText(name + (": no data" if np.isnan(levels[0]) else figure))

    def _shade(self, centre: float, width: float, colour: str) -> None:
        edges = centre - width / 2, centre + width / 2
        region = pyqtgraph.LinearRegionItem(edges, brush=colour, pen=colour, movable=False)
        region.setZValue(-10)
        self.plot.addItem(region)


def _frequencies(sample_rate: float) -> dict[float, str]:
    shares = (-0.5, -0.25, 0, 0.25, 0.5)
    if not sample_rate:
        return {share: f"{share:g} fs" if share else "0" for share in shares}
    return {share: pyqtgraph.siFormat(share * sample_rate, suffix="Hz") for share in shares}

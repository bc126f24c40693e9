# SPDX-License-Identifier: GPL-3.0-or-later
"""The window of a `link_monitor`."""

import math
from typing import Any

from PyQt5 import Qt

from ...phy.modulation import Modulation
from ..runtime.faults import blocks_of, faults
from .history import ERROR_RATES, History
from .status import problems
from .widgets import BLANK, COLOURS, Alert, Constellation, WhitePage, label, make_room, percent


class Monitor(WhitePage):
    def __init__(self, block: Any, modulation: Modulation, graph: Any) -> None:
        super().__init__()
        self._block, self._modulation, self._graph = block, modulation, graph
        colour = COLOURS[1]
        self.constellation, self.history = Constellation(colour), History(ERROR_RATES, [colour])
        self.ber, self.margin = label("", 26, colour, True), label("", 26, colour, True)
        self.counts, self.precoder, self.alert = label(), label(), Alert()
        grid = Qt.QGridLayout(self)
        grid.addWidget(self.alert, 0, 0, 1, 2)
        grid.addWidget(self.constellation, 1, 0, 5, 1)
        grid.addWidget(label("Each dot is a received symbol. Over a line, it is wrong."), 6, 0)
        figures = (self.margin, self.precoder, self.ber, self.counts, self.history)
        for row, widget in enumerate([*figures, label("Wrong bits over time.")], 1):
            grid.addWidget(widget, row, 1)
        grid.setRowStretch(5, 1)
        grid.setColumnStretch(0, 1)
        grid.setColumnStretch(1, 1)
        self.setMinimumSize(860, 460)
        Qt.QTimer(self, interval=100, timeout=self.refresh).start()
        Qt.QTimer(self, singleShot=True, timeout=lambda: make_room(self)).start()

    def refresh(self) -> None:
        blocks = blocks_of(self._graph).values()
        precoder = self._precoder(blocks)
        errors, bits = self._block.counts()
        # After a fault, or until a new precoder's first vector, the counts are of the past.
        if any(faults(blocks)) or (precoder and not precoder.vectors()):
            bits = 0
        ber = errors / bits if bits else math.nan
        self.ber.setText(f"{percent(ber)} wrong bits")
        self.counts.setText(f"{errors:,} of the last {bits:,}" if bits else "No data")
        margin = f"{precoder.mean_margin():+.2f}" if precoder and bits else BLANK
        self.margin.setText(f"Margin {margin}")
        self.precoder.setText(
            f"The worst user's room for noise with {precoder.algorithm()},\non its channel estimate"
            if precoder
            else "No precoder was found before this monitor"
        )
        self.constellation.show_symbols(self._block.symbols() if bits else None, self._modulation)
        self.history.add([ber])
        self.alert.show_text(problems(blocks))

    def _precoder(self, blocks: Any) -> Any:
        upstream = self._block._review_entry.node.upstream()
        for block in blocks:
            if hasattr(block, "mean_margin") and block._review_entry.node in upstream:
                return block
        return None

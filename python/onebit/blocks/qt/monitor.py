# SPDX-License-Identifier: GPL-3.0-or-later
"""The window of a `link_monitor`."""

import collections
import math
from typing import Any, NamedTuple

from PyQt5 import Qt

from ...phy.modulation import Modulation
from ..runtime.contracts import ReportsMargins
from ..runtime.faults import blocks_of, faults
from .history import POWERS_OF_TEN, History
from .status import problems
from .widgets import BLANK, COLOURS, Alert, Constellation, WhitePage, caption, label, scientific

_MARGIN_REFRESHES = 10


class _Margins(NamedTuple):
    algorithm: str
    vectors: int
    total: float


class Monitor(WhitePage):
    def __init__(self, block: Any, modulation: Modulation, num_users: int, graph: Any) -> None:
        super().__init__(Qt.QSize(860, 460))
        self._block = block
        self._modulation = modulation
        self._graph = graph
        self._user: int | None = None
        self._margins: collections.deque[_Margins] = collections.deque(maxlen=_MARGIN_REFRESHES)
        colour = COLOURS[1]
        self.constellation = Constellation(colour)
        self.history = History(POWERS_OF_TEN, [colour])
        self.ber = label("", 26, colour, True)
        self.margin = label("", 26, colour, True)
        self.counts = label()
        self.precoder = label()
        self.alert = Alert()
        self.users = Qt.QComboBox()
        self.users.addItems(["All users", *(f"User {user}" for user in range(num_users))])
        self.users.activated.connect(lambda row: block.set_shown_user(row - 1 if row else None))
        grid = Qt.QGridLayout(self)
        grid.setVerticalSpacing(2)
        grid.addWidget(self.alert, 0, 0, 1, 2)
        grid.addWidget(self.users, 1, 0, Qt.Qt.AlignCenter)
        grid.addWidget(self.constellation, 2, 0, 4, 1)
        grid.addWidget(caption("Each dot is a received symbol. Over a line, it is wrong."), 6, 0)
        figures = (self.margin, self.precoder, self.ber, self.counts, self.history)
        for row, widget in enumerate([*figures, caption("The BER over time.")], 1):
            grid.addWidget(widget, row, 1)
        grid.setRowStretch(5, 1)
        grid.setColumnStretch(0, 1)
        grid.setColumnStretch(1, 1)
        self.refresh_every(100)

    def refresh(self) -> None:
        blocks = blocks_of(self._graph).values()
        precoder = self._precoder(blocks)
        errors, bits = self._block.counts()
        # After a fault, or until a new precoder's first vector, the counts are of the past.
        if any(faults(blocks)) or (precoder and not precoder.vectors()):
            bits = 0
        ber = errors / bits if bits else math.nan
        self.ber.setText(f"BER {scientific(ber)}")
        told = "; QAM scale told" if self._modulation.is_qam else ""
        self.counts.setText(f"{errors:,} of the last {bits:,} bits{told}" if bits else "No data")
        self._follow_user()
        margin = f"{self._recent_margin(precoder):+.2f}" if precoder and bits else BLANK
        self.margin.setText(f"Margin {margin}")
        self.precoder.setText(_caption(precoder))
        self.constellation.show_symbols(self._block.symbols() if bits else None, self._modulation)
        self.history.add([ber])
        self.alert.show_text(problems(blocks))

    def _follow_user(self) -> None:
        user = self._block.shown_user()
        if user != self._user:
            self._user = user
            self.users.setCurrentIndex(0 if user is None else user + 1)
            self.history.mark_change()

    def _recent_margin(self, precoder: ReportsMargins) -> float:
        """Returns the mean of about the last second, which follows a change of the CSI error."""
        vectors = precoder.vectors()
        mean = precoder.mean_margin()
        now = _Margins(precoder.algorithm(), vectors, vectors * mean)
        last = self._margins[-1] if self._margins else None
        if not last or last.algorithm != now.algorithm or last.vectors > vectors:
            self._margins.clear()
            self._margins.append(_Margins(now.algorithm, 0, 0.0))
        # Unless a batch ended between the two readings.
        if precoder.vectors() == vectors > self._margins[-1].vectors:
            self._margins.append(now)
        first = self._margins[0]
        last = self._margins[-1]
        count = last.vectors - first.vectors
        return (last.total - first.total) / count if count else mean

    def _precoder(self, blocks: Any) -> ReportsMargins | None:
        upstream = self._block._wiring.node.upstream()
        for block in blocks:
            if isinstance(block, ReportsMargins) and block._wiring.node in upstream:
                return block
        return None


def _caption(precoder: ReportsMargins | None) -> str:
    if not precoder:
        return "No precoder was found before this monitor"
    channel = "the true channel" if precoder.has_true_channel() else "its channel estimate"
    return f"The worst user's room for noise with {precoder.algorithm()}, on {channel}"

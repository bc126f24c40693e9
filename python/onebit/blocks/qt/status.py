# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows the blocks' status and faults in a flowgraph's window."""

from collections.abc import Collection
from typing import Any

from PyQt5 import Qt

from ..runtime.contracts import ReportsStatus
from ..runtime.faults import blocks_of, disagreements, faults, refusals
from .fitting import make_room
from .widgets import Alert, label


def problems(blocks: Collection[Any]) -> str:
    return "\n".join([*faults(blocks), *refusals(blocks), *disagreements(blocks)])


class StatusPanel(Qt.QWidget):
    def __init__(self, graph: Any) -> None:
        super().__init__()
        self._graph = graph
        self._fitted_width = 0
        self.lines = label()
        self.alert = Alert()
        self.lines.setAlignment(Qt.Qt.AlignLeft)
        column = Qt.QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.lines)
        column.addWidget(self.alert)
        Qt.QTimer(self, interval=250, timeout=self.refresh).start()

    def refresh(self) -> None:
        blocks = blocks_of(self._graph)
        lines = [
            f"{name}: {line}"
            for name, block in sorted(blocks.items())
            if isinstance(block, ReportsStatus)
            for line in block.status().splitlines()
        ]
        self.lines.setText("\n".join(lines))
        self.lines.setVisible(bool(lines))
        self.alert.show_text(problems(blocks.values()))
        needed = max(self.layout().heightForWidth(self.width()), 1)
        # At one width it only grows, or the plots would jump with each line that comes and goes.
        if needed > self.minimumHeight() or self.width() != self._fitted_width:
            self._fitted_width = self.width()
            self.setMinimumHeight(needed)
            make_room(self)

    def hasHeightForWidth(self) -> bool:
        return False  # Or a scroll area would give every plot beside it the height that it prefers.

# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows the blocks' status and faults in a flowgraph's window."""

from collections.abc import Collection
from typing import Any

from PyQt5 import Qt

from ..runtime.contracts import ReportsStatus
from ..runtime.faults import blocks_of, disagreements, faults, refusals
from .widgets import Alert, label, make_room


def problems(blocks: Collection[Any]) -> str:
    return "\n".join([*faults(blocks), *refusals(blocks), *disagreements(blocks)])


class StatusPanel(Qt.QWidget):
    def __init__(self, graph: Any) -> None:
        super().__init__()
        self._graph = graph
        self.lines = label(colour="")
        self.alert = Alert()
        self.lines.setAlignment(Qt.Qt.AlignLeft)
        column = Qt.QVBoxLayout(self)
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
        # Companion's scroll area does not ask how many lines the wrapped text needs.
        needed = self.heightForWidth(self.width())
        if needed > self.minimumHeight():
            self.setMinimumHeight(needed)
            make_room(self)

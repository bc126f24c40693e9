# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks' Qt widgets. Their modules import Qt, so they are loaded only for a window."""

import sys
from typing import Any


def has_window() -> bool:
    """Whether this program runs Qt, whose window needs the GIL to answer."""
    widgets = sys.modules.get("PyQt5.QtWidgets")
    return bool(widgets and widgets.QApplication.instance())


def status_panel(graph: Any) -> Any:
    """Makes a Qt widget with the `status()` of the blocks of `graph`, and their faults in red.

    It finds the blocks among the attributes of `graph`, where Companion puts them.
    """
    from .status import StatusPanel

    return StatusPanel(graph)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows of numbers as text."""

import math
from typing import Any

from .text import printable


def table(rows: list[dict[str, Any]]) -> str:
    if not rows:
        return "(nothing to show)"
    from prettytable import PrettyTable  # Slow to import, and only the commands need it.

    headings = [name.replace("_", " ") for name in rows[0]]
    layout = PrettyTable(headings, border=False, right_padding_width=2)
    layout.left_padding_width = 0  # The constructor takes 0 for its default.
    for heading, value in zip(headings, rows[0].values(), strict=True):
        layout.align[heading] = "l" if isinstance(value, str) else "r"
    layout.add_rows([[cell(value) for value in row.values()] for row in rows])
    return "\n".join(line.rstrip() for line in layout.get_string().split("\n"))


def cell(value: Any) -> str:
    if not isinstance(value, float):
        return "-" if value is None else printable(value)
    if math.isnan(value):
        return "no data"
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value:.2e}" if 0 < abs(value) < 0.01 else f"{value:.{2 if abs(value) >= 1 else 3}f}"

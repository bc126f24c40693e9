# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows of numbers as text."""

import math
from typing import Any

from .text import printable


def table(rows: list[dict[str, Any]]) -> str:
    if not rows:
        return "(nothing to show)"
    lines = [[name.replace("_", " ") for name in rows[0]]]
    lines += [[cell(value) for value in row.values()] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligns = [str.ljust if isinstance(value, str) else str.rjust for value in rows[0].values()]
    return "\n".join(
        "  ".join(
            align(cell, width) for align, cell, width in zip(aligns, line, widths, strict=True)
        ).rstrip()
        for line in lines
    )


def cell(value: Any) -> str:
    if not isinstance(value, float):
        return "-" if value is None else printable(value)
    if math.isnan(value):
        return "no data"
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value:.2e}" if 0 < abs(value) < 0.01 else f"{value:.{2 if abs(value) >= 1 else 3}f}"

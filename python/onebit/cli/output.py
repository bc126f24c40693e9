# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables and JSON."""

import argparse
import json
import math
from pathlib import Path
from typing import Any


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--json",
        nargs="?",
        const="-",
        type=output_file,
        metavar="FILE",
        help="print JSON, or write it to FILE",
    )


def output_file(text: str) -> str:
    """Fails before a long run, not after it."""
    if not Path(text).parent.is_dir():
        raise argparse.ArgumentTypeError(f"there is no folder {Path(text).parent}; create it")
    return text


def report(arguments: argparse.Namespace, results: dict[str, Any], text: str) -> None:
    document = json.dumps(_as_json(results), indent=2)
    print(document if arguments.json == "-" else text)
    if arguments.json not in (None, "-"):
        Path(arguments.json).write_text(document + "\n")


def table(rows: list[dict[str, Any]]) -> str:
    if not rows:
        return "(nothing to show)"
    lines = [[name.replace("_", " ") for name in rows[0]]]
    lines += [[_cell(value) for value in row.values()] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligns = [str.ljust if isinstance(value, str) else str.rjust for value in rows[0].values()]
    return "\n".join(
        "  ".join(
            align(cell, width) for align, cell, width in zip(aligns, line, widths, strict=True)
        ).rstrip()
        for line in lines
    )


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if math.isnan(value):
        return "no data"
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value:.2e}" if 0 < abs(value) < 0.01 else f"{value:.{2 if abs(value) >= 1 else 3}f}"


def _as_json(value: Any) -> Any:
    """JSON has no infinity, which an SNR may be, and no NaN for what was not measured."""
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value

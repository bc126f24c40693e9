# SPDX-License-Identifier: GPL-3.0-or-later
"""Results as text or JSON."""

import argparse
import json
import math
from pathlib import Path
from typing import Any

from .. import __version__

VERSIONS = {"format_version": 1, "version": __version__}


def add_json(parser: argparse.ArgumentParser) -> None:
    meaning = "print JSON, or write it to FILE"
    parser.add_argument(
        "--json", nargs="?", const="-", type=output_file, metavar="FILE", help=meaning
    )


def output_file(text: str) -> str:
    """Checks that a file's folder exists, so that a long run fails before it starts."""
    if not Path(text).parent.is_dir():
        raise argparse.ArgumentTypeError(f"there is no folder {Path(text).parent}; create it")
    return text


def header(arguments: argparse.Namespace) -> dict[str, Any]:
    """Returns the start of a JSON report: the versions, and the settings as they were given."""
    settings = {name: value for name, value in vars(arguments).items() if name != "json"}
    return {**VERSIONS, "settings": settings}


def report(arguments: argparse.Namespace, results: dict[str, Any], text: str) -> None:
    document = json.dumps(_as_json(results), indent=2)
    print(document if arguments.json == "-" else text)
    if arguments.json not in (None, "-"):
        Path(arguments.json).write_text(document + "\n")


def json_line(results: dict[str, Any]) -> str:
    return json.dumps(_as_json(results))


def _as_json(value: Any) -> Any:
    """Writes infinity, which an SNR may be, as text, and NaN as null: JSON has neither."""
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value

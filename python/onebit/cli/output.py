# SPDX-License-Identifier: GPL-3.0-or-later
"""Results as text or JSON."""

import argparse
import itertools
import json
import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from .. import __version__
from .._support.files import (
    OVERWRITE_CURE,
    claimed,
    creating,
    replacing,
    require_folder,
    require_new,
)
from .._support.tables import table
from .._support.text import printable, printable_lines
from ..sweeps.result import SweepResult, file_of

VERSIONS = {"format_version": 1, "version": __version__}
_STANDARD_OUTPUT = Path("-")


def add_json(parser: argparse.ArgumentParser) -> None:
    meaning = "print JSON, or write it to FILE"
    parser.add_argument(
        "--json", nargs="?", const=_STANDARD_OUTPUT, type=output_file, metavar="FILE", help=meaning
    )
    add_overwrite(parser)


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    meaning = "replace output files that exist, unless they can be resumed"
    parser.add_argument("--overwrite", action="store_true", help=meaning)


def output_file(text: str) -> Path:
    if Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"'{text}' is a folder; name a file")
    return Path(text)


@contextmanager
def reserved_outputs(arguments: argparse.Namespace) -> Iterator[None]:
    """Holds the files of --json and --plot through a run, or refuses them before it."""
    given = [getattr(arguments, name, None) for name in ("json", "plot")]
    paths = [path for path in given if isinstance(path, Path) and not _is_stream(path)]
    spare_input(arguments, paths)
    with ExitStack() as claims:
        for path in paths:
            require_folder(path)
            claims.enter_context(claimed(path))
            if not arguments.overwrite:
                require_new(path, OVERWRITE_CURE)
        yield


def spare_input(arguments: argparse.Namespace, outputs: Iterable[Path]) -> None:
    """Refuses an output that is the channel file or log, even with --overwrite."""
    for path, name in itertools.product(outputs, ("channel_file", "channel_log")):
        source = Path(getattr(arguments, name, None) or "").expanduser()
        if source.is_file() and path.exists() and path.samefile(source):
            flag = "--" + name.replace("_", "-")
            raise ValueError(f"{path} is the {flag}; choose another name for the output")


def write_output(arguments: argparse.Namespace, path: Path, content: bytes) -> None:
    if _is_stream(path):
        path.write_bytes(content)
        return
    with replacing(path) if arguments.overwrite else creating(path) as file:
        file.write(content)


def _is_stream(path: Path) -> bool:
    """Whether it is a pipe or a device, which holds nothing to lose."""
    return path == _STANDARD_OUTPUT or path.is_fifo() or path.is_char_device()


def header(arguments: argparse.Namespace) -> dict[str, Any]:
    """Returns the start of a JSON report: the versions, and the settings as they were given."""
    given = vars(arguments)
    settings = {name: given[name] for name in given if name not in ("json", "overwrite")}
    return {**VERSIONS, "settings": settings}


def report(arguments: argparse.Namespace, results: dict[str, Any], text: str) -> None:
    document = json.dumps(_as_json(results), indent=2)
    if arguments.json == _STANDARD_OUTPUT:
        print(document)
        return
    print(printable_lines(text))
    if arguments.json is not None:
        write_output(arguments, arguments.json, f"{document}\n".encode())


def report_sweep(arguments: argparse.Namespace, result: SweepResult, output: str) -> None:
    lines = [table(result.summary())]
    if remarks := result.remarks():
        lines += ["Not like for like:", *(f"  {remark}" for remark in remarks)]
    report(arguments, result.document(), "\n".join(lines))
    written = printable(file_of(output, "csv"))
    print(f"wrote {written}, .json, and plots as .png and .pdf", file=sys.stderr)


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

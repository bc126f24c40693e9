# SPDX-License-Identifier: GPL-3.0-or-later
"""Make a key for the --key-file of a station and its terminals."""

import argparse
from pathlib import Path

from .._support.files import require_folder, require_new
from .._support.text import printable
from ..closed_loop.keys import make_key


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a new file, which only you can read")


def run(arguments: argparse.Namespace) -> int:
    path = Path(arguments.file).expanduser()
    require_new(path, "choose another name, or remove it")
    require_folder(path)
    make_key(path)
    print(f"wrote {printable(path)}; copy it to every host of the link, as with 'scp -p'")
    return 0

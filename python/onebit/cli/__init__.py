# SPDX-License-Identifier: GPL-3.0-or-later
"""The command gr-onebit."""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from onebit_launcher.diagnosis import needs_gnuradio

from .. import __version__, _no_blocks
from .._support.interruption import insistent_ctrl_c
from .._support.text import printable
from . import bench, ber, demo, doctor, key, link, paper, testbed
from .failure import FAULTS, fail
from .output import reserved_outputs
from .services import station_command, terminal_command

_COMMANDS = {
    "link": link,
    "testbed": testbed,
    "station": station_command,
    "terminal": terminal_command,
    "key": key,
    "demo": demo,
    "ber": ber,
    "paper": paper,
    "bench": bench,
    "doctor": doctor,
}
_FLOWGRAPHS = ("link", "testbed", "station", "terminal", "demo")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        # So that "--snr -5:10:1" is a value and not a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)}; see '{self.prog} --help'\n")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="gr-onebit", description="One-bit massive MIMO precoding.")
    parser.add_argument("--version", action="version", version=f"gr-onebit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(argv)
    try:
        if _no_blocks and arguments.command in _FLOWGRAPHS:
            raise needs_gnuradio("this command", _no_blocks)
        with insistent_ctrl_c(), reserved_outputs(arguments):
            status = _COMMANDS[arguments.command].run(arguments)
        sys.stdout.flush()  # Only this shows a full disk.
        return status
    except FAULTS as fault:
        return fail(arguments.command, fault)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The command gr-onebit."""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from onebit_launcher.diagnosis import HOME_CURE, InstallationError, needs_gnuradio

from .. import __version__, _no_blocks
from . import bench, ber, demo, doctor, link, paper, testbed
from .options import flags_for_names
from .services import station, terminal

_COMMANDS = {
    "link": link,
    "testbed": testbed,
    "station": station,
    "terminal": terminal,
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
        self.exit(2, f"{self.prog}: {message}; see '{self.prog} --help'\n")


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
        return _COMMANDS[arguments.command].run(arguments)
    except (ValueError, OSError, InstallationError) as fault:
        message, status = flags_for_names(" ".join(str(fault).split())), 2
    except (RuntimeError, MemoryError) as fault:
        message, status = str(fault).partition("\n")[0] or "out of memory; use smaller sizes", 1
        message += f"; {HOME_CURE}" * message.startswith("filesystem error")
    except KeyboardInterrupt:
        message, status = "interrupted", 130
    print(f"gr-onebit {arguments.command}: {message}", file=sys.stderr)
    return status

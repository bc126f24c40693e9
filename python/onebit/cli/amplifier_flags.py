# SPDX-License-Identifier: GPL-3.0-or-later
"""The amplifier's flags, for `link` and `ber`."""

import argparse
from typing import Any

from ..phy.transmitter.amplifier import Amplifier, Rapp
from . import options

RAPP = {
    "backoff_db": "saturation power over an antenna's mean power",
    "smoothness": "Rapp's p; a large one only clips",
}


def add(parser: argparse.ArgumentParser, kind: Any = float) -> None:
    group = parser.add_argument_group("amplifier")
    meaning = "after each DAC: rapp, or module.function for your own (default: none)"
    group.add_argument("--amplifier", metavar="NAME", help=meaning)
    for name, meaning in RAPP.items():
        flag = "--amplifier-" + name.replace("_", "-")
        usual = f"(default: {getattr(Rapp, name):g})"
        group.add_argument(flag, type=kind, metavar="X", help=f"{meaning} {usual}")


def amplifier(arguments: argparse.Namespace) -> Amplifier | None:
    """Returns that of --amplifier, or Rapp's if only its settings are given."""
    name = arguments.amplifier
    given = {each: getattr(arguments, f"amplifier_{each}") for each in RAPP}
    settings = {each: value for each, value in given.items() if value is not None}
    if name is None and not settings:
        return None
    if name is None or name.lower() == "rapp":
        return Rapp(**settings)
    if settings:
        raise ValueError(f"{name} takes no back-off or smoothness; they are for --amplifier rapp")
    try:
        return options.imported(name)
    except (ImportError, AttributeError, ValueError) as fault:
        raise ValueError(f"cannot load {name}: {fault}; give rapp, or module.function") from None

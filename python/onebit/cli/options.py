# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments that several commands share."""

import argparse
import ast
import re
import sys
from typing import Any

from ..channels.files import load_channels
from ..channels.models import ChannelSet
from ..link import LinkSettings

_FLAGS = {
    "num_users": "--users",
    "num_antennas": "--antennas",
    "num_threads": "--threads",
    "snr_db": "--snr",
    "csi_error": "--csi-error",
    "max_errors": "--max-errors",
}


def flags_for_names(message: str) -> str:
    """Rewrites a message about Python arguments in terms of the command line."""
    return re.sub(rf"(?<![\w/.])({'|'.join(_FLAGS)})(?![\w/])", lambda m: _FLAGS[m[0]], message)


def count(text: str) -> int:
    """An integer that may be written as 1e6."""
    if float(text) % 1 != 0:
        raise ValueError(text)
    return int(float(text))


def option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUE")
    try:
        return name, ast.literal_eval(value.title() if value in ("true", "false") else value)
    except (ValueError, SyntaxError):
        return name, value


def add(parser: Any, flag: str, kind: Any, default: Any, meaning: str) -> None:
    parser.add_argument(flag, type=kind, default=default, help=f"{meaning} (default: {default})")


def add_link_size(parser: argparse.ArgumentParser) -> None:
    default = LinkSettings()
    add(parser, "--users", int, default.num_users, "users served at once")
    add(parser, "--antennas", int, default.num_antennas, "transmit antennas")
    add(parser, "--modulation", str, default.modulation, "bpsk, qpsk, 8psk ... 64psk")
    add(parser, "--coherence", count, default.coherence, "vectors for each channel")
    add(parser, "--seed", int, default.seed, "of labels, channels and noise")


def add_channel(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("channel")
    group.add_argument("--channel-file", metavar="FILE", help="stored channels, in a .npy file")


def channel_model(arguments: argparse.Namespace, num_users: int, num_antennas: int) -> Any:
    if arguments.channel_file is None:
        return "rayleigh"
    channels = ChannelSet(load_channels(arguments.channel_file, num_antennas))
    print(f"{arguments.channel_file}: {channels.describe(num_users)}", file=sys.stderr)
    return channels

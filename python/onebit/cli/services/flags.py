# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that both ends of a link have."""

import argparse
from collections.abc import Callable, Collection
from typing import Any

from ..._support import checks
from ...closed_loop.beacon import USUAL_SYMBOL_RATE
from ...closed_loop.ip_plan import DEFAULT_NETWORK
from ...closed_loop.keys import KEY_RECIPE
from .. import options

EPILOG = (
    "To change the gain while it runs, type a number and Enter, or send SIGUSR1 for 1 dB more and "
    "SIGUSR2 for 1 dB less. SIGTERM and Ctrl-C end it with status 0, and a fault with 1."
)


def add_shared(parser: argparse.ArgumentParser, gain: str, symbol_rate: str) -> None:
    options.add(
        parser, "--symbol-rate", float, USUAL_SYMBOL_RATE, f"symbols a second; {symbol_rate}"
    )
    options.add(parser, "--oversampling", int, 4, "samples a symbol, alike at both ends")
    parser.add_argument("--gain", type=float, metavar="DB", help=gain)
    meaning = f"a secret that both ends have, needed beyond loopback and for --tun; {KEY_RECIPE}"
    parser.add_argument("--key-file", metavar="FILE", help=meaning)
    meaning = "also carry IP, through a TUN interface; needs root and a key (default name: onebit)"
    parser.add_argument("--tun", nargs="?", const="onebit", metavar="NAME", help=meaning)
    meaning = "IPv4 network for --tun; the station has its first address, and the users the next"
    options.add(parser, "--tun-network", str, DEFAULT_NETWORK, meaning)
    meaning = "print the status as a line of JSON, each second and at the end"
    parser.add_argument("--json", action="store_true", help=meaning)


def add_radio(parser: argparse.ArgumentParser, more_devices: str = "") -> Any:
    group = parser.add_argument_group("real radios")
    meaning = "the driver's arguments, such as type=b200, addr0=...,addr1=... or driver=rtlsdr"
    group.add_argument("--device", default="", metavar="ARGS", help=meaning + more_devices)
    meaning = "of the carrier, such as 920e6; it has no default"
    group.add_argument("--frequency", type=float, metavar="HZ", help=meaning)
    meaning = "in hertz, from the carrier to a USRP's local oscillator"
    options.add(group, "--lo-offset", float, 0.0, meaning)
    meaning = "the antenna's socket, such as TX/RX (default: the driver's)"
    group.add_argument("--connector", default="", metavar="NAME", help=meaning)
    return group


def radio(arguments: argparse.Namespace) -> dict[str, Any]:
    """Returns the settings that every real radio takes."""
    if arguments.frequency is None:
        raise ValueError(
            f"--radio {arguments.radio} needs --frequency; give one that you may transmit on, "
            "in hertz and alike at both ends"
        )
    symbol_rate = checks.number("symbol_rate", arguments.symbol_rate, 1, 1e9)
    return {
        "device": arguments.device,
        "sample_rate": symbol_rate * arguments.oversampling,
        "frequency": checks.number("frequency", arguments.frequency, 0, 1e12),
        "lo_offset": checks.number("lo_offset", arguments.lo_offset, -1e9, 1e9),
        "connector": arguments.connector,
    }


def refuse_given(
    arguments: argparse.Namespace,
    add_flags: Callable[[argparse.ArgumentParser], Any],
    cure: str,
    only: Collection[str] | None = None,
) -> None:
    """Raises ValueError if one of those flags, or of `only` those, was given in vain."""
    parser = argparse.ArgumentParser()
    add_flags(parser)
    for name, default in vars(parser.parse_args([])).items():
        if getattr(arguments, name) != default and (only is None or name in only):
            raise ValueError(f"--{name.replace('_', '-')} {cure}")


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def key_file(arguments: argparse.Namespace) -> str | None:
    if arguments.key_file == "":  # As from a shell variable that is not set.
        checks.refuse("key_file", "", "a file's name")
    return arguments.key_file


def tun(arguments: argparse.Namespace) -> Any:
    """Returns the `TunSettings`, or None without --tun."""
    from ...flowgraphs.services.service import TunSettings

    if arguments.tun is None:
        return None
    if not arguments.key_file:
        raise ValueError(f"--tun needs the same --key-file at both ends; {KEY_RECIPE}")
    return TunSettings(arguments.tun, arguments.tun_network)

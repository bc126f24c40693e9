# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of a base station and its simulated radios, for `testbed` and `station`."""

import argparse
from typing import TYPE_CHECKING, Any

from ..closed_loop.payload_kinds import kind_for
from . import options

if TYPE_CHECKING:  # It needs GNU Radio, which --help does not.
    from ..flowgraphs.transmitter import TransmitterSettings

USERS = 2
USUAL_ALGORITHMS = "amp for a named modulation, and otherwise fit"
_SNR_DB = 15.0


def add_station(parser: argparse.ArgumentParser, modulation: str) -> None:
    options.add(parser, "--users", int, USERS, "users served at once")
    options.add(parser, "--antennas", int, 8, "transmit antennas")
    more = "; adaptive, to send coded packets at the best rate; or waveform"
    options.add_modulation(parser, modulation, more)
    options.add(parser, "--max-age", int, 40, "frames for which a channel estimate is used")


def add_algorithm(parser: argparse.ArgumentParser) -> None:
    meaning = f"as for 'gr-onebit link' (default: {USUAL_ALGORITHMS})"
    parser.add_argument("--algorithm", help=meaning)


def precoder(arguments: argparse.Namespace) -> dict[str, Any]:
    """Returns the arguments that choose a base station's precoder."""
    if arguments.algorithm is None:
        arguments.algorithm = kind_for(arguments.modulation).default_algorithm
    algorithm, algorithm_options = options.algorithm(arguments.algorithm)
    return {"algorithm": algorithm, **algorithm_options}


def transmitter(
    arguments: argparse.Namespace, oversampling: int, more: dict[str, Any]
) -> "TransmitterSettings":
    """Returns the station that the flags describe. `more` has its `precoder` and other options."""
    from ..flowgraphs.transmitter import TransmitterSettings

    return TransmitterSettings(
        arguments.users,
        arguments.antennas,
        arguments.modulation,
        arguments.frames,
        oversampling,
        {"max_age": arguments.max_age} | more,
    )


def add_radios(parser: argparse.ArgumentParser, snr_type: Any = float) -> None:
    group = parser.add_argument_group("simulated radios")
    meaning = f"1 / noise variance, in dB (default: {_SNR_DB}, or what a --channel-log measured)"
    group.add_argument("--snr", type=snr_type, help=meaning)
    options.add(group, "--seed", int, 0, "of the channel, the radios' faults and the noise")
    meaning = (
        "largest Doppler shift in hertz, 11 for a walk at 2.45 GHz; "
        "if --symbol-rate is 0, 250,000 symbols a second are assumed"
    )
    group.add_argument("--doppler-hz", type=float, metavar="X", help=meaning)
    group.add_argument(
        "--radios",
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="settings of simulated_radios, such as phase_noise_deg=0.5 feedback_loss=0.2",
    )
    meaning = "play a file from 'station --log-channels' in time, in place of a channel model"
    group.add_argument("--channel-log", metavar="FILE", help=meaning)
    options.add_channel(parser, doppler="largest Doppler shift, in symbol rates, such as 1e-5")


def radios(arguments: argparse.Namespace) -> dict[str, Any]:
    """Returns the arguments of `simulated_radios`."""
    # The radios move the channel themselves, within a frame too.
    still = argparse.Namespace(**vars(arguments) | {"doppler": None})
    given = dict(map(options.parse_option, arguments.radios))
    # A setting's own flag would override it, and the two commands do not have the same flags.
    for name in given:
        flag = name.removeprefix("num_").replace("snr_db", "snr")
        if flag in arguments and not flag.startswith("doppler"):
            raise ValueError(f"give --{flag.replace('_', '-')} as a flag, not after --radios")
    if arguments.snr is None and arguments.channel_log is None:
        arguments.snr = _SNR_DB
    settings = given | {
        "snr_db": arguments.snr,
        "model": options.channel_model(still, arguments.users, arguments.antennas),
        "channel_log": arguments.channel_log,
        "seed": arguments.seed,
        "symbol_rate": arguments.symbol_rate,
    }
    shifts = {"doppler": arguments.doppler, "doppler_hz": arguments.doppler_hz}
    return settings | {name: shift for name, shift in shifts.items() if shift is not None}

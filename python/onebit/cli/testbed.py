# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the closed loop on simulated radios: sounding, feedback, precoding and synchronisation."""

import argparse
import math
from functools import partial
from typing import Any

from .._support.progress import progress_bar
from .._support.tables import table
from . import options
from .output import add_json, header, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 if a user received nothing."
    add = partial(options.add, parser)
    add("--users", int, 2, "users served at once")
    add("--antennas", int, 8, "transmit antennas")
    options.add_modulation(parser, "qpsk")
    add("--algorithm", str, "amp", "as for 'gr-onebit link'")
    add("--snr", float, 15.0, "1 / noise variance, in dB")
    add("--frames", options.count, 300, "to send; the first few only sound the channel")
    add("--seed", int, 0, "of the channel, the radios' faults and the noise")
    add("--symbol-rate", float, 0, "symbols a second to keep to; 0 runs as fast as it can")
    parser.add_argument(
        "--radios",
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="settings of simulated_radios, such as phase_noise_deg=0.5 feedback_loss=0.2",
    )
    add_json(parser)
    options.add_channel(parser, doppler="largest Doppler shift, in symbol rates, such as 1e-5")


def run(arguments: argparse.Namespace) -> int:
    from ..flowgraphs.testbed import ClosedLoop, ideal_ber

    algorithm, algorithm_options = options.algorithm(arguments.algorithm)
    # The radios move the channel themselves, within a frame too.
    still = argparse.Namespace(**vars(arguments) | {"doppler": None})
    radios = dict(map(options.parse_option, arguments.radios)) | {
        "snr_db": arguments.snr,
        "model": options.channel_model(still, arguments.users, arguments.antennas),
        "seed": arguments.seed,
        "symbol_rate": arguments.symbol_rate,
    }
    if arguments.doppler is not None:
        radios["doppler"] = arguments.doppler
    station = {"algorithm": algorithm, **algorithm_options}
    sizes = arguments.users, arguments.antennas
    loop = ClosedLoop(*sizes, arguments.modulation, arguments.frames, station, **radios)
    with progress_bar(arguments.frames, "frames") as bar:
        seconds = loop.run_to_end(lambda frames: bar.update(min(frames, bar.total) - bar.n))

    users = [_describe(loop, user) for user in range(arguments.users)]
    ideal = ideal_ber(
        loop.radios.channel(), arguments.modulation, **station | {"snr_db": arguments.snr}
    )
    bits, errors = (sum(user[name] for user in users) for name in ("bits", "bit_errors"))
    results = {
        **header(arguments),
        "users": users,
        "ber": errors / bits if bits else math.nan,
        "expected_ber": ideal(arguments.snr),
        "symbols_per_second": arguments.frames * loop.station.frame_length() / seconds,
    }
    hidden = ("ber_interval", "oldest_estimate")
    shown = table([{name: user[name] for name in user if name not in hidden} for user in users])
    overall = f"{results['ber']:.2e}" if bits else "no data"
    report(
        arguments, results, _SUMMARY.format(**results, run=arguments, table=shown, overall=overall)
    )
    if silent := [user for user in users if not user["bits"]]:
        names = ", ".join(str(user["user"]) for user in silent)
        unheard = math.isnan(silent[0]["snr_db"])
        cure = "raise --snr" if unheard else "send more --frames, or serve fewer --users"
        raise RuntimeError(f"user {names} received nothing; {cure}")
    return 0


def _describe(loop: Any, user: int) -> dict[str, Any]:
    terminal = loop.terminals[user]
    return {
        "user": user,
        "ber": terminal.ber(),
        "ber_interval": terminal.interval(),
        "bit_errors": terminal.bit_errors(),
        "bits": terminal.bits(),
        "frames": terminal.frames(),
        "lost_frames": terminal.lost_frames(),
        "carrier_offset": terminal.carrier_offset(),
        "snr_db": terminal.snr_db(),
        "estimate_age": loop.station.estimate_age(user, "mean"),
        "oldest_estimate": loop.station.estimate_age(user, "oldest"),
    }


_SUMMARY = """\
{run.algorithm}: {run.users} users, {run.antennas} antennas, {run.modulation}, {run.snr:g} dB
{table}
Offsets are in symbol rates, and ages in symbols.
BER   {overall}  ({expected_ber:.2e} with the true channel and perfect radios)
rate  {symbols_per_second:,.0f} symbols/s"""

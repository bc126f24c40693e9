# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the closed loop on simulated radios: sounding, feedback, precoding and synchronisation."""

import argparse
import math
import sys
from functools import partial
from typing import Any

from .._support.progress import progress_bar
from .._support.tables import table
from ..closed_loop.beacon import named_modulation
from ..closed_loop.status import slowness
from . import options, simulation
from .output import add_json, header, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 if a user received nothing."
    simulation.add_station(parser, "qpsk")
    add = partial(options.add, parser)
    add("--frames", options.count, 300, "to send; the first few only sound the channel")
    add("--symbol-rate", float, 0, "symbols a second to keep to; 0 runs as fast as it can")
    add_json(parser)
    simulation.add_radios(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..flowgraphs.testbed import ClosedLoop, SaturatedLoop

    named, station = named_modulation(arguments.modulation), simulation.precoder(arguments)
    sizes, radios = (arguments.users, arguments.antennas), simulation.radios(arguments)
    if named:
        loop = ClosedLoop(*sizes, named, arguments.frames, station, **radios)
    else:
        loop = SaturatedLoop(*sizes, arguments.frames, station, **radios)
    with progress_bar(arguments.frames, "frames") as bar:
        seconds = loop.run_to_end(lambda frames: bar.update(min(frames, bar.total) - bar.n))

    results, summary = _bit_errors(arguments, loop, station) if named else _goodput(loop)
    rate = arguments.frames * loop.station.frame_length() / seconds
    text = _REPORT.format(run=arguments, summary=summary, rate=rate)
    report(arguments, {**header(arguments), **results, "symbols_per_second": rate}, text)
    ends = {"base station": loop.station} | {
        f"user {n}": end for n, end in enumerate(loop.terminals)
    }
    for name, end in ends.items():
        for trouble in end.troubles():
            print(f"{name}: {options.flags_for_names(trouble)}", file=sys.stderr)
    if trouble := slowness(rate * seconds, seconds, arguments.symbol_rate):
        print(options.flags_for_names(trouble), file=sys.stderr)
    if silent := [user for user in results["users"] if not user["bits" if named else "packets"]]:
        names = ", ".join(str(user["user"]) for user in silent)
        unheard = math.isnan(silent[0]["snr_db"])
        cure = "raise --snr" if unheard else "send more --frames, or serve fewer --users"
        raise RuntimeError(f"user {names} received nothing; {cure}")
    return 0


def _bit_errors(
    arguments: argparse.Namespace, loop: Any, station: dict[str, Any]
) -> tuple[dict[str, Any], str]:
    from ..flowgraphs.testbed import ideal_ber

    users = [
        {
            "user": user,
            "ber": terminal.ber(),
            "ber_interval": terminal.interval(),
            "bit_errors": terminal.bit_errors(),
            "bits": terminal.bits(),
            **_reception(loop, user),
        }
        for user, terminal in enumerate(loop.terminals)
    ]
    ideal = ideal_ber(
        loop.radios.channel(), arguments.modulation, **station | {"snr_db": arguments.snr}
    )(arguments.snr)
    bits, errors = (sum(user[name] for user in users) for name in ("bits", "bit_errors"))
    summary = _BIT_ERRORS.format(
        table=_table(users, "ber_interval", "sinr_db"),
        ber=f"{errors / bits:.2e}" if bits else "no data",
        ideal=ideal,
    )
    ber = errors / bits if bits else math.nan
    return {"users": users, "ber": ber, "expected_ber": ideal}, summary


def _goodput(loop: Any) -> tuple[dict[str, Any], str]:
    users = [
        {
            "user": user,
            "goodput": loop.goodput(user),
            "packets": terminal.packets(),
            # A terminal learns of a loss only from a later frame.
            "lost_packets": max(terminal.lost_packets(), loop.station.lost_packets(user)),
            "scheme": terminal.scheme(),
            "damaged_frames": terminal.damaged_frames(),
            **_reception(loop, user),
        }
        for user, terminal in enumerate(loop.terminals)
    ]
    total, packets, lost = (
        sum(user[name] for user in users) for name in ("goodput", "packets", "lost_packets")
    )
    results = {
        "users": users,
        "goodput": total / len(users),
        "total_goodput": total,
        "packet_loss": lost / (packets + lost) if packets + lost else math.nan,
    }
    mean = f"{total / len(users):.2f} for each user, and {total:.2f} in all"
    summary = _GOODPUT.format(
        mean="no data" if math.isnan(total) else mean,
        table=_table(users, "carrier_offset", "frames", "lost_frames"),
        settled=loop.settled,
        loss=f"{lost} of {packets + lost} packets" if packets + lost else "no data",
    )
    return results, summary


def _reception(loop: Any, user: int) -> dict[str, Any]:
    terminal = loop.terminals[user]
    return {
        "frames": terminal.frames(),
        "lost_frames": terminal.lost_frames(),
        "carrier_offset": terminal.carrier_offset(),
        "snr_db": terminal.snr_db(),
        "sinr_db": terminal.sinr_db(),
        "estimate_age": loop.station.estimate_age(user, "mean"),
        "oldest_estimate": loop.station.estimate_age(user, "oldest"),
    }


def _table(users: list[dict[str, Any]], *hidden: str) -> str:
    hidden += ("oldest_estimate",)
    return table([{name: user[name] for name in user if name not in hidden} for user in users])


_REPORT = """\
{run.algorithm}: {run.users} users, {run.antennas} antennas, {run.modulation}, {run.snr:g} dB
{summary}
rate  {rate:,.0f} symbols/s"""
_BIT_ERRORS = """\
{table}
Offsets are in symbol rates, and ages in symbols.
BER   {ber}  ({ideal:.2e} with the true channel and perfect radios)"""
_GOODPUT = """\
{table}
Goodput is in bits for each symbol on the air, from frame {settled} on. Ages are in symbols.
A damaged frame's packets are sent again.
mean  {mean}
lost  {loss}"""

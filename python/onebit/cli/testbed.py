# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the closed loop on simulated radios: sounding, feedback, precoding and synchronisation."""

import argparse
import math
import sys
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from .._support.progress import progress_bar
from .._support.tables import table
from ..closed_loop.alarms import Alarm, slowness
from ..closed_loop.status import TerminalStatus
from ..closed_loop.status_text import TerminalText
from . import options, simulation, testbed_curves
from .output import add_json, header, report

_FRAMES = 300


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Several --algorithms or values of --snr give curves; after an interruption, the same "
        "command resumes. Otherwise the exit status is 1 if a user received nothing."
    )
    simulation.add_station(parser, "qpsk")
    options.add_algorithms(parser, simulation.USUAL_ALGORITHMS)
    add = partial(options.add, parser)
    meaning = (
        f"to send; the first few only sound the channel (default: {_FRAMES}; in each run of a "
        f"curve {testbed_curves.FRAMES}, or {testbed_curves.ADAPTIVE_FRAMES} on the adaptive link)"
    )
    parser.add_argument("--frames", type=options.count, help=meaning)
    meaning = (
        f"channels for each point of a curve, with a run each (default: {testbed_curves.DRAWS})"
    )
    parser.add_argument("--draws", type=options.count, help=meaning)
    meaning = "curves go to this name with .csv, .json, .png and .pdf (default: testbed)"
    parser.add_argument("--output", help=meaning)
    add("--symbol-rate", float, 0, "symbols a second to keep to; 0 runs as fast as it can")
    add_json(parser)
    simulation.add_radios(parser, options.values)


def run(arguments: argparse.Namespace) -> int:
    if arguments.algorithms:
        arguments.algorithms = options.algorithm_names(arguments.algorithms)
    if testbed_curves.is_wanted(arguments):
        return testbed_curves.run(arguments)
    (arguments.algorithm,) = arguments.algorithms or [None]
    arguments.snr = float(arguments.snr[0]) if arguments.snr else None
    if arguments.frames is None:
        arguments.frames = _FRAMES
    del arguments.algorithms, arguments.draws, arguments.output
    return _run_once(arguments)


def _run_once(arguments: argparse.Namespace) -> int:
    from ..blocks.runtime.faults import recent_warnings
    from ..flowgraphs.testbed import SaturatedLoop, WaveformLoop, loop_for

    radios = simulation.radios(arguments)
    precoder = simulation.precoder(arguments)
    station = simulation.transmitter(arguments, radios.pop("oversampling", 4), precoder)
    loop = loop_for(station, **radios)
    arguments.snr = loop.radios.snr_db()
    with progress_bar(arguments.frames, "frames") as bar:
        seconds = loop.run_to_end(lambda frames: bar.update(min(frames, bar.total) - bar.n))

    station_troubles = loop.station.troubles() + recent_warnings([loop.station])
    terminals = [terminal.snapshot() for terminal in loop.terminals]
    if isinstance(loop, SaturatedLoop):
        results, summary = _goodput(loop, terminals)
        silent = [status for status in terminals if not status.packets]
    elif isinstance(loop, WaveformLoop):
        results, summary = _waveform_errors(loop, terminals)
        silent = [status for status in terminals if not loop.error_db(status.user) < 0]
    else:
        results, summary = _bit_errors(arguments, loop, terminals, precoder)
        silent = [status for status in terminals if not status.bits]
    symbols = arguments.frames * loop.station.frame_length()
    rate = symbols / seconds
    text = _REPORT.format(run=arguments, summary=summary, rate=rate)
    report(arguments, {**header(arguments), **results, "symbols_per_second": rate}, text)

    _print_troubles("base station", station_troubles)
    for status in terminals:
        _print_troubles(f"user {status.user}", status.alarms)
    if warning := slowness(symbols, seconds, arguments.symbol_rate):
        print(options.flags_for_names(warning), file=sys.stderr)
    if silent:
        names = ", ".join(str(status.user) for status in silent)
        cure = (
            "send more --frames, or serve fewer --users" if silent[0].has_signal else "raise --snr"
        )
        raise RuntimeError(f"user {names} received nothing; {cure}")
    return 0


def _print_troubles(end: str, troubles: Iterable[Alarm | str]) -> None:
    for trouble in troubles:
        print(f"{end}: {options.flags_for_names(str(trouble))}", file=sys.stderr)


def _bit_errors(
    arguments: argparse.Namespace,
    loop: Any,
    terminals: list[TerminalStatus],
    precoder: dict[str, Any],
) -> tuple[dict[str, Any], str]:
    from ..flowgraphs.testbed import ideal_ber

    users = [
        {
            "user": status.user,
            "ber": block.ber(),
            "ber_interval": block.interval(),
            **_row(loop, status, "bit_errors", "bits"),
        }
        for block, status in zip(loop.terminals, terminals, strict=True)
    ]
    at_snr = precoder | {"snr_db": arguments.snr}
    ideal = ideal_ber(loop.radios.channel(), arguments.modulation, **at_snr)(arguments.snr)
    bits = sum(status.bits for status in terminals)
    errors = sum(status.bit_errors for status in terminals)
    ber = errors / bits if bits else math.nan
    summary = _BIT_ERRORS.format(
        table=_table(users, "ber_interval", "sinr_db"),
        ber=f"{ber:.2e}" if bits else "no data",
        ideal=ideal,
    )
    return {"users": users, "ber": ber, "expected_ber": ideal}, summary


def _goodput(loop: Any, terminals: list[TerminalStatus]) -> tuple[dict[str, Any], str]:
    totals = [_over_the_run(loop, status) for status in terminals]
    keys = ("user", "goodput", "packets", "lost_packets", "scheme", "damaged_frames")
    users = [_row(loop, status, *keys) for status in totals]
    goodput = sum(status.link.goodput for status in totals)
    lost = sum(status.lost_packets for status in totals)
    sent = lost + sum(status.packets for status in totals)
    results = {
        "users": users,
        "goodput": goodput / len(users),
        "total_goodput": goodput,
        "packet_loss": lost / sent if sent else math.nan,
    }
    mean = f"{goodput / len(users):.2f} for each user, and {goodput:.2f} in all"
    summary = _GOODPUT.format(
        mean="no data" if math.isnan(goodput) else mean,
        table=_table(users, "carrier_offset", "frames", "lost_frames"),
        settled=loop.settled,
        loss=f"{lost} of {sent} packets" if sent else "no data",
    )
    return results, summary


def _waveform_errors(loop: Any, terminals: list[TerminalStatus]) -> tuple[dict[str, Any], str]:
    users = [
        {
            "user": status.user,
            "error_db": loop.error_db(status.user),
            "samples": status.waveform.samples if status.waveform else 0,
            "lost_samples": status.waveform.lost_samples if status.waveform else 0,
            **_row(loop, status),
        }
        for status in terminals
    ]
    error_db = sum(user["error_db"] for user in users) / len(users)
    summary = _WAVEFORM_ERRORS.format(
        table=_table(users, "carrier_offset", "frames"),
        error="no data" if math.isnan(error_db) else f"{error_db:.1f} dB",
    )
    return {"users": users, "error_db": error_db}, summary


def _over_the_run(loop: Any, status: TerminalStatus) -> TerminalStatus:
    """Returns a terminal's status with the goodput and the losses of the whole run."""
    link = status.link._replace(goodput=loop.goodput(status.user))
    # A terminal learns of a loss only from a later frame.
    lost = max(status.lost_packets, loop.station.lost_packets(status.user))
    return replace(status, link=link, lost_packets=lost)


def _row(loop: Any, status: TerminalStatus, *first_keys: str) -> dict[str, Any]:
    keys = (*first_keys, "frames", "lost_frames", "carrier_offset", "snr_db", "sinr_db")
    return TerminalText(status).row(keys) | {
        "estimate_age": loop.station.estimate_age(status.user, "mean"),
        "oldest_estimate": loop.station.estimate_age(status.user, "oldest"),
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
_WAVEFORM_ERRORS = """\
{table}
The error is against Gaussian signals as they were sent, with no fitting. Ages are in symbols.
error {error}"""
_GOODPUT = """\
{table}
Goodput is in bits for each symbol on the air, from frame {settled} on. Ages are in symbols.
A damaged frame's packets are sent again.
mean  {mean}
lost  {loss}"""

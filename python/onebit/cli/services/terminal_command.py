# SPDX-License-Identifier: GPL-3.0-or-later
"""Run one user's terminal for the command station, or replay what one has recorded."""

import argparse
from functools import partial
from pathlib import Path

from ..._support import checks
from ..._support.addresses import Address
from ...closed_loop.beacon import USUAL_SYMBOL_RATE
from .. import options
from . import flags
from .supervisor import Supervisor

_RADIOS = ("simulated", "uhd", "soapy")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = flags.EPILOG
    add = partial(options.add, parser)
    meaning = "FILE replays a SigMF recording, and sends nothing back (default: simulated)"
    parser.add_argument("--radio", metavar="|".join([*_RADIOS, "FILE"]), help=meaning)
    add("--user", int, 0, "this terminal's number, from 0")
    add("--antennas", int, 8, "of the station")
    add("--station", None, "127.0.0.1:5560", "HOST:PORT, the station's host and its --port")
    add("--udp", None, 52100, "[HOST:]PORT, to which this user's datagrams are sent on")
    meaning = "keep the samples in a new SigMF recording; %%F-%%T stands for the date and time"
    parser.add_argument("--record", metavar="FILE", help=meaning)
    meaning = "likewise keep this user's waveform, from a station with --play"
    parser.add_argument("--record-waveform", metavar="FILE", help=meaning)
    flags.add_shared(
        parser,
        gain="(default: the middle of the radio's range)",
        symbol_rate="the station's; 0 replays as fast as it can",
    )
    parser.set_defaults(symbol_rate=None)  # A recording may know better.
    flags.add_radio(parser)


def run(arguments: argparse.Namespace) -> int:
    from ...flowgraphs.services.terminal_service import TerminalService

    if arguments.radio is None:
        flags.refuse_given(arguments, flags.add_radio, "is for a radio; add --radio uhd or soapy")
        arguments.radio = "simulated"
    is_replay = arguments.radio not in _RADIOS
    if is_replay and not _may_be_recording(Path(arguments.radio).expanduser()):
        checks.refuse("--radio", arguments.radio, f"{', '.join(_RADIOS)} or a SigMF recording")
    is_rate_given = bool(arguments.symbol_rate)
    if arguments.symbol_rate is None:
        arguments.symbol_rate = USUAL_SYMBOL_RATE
    radio = flags.radio(arguments) if arguments.radio in ("uhd", "soapy") else None
    station = Address.parse("--station", arguments.station)
    symbol_rate = checks.number("symbol_rate", arguments.symbol_rate, 0, 1e9)
    sample_rate = symbol_rate * arguments.oversampling

    supervisor = Supervisor(arguments)
    service = TerminalService(
        arguments.user,
        arguments.antennas,
        arguments.oversampling,
        None if is_replay else station,
        flags.key_file(arguments),
        Address.parse("--udp", arguments.udp),
        flags.tun(arguments),
        arguments.record_waveform,
    )
    if arguments.record is not None:
        service.record(arguments.record, arguments.frequency or 0.0)
    if radio:
        service.receive(arguments.radio, arguments.gain, **radio)
    elif is_replay:
        wanted = sample_rate or USUAL_SYMBOL_RATE * arguments.oversampling
        service.replay(arguments.radio, wanted, is_rate_given, bool(sample_rate), arguments.gain)
    else:
        service.simulate(station, arguments.gain)
    supervisor.run(service)
    if is_replay and not supervisor.was_stopped and not service.terminal.beacons():
        raise RuntimeError(
            f"found no beacon in {arguments.radio}; give the --antennas, --symbol-rate and "
            "--oversampling with which it was recorded"
        )
    return 0


def _may_be_recording(path: Path) -> bool:
    endings = ("", ".sigmf-meta", ".sigmf", ".sigmf-collection")
    return any(Path(f"{path}{ending}").is_file() for ending in endings)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a base station, on simulated radios or USRPs, for the command terminal."""

import argparse
from functools import partial

from ..._support.addresses import Address
from .. import options, simulation
from . import flags
from .supervisor import Supervisor


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = flags.EPILOG
    add = partial(options.add, parser)
    parser.add_argument("--radio", choices=["simulated", "uhd"], help="(default: simulated)")
    simulation.add_station(parser, "adaptive")
    meaning = "[HOST:]PORT for feedback; a host such as 0.0.0.0 needs --key-file"
    add("--port", None, 5560, meaning)
    add("--udp", None, 52000, "[HOST:]PORT; a datagram to this port plus k goes to user k")
    meaning = "write every sounding to a new HDF5 file; %%F-%%T stands for the date and time"
    parser.add_argument("--log-channels", metavar="FILE", help=meaning)
    flags.add_shared(
        parser,
        gain="of every channel (default: the lowest); in simulation it adds to --snr",
        symbol_rate="0 simulates as fast as it can",
    )
    parser.add_argument("--frames", type=options.count, help="end after so many (default: never)")
    meaning = "frames after which a waiting packet is dropped (default: 60 for IP, else never)"
    parser.add_argument("--max-wait", type=options.count, metavar="FRAMES", help=meaning)
    _add_usrps(parser)
    simulation.add_radios(parser)


def _add_usrps(parser: argparse.ArgumentParser) -> None:
    add = partial(options.add, flags.add_radio(parser))
    meaning = "internal, external or gpsdo; auto is external for several boards"
    add("--clock", str, "auto", meaning)
    add("--lead", float, 0.02, "seconds ahead of the air; more outlasts a stall but ages estimates")


def run(arguments: argparse.Namespace) -> int:
    from ...flowgraphs.services.station_service import StationService

    if arguments.radio is None:
        flags.refuse_given(arguments, _add_usrps, "is for a radio; add --radio uhd")
        arguments.radio = "simulated"
    if arguments.radio == "uhd":
        radio = flags.radio(arguments) | {"clock": arguments.clock, "lead": arguments.lead}
        flags.refuse_given(arguments, simulation.add_radios, "is for simulated radios; drop it")
    port = Address.parse("--port", arguments.port)

    supervisor = Supervisor(arguments)
    more = {"max_wait": arguments.max_wait} | simulation.precoder(arguments)
    service = StationService(
        simulation.transmitter(arguments, arguments.oversampling, more),
        port,
        flags.key_file(arguments),
        Address.parse("--udp", arguments.udp),
        flags.tun(arguments),
    )
    if arguments.log_channels is not None:
        frequency = arguments.frequency or 0.0
        service.log_channels(arguments.log_channels, arguments.symbol_rate, frequency)
    if arguments.radio == "uhd":
        service.transmit(gain=arguments.gain, **radio)
    else:
        service.simulate(arguments.gain, **simulation.radios(arguments))
    supervisor.run(service)
    return 0

# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a base station, on simulated radios, USRPs or one-bit hardware, for the command terminal."""

import argparse
from functools import partial

from ..._support.addresses import Address
from ...closed_loop.beacon import USUAL_SYMBOL_RATE
from ...closed_loop.payload_kinds import ADAPTIVE
from .. import options, simulation
from . import bits_flags, flags, play_flags
from .supervisor import Supervisor


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = flags.EPILOG
    add = partial(options.add, parser)
    meaning = "bits writes packed signs to the --device (default: simulated)"
    parser.add_argument("--radio", choices=["simulated", "uhd", "bits"], help=meaning)
    simulation.add_station(parser, ADAPTIVE)
    simulation.add_algorithm(parser)
    meaning = "send these SigMF recordings as waveforms, a channel to each user, and then end"
    parser.add_argument("--play", nargs="+", metavar="FILE", help=meaning)
    parser.add_argument("--repeat", action="store_true", help="play them again and again")
    meaning = "[HOST:]PORT for feedback; a host such as 0.0.0.0 needs --key-file"
    add("--port", None, 5560, meaning)
    add("--udp", None, 52000, "[HOST:]PORT; a datagram to this port plus k goes to user k")
    meaning = "write every sounding to a new HDF5 file; %%F-%%T stands for the date and time"
    parser.add_argument("--log-channels", metavar="FILE", help=meaning)
    flags.add_shared(
        parser,
        gain="of every channel (default: the lowest); in simulation it adds to --snr",
        symbol_rate="0 simulates as fast as it can, and gives bits as fast as they are read",
    )
    parser.set_defaults(users=None, modulation=None, symbol_rate=None)  # --play may know better.
    parser.add_argument("--frames", type=options.count, help="end after so many (default: never)")
    meaning = "frames after which a waiting packet is dropped (default: 60 for IP, else never)"
    parser.add_argument("--max-wait", type=options.count, metavar="FRAMES", help=meaning)
    _add_hardware(parser)
    simulation.add_radios(parser)


def _add_hardware(parser: argparse.ArgumentParser) -> None:
    group = flags.add_radio(parser, "; for bits, a FIFO, a device, or - for standard output")
    add = partial(options.add, group)
    meaning = "internal, external or gpsdo; auto is external for several boards"
    add("--clock", str, "auto", meaning)
    meaning = "seconds ahead of the air; more outlasts a stall but ages estimates"
    group.add_argument("--lead", type=float, help=f"{meaning} (default: 0.02, or 0.01 for bits)")
    add("--bitorder", str, "little", "little fills each byte from its lowest bit; or big")


def run(arguments: argparse.Namespace) -> int:
    from ...flowgraphs.services.station_service import StationService

    _refuse_other_radios_flags(arguments)
    player = play_flags.player_for(arguments)
    _fill_in_defaults(arguments)
    more = {"max_wait": arguments.max_wait} | simulation.precoder(arguments)
    oversampling = arguments.oversampling
    if arguments.radio == "uhd":
        radio = flags.radio(arguments) | flags.given(arguments, "clock", "lead")
    elif arguments.radio == "bits":
        radio = bits_flags.writer_settings(arguments)
        more["bare_signs"] = True
        oversampling = 1
    port = Address.parse("--port", arguments.port)

    supervisor = Supervisor(arguments)
    service = StationService(
        simulation.transmitter(arguments, oversampling, more), port, flags.key_file(arguments)
    )
    if player:
        service.play(player)
    else:
        service.carry_packets(Address.parse("--udp", arguments.udp), flags.tun(arguments))
    if arguments.log_channels is not None:
        frequency = arguments.frequency or 0.0
        service.log_channels(arguments.log_channels, arguments.symbol_rate, frequency)
    if arguments.radio == "uhd":
        service.transmit(gain=arguments.gain, **radio)
    elif arguments.radio == "bits":
        service.write_bits(**radio)
    else:
        service.simulate(arguments.gain, **simulation.radios(arguments))
    supervisor.run(service)
    return 0


def _refuse_other_radios_flags(arguments: argparse.Namespace) -> None:
    if arguments.radio is None:
        flags.refuse_given(arguments, _add_hardware, "is for a radio; add --radio uhd or bits")
        arguments.radio = "simulated"
    if arguments.radio == "simulated":
        return
    flags.refuse_given(arguments, simulation.add_radios, "is for simulated radios; drop it")
    foreign = {"uhd": ["bitorder"], "bits": ["clock", "connector", "lo_offset"]}[arguments.radio]
    cure = f"is not for --radio {arguments.radio}; drop it"
    flags.refuse_given(arguments, _add_hardware, cure, foreign)


def _fill_in_defaults(arguments: argparse.Namespace) -> None:
    usual = {"users": simulation.USERS, "modulation": ADAPTIVE, "symbol_rate": USUAL_SYMBOL_RATE}
    for name, value in usual.items():
        if getattr(arguments, name) is None:
            setattr(arguments, name, value)

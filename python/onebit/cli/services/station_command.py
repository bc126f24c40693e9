# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a base station, on simulated radios, USRPs or one-bit hardware, for the command terminal."""

import argparse
import math
import os
import stat
import sys
from functools import partial
from typing import TYPE_CHECKING, Any

from ..._support.addresses import Address
from ...closed_loop.beacon import USUAL_SYMBOL_RATE
from ...closed_loop.payload_kinds import ADAPTIVE, WAVEFORM_PAYLOAD, kind_for
from ...closed_loop.waveform.waveform_payload import SAMPLES_PER_SYMBOL
from ...phy.modulation import WAVEFORM
from ...precoders.registry import output_dac, split_options
from ...precoders.shared_options import DEFAULTS
from .. import options, simulation
from . import flags
from .supervisor import Supervisor

if TYPE_CHECKING:  # It needs GNU Radio, which --help does not.
    from ...flowgraphs.services.playback import recording_player

# The launcher has moved that output, so its usual paths lead elsewhere.
_STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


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
    player = _player(arguments)
    _fill_in_defaults(arguments, player)
    more = {"max_wait": arguments.max_wait} | simulation.precoder(arguments)
    oversampling = arguments.oversampling
    if arguments.radio == "uhd":
        radio = flags.radio(arguments) | _given(arguments, "clock", "lead")
    elif arguments.radio == "bits":
        radio = _one_bit_hardware(arguments)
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


def _player(arguments: argparse.Namespace) -> "recording_player | None":
    from ...flowgraphs.services.playback import recording_player

    modulation = arguments.modulation
    is_waveform = modulation is not None and kind_for(modulation) is WAVEFORM_PAYLOAD
    if not arguments.play:
        if is_waveform or arguments.repeat:
            raise ValueError("there is no waveform to send; name its recordings with --play")
        return None
    if (modulation is not None and not is_waveform) or arguments.tun is not None:
        raise ValueError("--play sends waveforms and no packets; drop --modulation and --tun")
    player = recording_player(arguments.play, arguments.repeat)
    if arguments.users not in (None, player.num_users):
        raise ValueError(
            f"--users is {arguments.users}, but --play has signals for {player.num_users}; "
            "give a recording for each user, or drop --users"
        )
    return player


def _fill_in_defaults(arguments: argparse.Namespace, player: "recording_player | None") -> None:
    if player:
        arguments.users = player.num_users
        arguments.modulation = WAVEFORM.name
        if player.sample_rate:
            arguments.symbol_rate = _symbol_rate_for(player.sample_rate, arguments)
    usual = {"users": simulation.USERS, "modulation": ADAPTIVE, "symbol_rate": USUAL_SYMBOL_RATE}
    for name, value in usual.items():
        if getattr(arguments, name) is None:
            setattr(arguments, name, value)


def _symbol_rate_for(sample_rate: float, arguments: argparse.Namespace) -> float:
    """Returns the link's rate. A recording is never resampled, so only one plays in real time."""
    fitting = sample_rate / SAMPLES_PER_SYMBOL
    given = arguments.symbol_rate
    advice = f"--symbol-rate {fitting:.10g} at both ends"
    if given is None:
        # A radio must not take up another bandwidth unasked.
        if arguments.radio != "simulated" and not math.isclose(fitting, USUAL_SYMBOL_RATE):
            raise ValueError(
                f"the recordings have {sample_rate:,.0f} samples a second; give {advice}"
            )
        return fitting
    if given and not math.isclose(given, fitting, rel_tol=1e-4):
        speed = f"{given / fitting:.3g} times their own speed"
        print(f"the recordings play at {speed}; for real time, give {advice}", file=sys.stderr)
    return given


def _one_bit_hardware(arguments: argparse.Namespace) -> dict[str, Any]:
    """Returns the arguments of `sign_writer`."""
    if not arguments.device:
        raise ValueError("--radio bits needs --device; give a FIFO, a device, or - for a pipe")
    if arguments.gain is not None:
        raise ValueError("--gain is not for --radio bits; drop it")
    precoder, shared = split_options(*options.algorithm(arguments.algorithm))
    if not output_dac(precoder, DEFAULTS.updated(shared)).is_one_bit:
        raise ValueError(
            f"{arguments.algorithm} is not for one-bit DACs; choose another --algorithm"
        )
    path = _device_path(arguments.device)
    return {"path": path} | _given(arguments, "symbol_rate", "lead", "bitorder")


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _device_path(device: str) -> str:
    """Returns a path to the device. If that is our output, the status moves to standard error."""
    if device not in _STANDARD_OUTPUT:
        return device
    output = sys.stdout.fileno()
    if not stat.S_ISFIFO(os.fstat(output).st_mode):
        raise ValueError(f"--device {device} is no pipe; follow the command with | and a reader")
    pipe = os.dup(output)
    os.dup2(sys.stderr.fileno(), output)
    return f"/dev/fd/{pipe}"

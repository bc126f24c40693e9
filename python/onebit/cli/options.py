# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments that several commands share."""

import argparse
import dataclasses
import importlib
import os
import re
import sys
from fractions import Fraction
from typing import Any

import numpy as np

from .._support.text import printable
from ..channels.files.load import read_channels
from ..channels.models import MODELS
from ..channels.stored import ChannelSet
from ..phy.settings import LinkSettings
from ..precoders.base import Precoder
from ..precoders.shared_options import SHARED_OPTIONS
from ..sweeps.axes import MAX_POINTS
from ..sweeps.labelled import label_of, parse_option

FADING = {
    "rician_factor": "power of the line of sight over that of the other paths",
    "correlation": "between neighbouring antennas, 0 to 1",
    "gain_spread_db": "range of the users' gains",
    "doppler": "largest Doppler shift times a block's duration; the estimate is a block old",
}
_FLAGS = {
    "num_users": "--users",
    "num_antennas": "--antennas",
    "num_threads": "--threads",
    "num_workers": "--workers",
    "num_taps": "--taps",
    "snr_db": "--snr",
    **{
        name: "--" + name.strip("`").replace("_", "-")
        for name in (
            "csi_error",
            "max_errors",
            "max_vectors",
            "rician_factor",
            "gain_spread_db",
            "delay_profile_db",
            "`delays`",
            "clean_bandwidth",
            "doppler_hz",
            "channel_log",
            "bitorder",
            "symbol_rate",
            "lo_offset",
            "`lead`",
            "key_file",
            "tun_network",
            "max_age",
            "max_wait",
            "`overwrite`",
            "`user`",
            "`oversampling`",
            "`pilots`",
            "`coherence`",
            "told_scale",
            "`max_bytes`",
            "max_bytes",
            "`variable`",
            "`axes`",
            "`output`",
            "`used`",
            "`blind`",
            "`amplifier`",
            "amplifier_backoff_db",
            "amplifier_smoothness",
            "`axis`",
        )
    },
}


def flags_for_names(message: str) -> str:
    """Rewrites a message about Python arguments in terms of the command line."""
    outside_file_names = rf"(?<![\w/.-])({'|'.join(_FLAGS)})(?![\w/-]|\.\w)"
    return re.sub(outside_file_names, lambda name: _FLAGS[name[0]], message)


def name_for_flag(flag: str) -> str:
    """Returns the Python argument that a flag stands for, given with or without its dashes."""
    bare = flag.lstrip("-").replace("_", "-")
    names = [name.strip("`") for name, own in _FLAGS.items() if own == f"--{bare}"]
    return names[0] if names else bare.replace("-", "_")


def count(text: str) -> int:
    """Reads an integer that may be written as 1e6."""
    if float(text) % 1 != 0:
        raise ValueError(text)
    return int(float(text))


def share(text: str) -> float:
    """Reads a number that may be written as 1/32."""
    try:
        return float(Fraction(text))
    except ZeroDivisionError:
        raise ValueError(text) from None


def _number(word: str) -> float:
    if word.isdecimal():  # A float would round a long seed.
        return int(word)
    return share(word) if "/" in word else float(word)


def values(text: str) -> list[float]:
    """Reads the numbers in "8,16,32", or in "FIRST:LAST:STEP" with both ends included."""
    if ":" not in text:
        found = list(map(_number, text.split(",")))
    else:
        first, last, step = [*map(float, text.split(":")), 1.0][:3]
        if not (step > 0 and last >= first):
            raise argparse.ArgumentTypeError(f"'{text}' must be FIRST:LAST:STEP, rising")
        if not (last - first) / step < MAX_POINTS:
            raise argparse.ArgumentTypeError(f"'{text}' must have at most {MAX_POINTS} values")
        found = np.arange(first, last + step * 1e-6, step).round(9).tolist()
    return [int(number) if number % 1 == 0 else number for number in found]


def numbers(text: str) -> float | list[float]:
    """Like `values`, but one number comes by itself."""
    first, *more = values(text)
    return [first, *more] if more else first


def algorithm(text: str, is_swept: bool = False) -> tuple[str | Precoder, dict[str, Any]]:
    """Reads "amp:effort=high", or "module.Class" for a Precoder in the working directory.

    If it `is_swept`, "step=1,2" gives a class its first value, and both to the sweep.
    """
    name, *written = text.split(":")
    settings = dict(map(parse_option, written))
    if "." not in name:
        return name, settings
    shared = {key: settings.pop(key) for key in SHARED_OPTIONS if key in settings}
    varied = {key: each for key, each in settings.items() if is_swept and type(each) is tuple}
    firsts = {key: each[0] for key, each in varied.items() if each}
    try:
        return imported(name)(**settings | firsts), shared | varied
    except (ImportError, AttributeError, TypeError) as fault:
        raise ValueError(f"cannot load {name}: {fault}; give module.Class of a Precoder") from None


def imported(name: str) -> Any:
    """Returns "module.member", whose module may be in the working directory."""
    module, _, member = name.rpartition(".")
    # In the environment as well, for worker processes.
    sys.path.append(os.getcwd())
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.getenv("PYTHONPATH"), os.getcwd()]))
    return getattr(importlib.import_module(module), member)


def algorithm_names(words: list[str]) -> list[str]:
    """Splits at commas, but not within an option's list of numbers."""
    return [name for word in words for name in re.split(r",(?![-.\d])", word) if name]


def labelled_algorithms(words: list[str], is_swept: bool = False) -> dict[str, Any]:
    """Labels each precoder with all its options, those of a user's own class too."""
    entries = {}
    for text in algorithm_names(words):
        precoder, settings = algorithm(text, is_swept)
        name = precoder.lower() if isinstance(precoder, str) else str(precoder.name)
        label = label_of(name, dict(map(parse_option, text.split(":")[1:])))
        if label in entries:
            raise ValueError(f"--algorithms has {label} twice; give each once")
        entries[label] = precoder, settings
    return entries


def add_algorithms(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--algorithms",
        "--algorithm",
        nargs="+",
        metavar="NAME[:OPTION=VALUE]",
        help=f"by spaces or commas; module.Class loads your own (default: {default})",
    )


def add(parser: Any, flag: str, kind: Any, default: Any, meaning: str) -> None:
    parser.add_argument(flag, type=kind, default=default, help=f"{meaning} (default: {default})")


def add_link_size(parser: argparse.ArgumentParser, more_modulations: str = "") -> None:
    add(parser, "--users", int, LinkSettings.num_users, "users served at once")
    add(parser, "--antennas", int, LinkSettings.num_antennas, "transmit antennas")
    add_signal(parser, more_modulations)


def add_modulation(parser: argparse.ArgumentParser, default: str, more: str = "") -> None:
    names = "bpsk, qpsk, 8psk ... 64psk, 16qam, 64qam, 256qam"
    add(parser, "--modulation", None, default, names + more)


def add_signal(
    parser: argparse.ArgumentParser, more_modulations: str = "", kind: Any = int
) -> None:
    default = LinkSettings()
    add_modulation(parser, default.modulation, more_modulations)
    add(parser, "--seed", kind, default.seed, "of labels, channels and noise")


def add_extensions(parser: argparse.ArgumentParser, kind: Any = None) -> None:
    """`kind` reads the numbers, where a command takes lists of them."""
    whole = kind or count
    meaning = "vectors, or OFDM symbols, for each channel"
    usual = "10; 100 where users find QAM's scale on one carrier; thousands for a waveform's echoes"
    parser.add_argument("--coherence", type=whole, help=f"{meaning} (default: {usual})")
    add(parser, "--phases", whole, LinkSettings.phases, "of the DACs: 4 is one bit; 8, 16, 32, 64")
    add(parser, "--bits", whole, LinkSettings.bits, "of the DACs, 1 to 8 for each of I and Q")
    add(parser, "--subcarriers", whole, LinkSettings.subcarriers, "of OFDM; 0 for a single carrier")
    meaning = "subcarriers that carry symbols, round a free centre (default: all)"
    parser.add_argument("--used", type=whole, metavar="COUNT", help=meaning)
    meaning = "for OFDM or a waveform; of a file's, keep the strongest so many (1 keeps all)"
    add(parser, "--taps", whole, LinkSettings.num_taps, meaning)
    meaning = "each tap's power, such as 0,-3,-9, or the fall from each to the next"
    parser.add_argument("--delay-profile-db", type=values, metavar="X", help=meaning)
    meaning = "of paths, in samples, such as 0,0.4,2.7; --delay-profile-db is then theirs"
    parser.add_argument("--delays", type=values, metavar="X", help=meaning)
    meaning = "at the head of each QAM block, from which users find its scale"
    add(parser, "--pilots", whole, 0, meaning)
    meaning = "users find QAM's scale from the data, as they do by default"
    parser.add_argument("--blind", action="store_true", help=meaning)
    meaning = "users are told QAM's scale, as no real ones are; it flatters short blocks"
    parser.add_argument("--told-scale", action="store_true", help=meaning)
    meaning = "the share of the sample rate that a waveform occupies"
    add(parser, "--bandwidth", kind or share, 1, meaning)
    meaning = "a wider share, within which each antenna keeps its own error low"
    parser.add_argument("--clean-bandwidth", type=kind or share, metavar="SHARE", help=meaning)


def link_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """Returns the arguments that a link and a sweep share, by their names in Python."""
    same_names = ["modulation", "coherence", "seed", "csi_error", "max_errors"]
    same_names += ["phases", "bits", "subcarriers", "used", "pilots", "blind", "told_scale"]
    same_names += ["bandwidth", "clean_bandwidth"]
    return {name: getattr(arguments, name) for name in same_names} | {
        "num_users": arguments.users,
        "num_antennas": arguments.antennas,
        "num_taps": arguments.taps,
    }


def add_execution(parser: argparse.ArgumentParser) -> None:
    add(parser, "--workers", int, 0, "local processes; 0 uses all cores")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")


def add_channel(parser: argparse.ArgumentParser, kind: Any = float, **meanings: str) -> None:
    group = parser.add_argument_group("channel model")
    group.add_argument("--model", choices=MODELS, help="(default: rayleigh)")
    for name, meaning in (FADING | meanings).items():
        group.add_argument("--" + name.replace("_", "-"), type=kind, metavar="X", help=meaning)

    group = parser.add_argument_group("channel file")
    group.add_argument(
        "--channel-file", metavar="FILE", help=".npy, .npz, .mat, .h5, CSV or raw complex64"
    )
    group.add_argument("--variable", help="the array's name, if the file has several")
    group.add_argument(
        "--axes", help="the stored axes in order, such as antennas,users,subcarriers,draws"
    )
    add(group, "--scaling", str, "set", "unit mean power for the whole set, each user, or none")
    add(group, "--max-bytes", count, 2**31, "refuse a file that needs more memory")


def channel_model(arguments: argparse.Namespace, num_users: Any, num_antennas: Any) -> Any:
    given = {name: value for name in FADING if (value := getattr(arguments, name)) is not None}
    profile = getattr(arguments, "delay_profile_db", None)
    if profile is not None:
        given["delay_profile_db"] = profile if len(profile) > 1 else profile[0]
    if getattr(arguments, "delays", None) is not None:
        given["delays"] = arguments.delays
    if arguments.channel_file is None:
        return dataclasses.replace(MODELS[arguments.model or "rayleigh"], **given)
    if given or arguments.model:
        raise ValueError("--channel-file replaces the channel model; give only one of the two")
    subcarriers = getattr(arguments, "subcarriers", 0)
    stored = read_channels(
        arguments.channel_file,
        num_antennas,
        num_users,
        arguments.variable,
        arguments.axes,
        arguments.max_bytes,
        causal=not np.any(subcarriers),
    )
    for count in set(np.ravel(subcarriers).tolist()) & set(stored.presumed_draws) - {0, 1}:
        raise ValueError(
            f"{arguments.channel_file}: {stored.layout}, but its axis of {count} may be "
            "frequencies; set `axes`, with 'subcarriers' or 'draws' in that place"
        )
    taps = getattr(arguments, "taps", 1)
    channels = ChannelSet(stored.channels, arguments.scaling, None if taps == 1 else taps)
    summary = "; ".join([stored.layout, channels.describe(num_users), *stored.remarks])
    print(printable(f"{arguments.channel_file}: {flags_for_names(summary)}"), file=sys.stderr)
    return channels

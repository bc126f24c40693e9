# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure BER, rates or distortion against any setting, for several precoders."""

import argparse
from functools import partial

from ..phy.modulation import get_modulation_or_waveform
from ..sweeps.axes import is_several
from ..sweeps.runner import DEFAULT_SNRS, sweep
from ..sweeps.storage import files_of
from . import amplifier_flags, options
from .output import add_json, report_sweep, spare_input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Any number may have several values, as a list (8,16,32) or as FIRST:LAST:STEP, and a "
        "precoder's option as a list (fit:backoff_db=3,5,7). A second such setting gives a family "
        "of curves. After an interruption, the same command resumes."
    )
    usual = "nl1p for PSK, and amp or zf beside it; amp and zf for QAM; else fit and zf"
    options.add_algorithms(parser, usual)
    add = partial(options.add, parser)
    parser.add_argument("--snr", type=options.values, help="in dB (default: 0:20:2, or 15)")
    add("--users", options.values, "32", "users served at once")
    add("--antennas", options.values, "128", "transmit antennas")
    add("--csi-error", options.values, "0", "share of the estimate that is error, 0 to 1")
    options.add_signal(parser, ", or waveform for Gaussian signals", options.numbers)
    options.add_extensions(parser, options.numbers)
    meaning = "which of two varied settings runs along the curves (default: snr, or the longer)"
    parser.add_argument("--axis", metavar="NAME", help=meaning)
    add("--max-errors", options.count, 1000, "stop once every SNR has this many; 0 never does")
    add("--max-vectors", options.count, 10_000, "or after this many symbol vectors")
    add("--output", str, "ber", "results go to this name with .csv, .json, .png and .pdf")
    options.add_execution(parser)
    add_json(parser)
    amplifier_flags.add(parser, options.numbers)
    options.add_channel(parser, options.numbers)


def run(arguments: argparse.Namespace) -> int:
    spare_input(arguments, files_of(arguments.output))
    written = arguments.algorithms or _default_algorithms(arguments)
    algorithms = options.labelled_algorithms(written, is_swept=True)
    # The sweep sets these in the model and the amplifier, point by point.
    names = [*options.FADING, *(f"amplifier_{name}" for name in amplifier_flags.RAPP)]
    lists = {name: value for name in names if is_several(value := getattr(arguments, name))}
    firsts = argparse.Namespace(**vars(arguments) | {name: lists[name][0] for name in lists})
    settings = options.link_settings(arguments) | lists
    of_precoders = [value for _, own in algorithms.values() for value in own.values()]
    is_varied = any(is_several(each) and each[1:] for each in [*settings.values(), *of_precoders])
    result = sweep(
        algorithms,
        **settings,
        snr_db=arguments.snr or (15 if is_varied else DEFAULT_SNRS),
        model=options.channel_model(firsts, max(arguments.users), max(arguments.antennas)),
        amplifier=amplifier_flags.amplifier(firsts),
        axis=_axis(arguments),
        max_vectors=arguments.max_vectors,
        output=arguments.output,
        overwrite=arguments.overwrite,
        num_workers=arguments.workers,
        scheduler=arguments.scheduler,
    )
    report_sweep(arguments, result, arguments.output)
    return 0


def _axis(arguments: argparse.Namespace) -> str | None:
    axis = None if arguments.axis is None else options.name_for_flag(arguments.axis)
    if not is_several(arguments.used):
        return axis
    if axis not in (None, "used"):
        raise ValueError("several values of --used must run along the curves; drop --axis")
    return "used"


def _default_algorithms(arguments: argparse.Namespace) -> list[str]:
    modulation = get_modulation_or_waveform(arguments.modulation)
    if modulation.is_waveform or arguments.bits != 1:
        return ["fit", "zf"]
    if modulation.is_qam:
        return ["amp", "zf"]
    is_extended = arguments.subcarriers or arguments.phases != 4
    return ["nl1p", "zf" if is_extended else "amp"]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure BER against SNR, users, antennas or CSI error, for several precoders."""

import argparse
from functools import partial

from ..phy.modulation import get_modulation
from ..phy.transmitter.dac import dac_with
from ..sweeps.runner import DEFAULT_SNRS, sweep
from ..sweeps.storage import files_of
from . import options
from .output import add_json, report_sweep, spare_input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "One of --snr, --users, --antennas and --csi-error may have several values, as a list "
        "(8,16,32) or as FIRST:LAST:STEP. After an interruption, the same command resumes."
    )
    options.add_algorithms(parser, "nl1p for PSK, and amp or zf beside it; amp and zf for QAM")
    add = partial(options.add, parser)
    parser.add_argument("--snr", type=options.values, help="in dB (default: 0:20:2, or 15)")
    add("--users", options.values, "32", "users served at once")
    add("--antennas", options.values, "128", "transmit antennas")
    add("--csi-error", options.values, "0", "share of the estimate that is error, 0 to 1")
    options.add_signal(parser)
    options.add_extensions(parser)
    add("--max-errors", options.count, 1000, "stop once every SNR has this many; 0 never does")
    add("--max-vectors", options.count, 10_000, "or after this many symbol vectors")
    add("--output", str, "ber", "results go to this name with .csv, .json, .png and .pdf")
    options.add_execution(parser)
    add_json(parser)
    options.add_channel(parser)


def run(arguments: argparse.Namespace) -> int:
    varied = max(map(len, (arguments.users, arguments.antennas, arguments.csi_error))) > 1
    words = arguments.algorithms or _default_algorithms(arguments)
    spare_input(arguments, files_of(arguments.output))
    result = sweep(
        options.labelled_algorithms(words),
        **options.link_settings(arguments),
        snr_db=arguments.snr or (15 if varied else DEFAULT_SNRS),
        model=options.channel_model(arguments, max(arguments.users), max(arguments.antennas)),
        max_vectors=arguments.max_vectors,
        output=arguments.output,
        overwrite=arguments.overwrite,
        num_workers=arguments.workers,
        scheduler=arguments.scheduler,
    )
    report_sweep(arguments, result, arguments.output)
    return 0


def _default_algorithms(arguments: argparse.Namespace) -> list[str]:
    if get_modulation(arguments.modulation).is_qam:
        return ["amp", "zf"]
    is_extended = arguments.subcarriers or not dac_with(arguments.phases).is_one_bit
    return ["nl1p", "zf" if is_extended else "amp"]

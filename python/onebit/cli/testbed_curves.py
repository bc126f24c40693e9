# SPDX-License-Identifier: GPL-3.0-or-later
"""The command `testbed` for several precoders or SNRs."""

import argparse
from dataclasses import replace

from .._support import checks
from ..closed_loop.payload_kinds import ADAPTIVE_PAYLOAD, kind_for
from ..sweeps.labelled import LabelledPrecoder
from ..sweeps.storage import files_of
from . import options, simulation
from .output import report_sweep, spare_input

DRAWS = 10
# For each run. The adaptive link takes a while to find its rates.
FRAMES = 50
ADAPTIVE_FRAMES = 200
_MAX_DRAWS = 1000


def is_wanted(arguments: argparse.Namespace) -> bool:
    has_several = len(arguments.algorithms or ()) > 1 or len(arguments.snr or ()) > 1
    return has_several or arguments.output is not None or arguments.draws is not None


def run(arguments: argparse.Namespace) -> int:
    from ..blocks.closed_loop.simulated_radios import simulated_radios
    from ..flowgraphs.loop_sweep import LoopSweep

    kind = kind_for(arguments.modulation)
    output = arguments.output or "testbed"
    spare_input(arguments, files_of(output))
    entries = options.labelled_algorithms(arguments.algorithms or [kind.default_algorithm])
    if arguments.frames is None:
        arguments.frames = ADAPTIVE_FRAMES if kind is ADAPTIVE_PAYLOAD else FRAMES
    snrs_db = arguments.snr
    arguments.snr = None
    radios = simulation.radios(arguments)
    station = simulation.transmitter(arguments, radios.pop("oversampling", 4), {})
    if snrs_db is None:
        snrs_db = [simulated_radios(arguments.users, arguments.antennas, **radios).snr_db()]
    if len(set(snrs_db)) < len(snrs_db):
        checks.refuse("snr_db", snrs_db, "distinct values")
    draws = arguments.draws
    if draws is None:
        draws = DRAWS if arguments.channel_log is None else 1  # A log is one walk.

    precoders = tuple(LabelledPrecoder.of(entry, label) for label, entry in entries.items())
    for labelled in precoders:
        for name, values in labelled.lists().items():
            checks.refuse(name, values, "one value; name the precoder for each")

    sweep = LoopSweep(
        precoders,
        tuple(checks.number("snr_db", snr_db, -600, 600) for snr_db in snrs_db),
        checks.integer("--draws", draws, 1, _MAX_DRAWS),
        replace(station, modulation=arguments.modulation.lower()),
        radios,
    )
    result = sweep.run(output, arguments.overwrite)
    report_sweep(arguments, result, output)
    if all(row[result.measure] is None for row in result.rows):
        raise RuntimeError("no user received anything; raise --snr, or send more --frames")
    return 0

# SPDX-License-Identifier: GPL-3.0-or-later
"""Time the C++ precoders against the plain baseline, on arrays and in flowgraphs."""

import argparse
import dataclasses
import io
from pathlib import Path

from onebit_launcher.diagnosis import needs_gnuradio
from threadpoolctl import threadpool_limits

from .. import _no_blocks, instruction_set
from .._support import checks
from .._support.progress import progress_bar
from .._support.tables import table
from ..phy.batch import USUAL_COHERENCE
from ..phy.modulation import get_psk
from ..studies.benchmark import extensions, solvers, waveforms, wideband
from ..studies.benchmark.timing import Workload
from . import options
from .output import VERSIONS, add_json, output_file, report, write_output

_SECTIONS = {
    "speed": solvers.speed,
    "errors": solvers.errors,
    "growth": solvers.growth,
    "extensions": extensions.extensions,
    "taps": extensions.long_channels,
    "small": extensions.small_links,
    "waveforms": waveforms.waveforms,
    "bits": waveforms.more_bits,
    "echoes": wideband.echoes,
    "oversampling": wideband.oversampling,
}
# Every precoder solves a whole block in each round, the slowest too.
_MAX_COHERENCE = 2**14
_STREAM_SECTIONS = ("flowgraph", "streams", "loop", "memory")
if not _no_blocks:
    from ..flowgraphs import benchmark, loop_benchmark

    _SECTIONS |= {
        "flowgraph": benchmark.rates,
        "streams": benchmark.waveform_rates,
        "loop": loop_benchmark.loop,
        "memory": benchmark.memory,
    }


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_link_size(parser)
    options.add(parser, "--coherence", options.count, USUAL_COHERENCE, "vectors for each channel")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=dict.fromkeys([*_SECTIONS, *_STREAM_SECTIONS]),
        default=list(_SECTIONS),
        help="sections to run",
    )
    parser.add_argument("--quick", action="store_true", help="one short round: rough figures")
    parser.add_argument(
        "--plot", type=_picture_file, metavar="FILE", help="draw error rate against time per vector"
    )
    add_json(parser)


def _picture_file(text: str) -> Path:
    from matplotlib.backend_bases import FigureCanvasBase  # Slow to import.

    if Path(text).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise argparse.ArgumentTypeError(f"end '{text}' with a picture's type, such as .png")
    return output_file(text)


def run(arguments: argparse.Namespace) -> int:
    workload = Workload(
        checks.users(arguments.users),
        checks.antennas(arguments.antennas),
        get_psk(arguments.modulation, "QAM and waveforms have sections of their own").name,
        checks.integer("coherence", arguments.coherence, 1, _MAX_COHERENCE),
        arguments.seed,
    )
    seconds, rounds = (0.02, 1) if arguments.quick else (0.15, 7)
    if arguments.plot and "errors" not in arguments.only:
        raise ValueError("--plot draws the section 'errors': add it to --only")
    for name in set(arguments.only) - _SECTIONS.keys():
        raise needs_gnuradio(f"the section '{name}'", _no_blocks)
    sections = {}
    arguments.only = list(dict.fromkeys(arguments.only))
    with threadpool_limits(1), progress_bar(len(arguments.only), "sections") as bar:
        for name in arguments.only:
            sections[name] = _SECTIONS[name](workload, seconds, rounds)
            bar.update()

    results = {
        **VERSIONS,
        "instruction_set": instruction_set(),
        "workload": dataclasses.asdict(workload),
        **sections,
    }
    heading = (
        f"{workload.num_users} users, {workload.num_antennas} antennas, {workload.modulation}, "
        f"Rayleigh fading; best of {rounds}"
    )
    tables = [f"{_SECTIONS[name].__doc__}\n{table(rows)}" for name, rows in sections.items()]
    report(arguments, results, "\n\n".join([heading, *tables]))
    if arguments.plot:
        from ..studies.benchmark.plot import tradeoff_figure  # Matplotlib is slow to import.

        figure = tradeoff_figure(sections["errors"], heading.partition(";")[0])
        picture = io.BytesIO()
        figure.savefig(picture, format=arguments.plot.suffix[1:], dpi=130)
        write_output(arguments, arguments.plot, picture.getvalue())
    return 0

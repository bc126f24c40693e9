# SPDX-License-Identifier: GPL-3.0-or-later
"""Repeat the studies of the NL1P paper's Section VI, with amp beside them, and check its claims."""

import argparse
import sys
import textwrap
from functools import partial
from pathlib import Path

from .._support import checks
from .._support.text import printable
from . import options
from .output import VERSIONS, add_overwrite


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "After an interruption, the same command resumes."
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--quick", action="store_true", help="60 vectors a point: a few minutes")
    meaning = "symbol vectors for each point; the default is the paper's, and takes hours"
    options.add(size, "--vectors", options.count, 10_000, meaning)
    options.add(parser, "--output", Path, Path("paper"), "folder for plots, sweeps and the report")
    add_overwrite(parser)
    options.add(parser, "--seed", int, 0, "of labels, channels and noise")
    options.add_execution(parser)


def run(arguments: argparse.Namespace) -> int:
    # Matplotlib is slow to import.
    from ..studies.benchmark.cpu_time import cpu_times, matrix_products
    from ..studies.benchmark.plot import cpu_time_figure
    from ..studies.claims import check_claims
    from ..studies.paper import STUDIES, open_folder, run_study

    say = partial(print, file=sys.stderr)
    vectors = 60 if arguments.quick else checks.integer("vectors", arguments.vectors, 1)
    execution = {"num_workers": arguments.workers, "scheduler": arguments.scheduler}
    with open_folder(arguments.output, arguments.overwrite) as folder:
        studies = {
            study.name: run_study(study, folder, vectors, say, seed=arguments.seed, **execution)
            for study in STUDIES
        }
        say("cpu-time")
        timed, rounds = (3, 1) if vectors < 500 else (8, 3)
        times = cpu_times(timed, rounds, arguments.seed)
        folder.save_figure(cpu_time_figure(times), "cpu-time")
        claims = check_claims(studies, times, matrix_products(timed * rounds, arguments.seed))
        settings = {**VERSIONS, "vectors": vectors, "seed": arguments.seed}
        folder.save_report(settings | {"claims": claims, "cpu_times": times})
    for claim in claims:
        print(f"{claim['holds']:>3}  {claim['claim']}")
        print(textwrap.indent(claim["measured"], " " * 5))
    if vectors < 1000:
        print(f"\nWith {vectors} vectors a point, close verdicts can go either way.")
    say(f"wrote the plots and report.json to {printable(arguments.output)}")
    return 0

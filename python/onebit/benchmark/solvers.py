# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of the solvers on arrays."""

import dataclasses
import os
import time
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _native
from .._batch import Batch
from ..metrics import safety_margin
from ..precoders.plain import PlainNl1p
from ..precoders.registry import get_precoder, make_solver
from .timing import Contender, Row, Workload, best_of, instruction_set

BASELINE = Contender("baseline", PlainNl1p())
CONTENDERS = (Contender("nl1p", "nl1p"), Contender("anl1p", "anl1p"))


class _Case(NamedTuple):
    contender: Contender
    batch: Batch
    threads: int
    instructions: str

    def time(self) -> float:
        with instruction_set(self.instructions):
            return self.contender.seconds_per_vector(self.batch, self.threads)


def speed(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """Every C++ precoder beside the plain baseline."""
    active = _native.instruction_set()
    one_each = dataclasses.replace(workload, coherence=1)
    variants = [(workload, 1, active), (one_each, 1, active)]
    if (cores := len(os.sched_getaffinity(0))) > 1:
        variants.append((workload, cores, active))
    if active == "avx512":
        variants.append((workload, 1, "avx2"))

    cases = [_Case(BASELINE, one_each.draw(3), 1, active)]
    for contender in CONTENDERS:
        vectors = contender.vectors_in(seconds, workload)
        cases += [_Case(contender, load.draw(vectors), *rest) for load, *rest in variants]
    times = best_of(rounds, {index: case.time for index, case in enumerate(cases)})

    rows = []
    for index, case in enumerate(cases):
        with instruction_set(case.instructions):
            latencies, margin = _vector_by_vector(case.contender, case.batch)
        alone = case.threads == 1
        rows.append(
            {
                "precoder": case.contender.label,
                "coherence": case.batch.symbols.shape[1],
                "threads": case.threads,
                "instruction_set": "numpy" if case.contender is BASELINE else case.instructions,
                "mean_us": times[index] * 1e6,
                "speedup": times[0] / times[index],
                "median_us": float(np.median(latencies)) * 1e6 if alone else None,
                "p99_us": float(np.percentile(latencies, 99)) * 1e6 if alone else None,
                "margin": margin,
            }
        )
    return rows


def _vector_by_vector(contender: Contender, batch: Batch) -> tuple[list[float], float]:
    """The time of each vector when it is solved alone, and the mean margin."""
    precoder = get_precoder(contender.algorithm, **contender.options)
    solver, link = make_solver(precoder, batch.modulation, 1), batch.format
    latencies, margins = [], []
    for channel, block in zip(batch.channels[:, None], batch.symbols, strict=True):
        for symbols in block[:, None, None]:
            started = time.perf_counter()
            antennas = solver.solve(link, channel, symbols)
            latencies.append(time.perf_counter() - started)
            margins.append(safety_margin(channel, symbols, antennas, batch.modulation))
    return latencies, float(np.mean(margins))


def growth(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """The cost of an iteration for each channel entry, as the link grows."""
    iterations = 100
    fixed_length = {"max_stages": 1, "max_iterations": iterations, "tolerance": 0}
    nl1p = Contender("nl1p", "nl1p", fixed_length)
    sizes = [(8, 64), (16, 128), (32, 128), (32, 512), (64, 256), (64, 512), (128, 1024)]
    timers = {}
    for users, antennas in sizes:
        load = dataclasses.replace(workload, num_users=users, num_antennas=antennas)
        batch = load.draw(nl1p.vectors_in(seconds / 2, load))
        timers[users, antennas] = partial(nl1p.seconds_per_vector, batch)
    return [
        {
            "users": users,
            "antennas": antennas,
            "nl1p_iteration_us": taken / iterations * 1e6,
            "nl1p_ps_per_entry": taken / iterations / (users * antennas) * 1e12,
        }
        for (users, antennas), taken in best_of(rounds, timers).items()
    ]

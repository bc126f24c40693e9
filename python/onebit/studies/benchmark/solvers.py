# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of the solvers on arrays."""

import dataclasses
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy  # Its optimize is slow to import, and so loads at the first use.

from ... import _native
from ...phy.batch import Batch
from ...phy.measurement.metrics import expected_ber, safety_margin
from ...phy.transmission import propagate
from ...precoders.plain import PlainNl1p
from ...precoders.registry import make_solver, split_options
from ...precoders.shared_options import DEFAULTS
from .timing import Row, TimedPrecoder, Workload, best_of, instruction_set

BASELINE = TimedPrecoder("baseline", PlainNl1p())
TIMED_PRECODERS = (
    TimedPrecoder("nl1p", "nl1p"),
    TimedPrecoder("anl1p", "anl1p"),
    TimedPrecoder("nl1p, polished", "nl1p", {"polish": True}),
    TimedPrecoder("fit", "fit"),
    TimedPrecoder("amp, low effort", "amp", {"effort": "low"}),
    TimedPrecoder("amp", "amp"),
    TimedPrecoder("amp, high effort", "amp", {"effort": "high"}),
    TimedPrecoder("amp, highest effort", "amp", {"effort": "highest", "snr_db": 16}),
)
COHERENCES = (1, 10, 100)


class _Case(NamedTuple):
    timed: TimedPrecoder
    batch: Batch
    threads: int
    instructions: str

    def time(self) -> float:
        with instruction_set(self.instructions):
            return self.timed.seconds_per_vector(self.batch, self.threads)


def baseline_timer() -> Callable[[], float]:
    """Returns a function that times the plain baseline at its standard size, 32 x 128."""
    return partial(BASELINE.seconds_per_vector, Workload(coherence=1).draw(3))


def speed(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """The time of every C++ precoder, beside the plain baseline."""
    active = _native.instruction_set()
    one_each = dataclasses.replace(workload, coherence=1)
    variants = [(load, 1, active) for load in dict.fromkeys([workload, one_each])]
    cores = _native.available_cores()
    if cores > 1:
        variants.append((workload, cores, active))
    if active == "avx512":
        variants.append((workload, 1, "avx2"))

    cases = [_Case(BASELINE, one_each.draw(3), 1, active)]
    for timed in TIMED_PRECODERS:
        vectors = timed.vectors_in(seconds, workload)
        cases += [
            _Case(timed, load.draw(vectors), threads, name) for load, threads, name in variants
        ]
    times = best_of(rounds, {index: case.time for index, case in enumerate(cases)})

    rows = []
    for index, case in enumerate(cases):
        with instruction_set(case.instructions):
            latencies, margin = _vector_by_vector(case.timed, case.batch)
        alone = case.threads == 1
        rows.append(
            {
                "precoder": case.timed.label,
                "coherence": case.batch.symbols.shape[1],
                "threads": case.threads,
                "instruction_set": "numpy" if case.timed is BASELINE else case.instructions,
                "mean_us": times[index] * 1e6,
                "speedup": times[0] / times[index],
                "median_us": float(np.median(latencies)) * 1e6 if alone else None,
                "p99_us": float(np.percentile(latencies, 99)) * 1e6 if alone else None,
                "margin": margin,
            }
        )
    return rows


def _vector_by_vector(timed: TimedPrecoder, batch: Batch) -> tuple[list[float], float]:
    """Returns the time of each vector when it is solved alone, and the mean margin."""
    precoder, shared = split_options(timed.algorithm, timed.options)
    solver = make_solver(
        precoder, batch.signal, batch.channels.shape[2], 1, DEFAULTS.updated(shared)
    )
    link = batch.link
    latencies = []
    margins = []
    for channel, block in zip(batch.channels[:, None], batch.symbols, strict=True):
        for symbols in block[:, None, None]:
            started = time.perf_counter()
            antennas = solver.solve(link, channel, symbols)
            latencies.append(time.perf_counter() - started)
            margins.append(safety_margin(channel, symbols, antennas, batch.signal.modulation))
    return latencies, float(np.mean(margins))


def errors(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """Error rates, averaged over the noise analytically, beside the time for each coherence."""
    # A new channel for each vector: the same mean, from a far steadier sample.
    sample = dataclasses.replace(workload, coherence=1).draw(round(3000 * seconds * rounds))
    timers: dict[Any, Callable[[], float]] = {"product": partial(_time_product, sample)}
    for timed in TIMED_PRECODERS:
        vectors = timed.vectors_in(seconds / 2, workload)
        for coherence in {workload.coherence, *COHERENCES}:
            batch = dataclasses.replace(workload, coherence=coherence).draw(vectors)
            timers[timed.label, coherence] = partial(timed.seconds_per_vector, batch)
    times = best_of(rounds, timers)
    rows = []
    for timed in TIMED_PRECODERS:
        antennas = timed.precode(sample, num_threads=0)
        ber = partial(expected_ber, sample.channels, sample.symbols, antennas, workload.modulation)
        rows.append(
            {
                "precoder": timed.label,
                "vectors": len(antennas),
                "mean_us": times[timed.label, workload.coherence] * 1e6,
                **{f"us_at_{each}": times[timed.label, each] * 1e6 for each in COHERENCES},
                "products": times[timed.label, COHERENCES[-1]] / times["product"],
                "ber_at_15_db": ber(15),
                "ber_at_20_db": ber(20),
                "snr_db_for_1e-4": snr_for(1e-4, ber),
            }
        )
    return rows


def _time_product(batch: Batch) -> float:
    """Times H by one vector, with H in the cache: the least that any precoder needs."""
    vectors = np.ones((500, batch.channels.shape[2]), dtype=np.complex64)
    propagate(batch.channels[0], vectors)
    started = time.perf_counter()
    propagate(batch.channels[0], vectors)
    return (time.perf_counter() - started) / len(vectors)


def snr_for(target: float, ber: Callable[[float], float]) -> float | None:
    """Returns the SNR in dB at which `ber` meets the target, or None if its floor lies above."""
    if ber(60) > target:
        return None
    return scipy.optimize.brentq(lambda snr: np.log(ber(snr) / target + 1e-9), -40, 60, xtol=0.002)


def growth(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """The time of an NL1P iteration and an amp vector as the link grows, and per entry of H."""
    one_stage = {"max_stages": 1, "tolerance": 0, "retry": False}
    short, long = (
        TimedPrecoder("nl1p", "nl1p", one_stage | {"max_iterations": count}) for count in (1, 301)
    )
    sizes = [(8, 64), (16, 128), (32, 128), (32, 512), (64, 256), (64, 512), (128, 1024)]
    amp = TimedPrecoder("amp", "amp")
    timers = {}
    for size in sizes:
        load = dataclasses.replace(workload, num_users=size[0], num_antennas=size[1])
        vectors = round(seconds * 4e6 / (size[0] * size[1]))
        batch = load.draw(vectors)
        timers[size, "short"] = partial(short.seconds_per_vector, batch)
        timers[size, "long"] = partial(long.seconds_per_vector, batch)
        # On as few vectors, amp's start would count for a quarter of its time.
        timers[size, "amp"] = partial(amp.seconds_per_vector, load.draw(20 * vectors))
    times = best_of(rounds, timers)

    rows = []
    for size in sizes:
        users, antennas = size
        iteration = (times[size, "long"] - times[size, "short"]) / 300
        rows.append(
            {
                "users": users,
                "antennas": antennas,
                "iteration_us": iteration * 1e6,
                "iteration_ns_per_entry": iteration * 1e9 / (users * antennas),
                "amp_us": times[size, "amp"] * 1e6,
                "amp_ns_per_entry": times[size, "amp"] * 1e9 / (users * antennas),
            }
        )
    return rows

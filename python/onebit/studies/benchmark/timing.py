# SPDX-License-Identifier: GPL-3.0-or-later
"""The workload and the stopwatch that the benchmarks share."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from ... import _native
from ..._support.random import Purpose, complex_normal, generator
from ...phy.batch import Batch
from ...phy.modulation import get_modulation_or_waveform
from ...precoders.registry import precode

Key = TypeVar("Key")
Row = dict[str, Any]


@dataclass(frozen=True)
class Workload:
    num_users: int = 32
    num_antennas: int = 128
    modulation: str = "8psk"
    coherence: int = 10
    seed: int = 0

    def draw(self, vectors: int, subcarriers: int = 0, num_taps: int = 1) -> Batch:
        """Draws Rayleigh channels and random symbols: about `vectors`, in whole blocks."""
        length = subcarriers or self.coherence
        blocks = max(1, vectors // length)
        modulation = get_modulation_or_waveform(self.modulation)
        taps = [num_taps] if subcarriers else []
        shape = (blocks, *taps, self.num_users, self.num_antennas)
        rng = generator(self.seed, Purpose.LABELS)
        size = (blocks, length, self.num_users)
        if modulation.is_waveform:
            symbols = complex_normal(rng, size)
        else:
            symbols = modulation.map(rng.integers(modulation.order, size=size))
        channels = complex_normal(generator(self.seed, Purpose.CHANNEL), shape)
        channels /= np.float32(math.sqrt(num_taps if subcarriers else 1))
        return Batch.of(channels, symbols, modulation, subcarriers)


@dataclass(frozen=True)
class TimedPrecoder:
    label: str
    algorithm: Any
    options: dict[str, Any] = field(default_factory=dict)

    def precode(self, batch: Batch, num_threads: int = 1) -> np.ndarray:
        signal = batch.signal
        options: dict[str, Any] = {
            "subcarriers": signal.subcarriers,
            "num_taps": signal.num_taps if signal.has_taps else None,
            "bandwidth": signal.bandwidth,
            "clean_bandwidth": signal.clean_bandwidth or None,
            **self.options,
        }
        return precode(
            batch.H, batch.symbols, signal.modulation, self.algorithm, num_threads, **options
        )

    def vectors_in(self, seconds: float, workload: Workload) -> int:
        """Returns about how many vectors the precoder solves in that time on one thread."""
        trial = replace(workload, coherence=min(workload.coherence, 20)).draw(20)
        self.precode(trial)
        return max(1, round(seconds / self.seconds_per_vector(trial)))

    def seconds_per_vector(self, batch: Batch, num_threads: int = 1) -> float:
        started = time.perf_counter()
        self.precode(batch, num_threads)
        return (time.perf_counter() - started) / math.prod(batch.vector_axes)


def best_of(rounds: int, timers: Mapping[Key, Callable[[], float]]) -> dict[Key, float]:
    """Runs the timers in turn, so that a slow spell of the machine falls on all alike."""
    times = np.array([[timer() for timer in timers.values()] for _ in range(rounds)])
    return dict(zip(timers, times.min(axis=0).tolist(), strict=True))


@contextmanager
def instruction_set(name: str) -> Iterator[None]:
    previous = _native.instruction_set()
    _native.set_instruction_set(name)
    try:
        yield
    finally:
        _native.set_instruction_set(previous)

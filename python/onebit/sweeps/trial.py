# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates coherence blocks with the functions that the GNU Radio blocks call."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..phy.transmitter.amplifier import amplified
from ..phy.transmitter.dac import Dac, has_amplitude
from .fingerprint import OUR_CODE
from .pages import Figures, Page, block_means
from .plan import Job, Plan
from .symbol_page import SymbolPage
from .waveform_page import WaveformPage


@dataclass(frozen=True)
class Outcome:
    """A task's results, with a row for each block so that totals do not depend on the tasks."""

    figures: Figures
    solver_seconds: float
    seconds: float

    @property
    def blocks(self) -> int:
        return len(self.figures["squared_evm"])

    @property
    def signature(self) -> list[float]:
        """Figures of the first block, which change with its channel and with its antennas."""
        names = sorted(self.figures.keys() & {"margin", "squared_evm", "inverse_gain"})
        return [float(self.figures[name][0]) for name in names]

    def __reduce__(self) -> tuple[Any, ...]:
        # As lists: Debian's NumPy 1 cannot unpickle the arrays of a worker that has NumPy 2.
        lists = {name: values.tolist() for name, values in self.figures.items()}
        return _outcome_from_lists, (lists, self.solver_seconds, self.seconds)


def _outcome_from_lists(lists: dict[str, Any], solver_seconds: float, seconds: float) -> Outcome:
    figures = {name: np.array(values) for name, values in lists.items()}
    return Outcome(figures, solver_seconds, seconds)


def page_length(job: Job) -> int:
    """Returns the blocks drawn from one seed and solved together. Stored results depend on it."""
    scenario = job.scenario
    per_antenna = scenario.num_users * scenario.signal.num_taps + scenario.block_length
    return int(np.clip(2**21 // (scenario.num_antennas * per_antenna), 1, 512))


def run_blocks(plan: Plan, job: Job, first: int, count: int) -> Outcome:
    if plan.our_code != OUR_CODE:
        raise ValueError("a worker has another version of gr-onebit; install the same everywhere")
    started = time.perf_counter()
    trial = _Trial(job)
    length = page_length(job)
    pages = [
        trial.run_page(start, slice(max(first - start, 0), min(first + count - start, length)))
        for start in range(first - first % length, first + count, length)
    ]
    figures = {name: np.concatenate([page[name] for page in pages]) for name in pages[0]}
    return Outcome(figures, trial.solver_seconds, time.perf_counter() - started)


class _Trial:
    def __init__(self, job: Job) -> None:
        scenario = job.scenario
        sizes = scenario.num_users, scenario.num_antennas
        self._job = job
        self._scenario = scenario
        self._link = scenario.signal.link(*sizes)
        self._solver = job.labelled.solver(scenario.signal, *sizes, job.snrs_db[0])
        rows = scenario.signal.num_taps * scenario.num_users
        shape = (page_length(job), rows, scenario.num_antennas)
        self._channels, self._estimates = np.empty((2, *shape), dtype=np.complex64)
        self.solver_seconds = 0.0

    def run_page(self, start: int, wanted: slice) -> Figures:
        scenario = self._scenario
        channels, estimates = self._draw_channels(start, wanted)
        kind: type[Page] = WaveformPage if scenario.signal.modulation.is_waveform else SymbolPage
        page = kind(scenario, start, wanted)

        started = time.perf_counter()
        antennas = self._solver.solve(self._link, estimates, page.sent)
        self.solver_seconds += time.perf_counter() - started

        if scenario.amplifier is not None:
            antennas = amplified(scenario.amplifier, antennas)
        powers = np.ones(len(antennas))
        if scenario.amplifier is not None or has_amplitude(self._solver.dac()):
            powers = block_means(np.square(np.abs(antennas))) / Dac.power
        return page.measure(channels, estimates, antennas, self._job.snrs_db) | {"power": powers}

    def _draw_channels(self, start: int, wanted: slice) -> tuple[np.ndarray, np.ndarray]:
        scenario = self._scenario
        stream = scenario.channels(scenario.model._for_sampling(), start)
        draws = [stream.draw(scenario.csi_error) for _ in range(wanted.stop)][wanted]
        channels = np.stack([channel for channel, _ in draws], out=self._channels[wanted])
        if all(estimate is channel for channel, estimate in draws):
            return channels, channels
        return channels, np.stack([known for _, known in draws], out=self._estimates[wanted])

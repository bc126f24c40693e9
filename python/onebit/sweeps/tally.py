# SPDX-License-Identifier: GPL-3.0-or-later
"""One job's running totals, and the rule that ends it."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..phy.measurement.error_tally import ErrorTally
from .plan import Job
from .scenario import MIN_BLOCKS
from .trial import Outcome


@dataclass
class Tally:
    counts: list[ErrorTally]  # by SNR; a waveform's stay empty
    blocks: int = 0
    sums: dict[str, Any] = field(default_factory=dict)  # of the blocks' figures
    solver_seconds: float = 0.0
    seconds: float = 0.0
    first_block: list[float] = field(default_factory=list)  # its `Outcome.signature`
    first_seconds: float = 0.0  # the solver's for that block, with whatever it does only once

    @classmethod
    def empty(cls, job: Job) -> "Tally":
        return cls([ErrorTally() for _ in job.snrs_db])

    @classmethod
    def restore(cls, stored: dict[str, Any]) -> "Tally":
        return cls(**stored | {"counts": [ErrorTally(**count) for count in stored["counts"]]})

    def store(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def blocks_left(self, job: Job) -> int:
        """Estimates the blocks that the job still needs; 0 exactly when it is done."""
        fewest = min(count.errors for count in self.counts)
        needed = job.max_blocks
        if job.max_errors and fewest:
            needed = min(needed, max(MIN_BLOCKS, -(-self.blocks * job.max_errors // fewest)))
        return max(0, needed - self.blocks)

    def solver_seconds_per_block(self) -> float:
        if self.blocks == 1:
            return self.solver_seconds
        return (self.solver_seconds - self.first_seconds) / (self.blocks - 1)

    def add(self, job: Job, outcome: Outcome) -> None:
        """Adds the next blocks, up to the one that ends the job."""
        used = self._blocks_wanted(job, outcome)
        figures = {name: values[:used] for name, values in outcome.figures.items()}
        if self.blocks == 0:
            self.first_block = outcome.signature
            self.first_seconds = outcome.solver_seconds / outcome.blocks
        if "errors" in figures:
            self._count(job, figures.pop("errors"), figures["expected_errors"])
        for name, values in figures.items():
            self.sums[name] = _added(self.sums.get(name, np.zeros_like(values[0])), values)
        self.blocks += used
        self.solver_seconds += outcome.solver_seconds * used / outcome.blocks
        self.seconds += outcome.seconds * used / outcome.blocks

    def _blocks_wanted(self, job: Job, outcome: Outcome) -> int:
        if not job.max_errors:
            return outcome.blocks
        totals = outcome.figures["errors"].cumsum(axis=0) + [count.errors for count in self.counts]
        blocks = self.blocks + np.arange(1, len(totals) + 1)
        enough = (totals.min(axis=1) >= job.max_errors) & (blocks >= MIN_BLOCKS)
        return int(enough.argmax()) + 1 if enough.any() else len(totals)

    def _count(self, job: Job, errors: np.ndarray, expected: np.ndarray) -> None:
        scenario = job.scenario
        bits = scenario.counted * scenario.num_users * scenario.signal.modulation.bits_per_symbol
        for column, count in enumerate(self.counts):
            count.add(errors[:, column], len(errors) * bits, expected[:, column] / bits)


def _added(total: Any, blocks: np.ndarray) -> Any:
    """Sums strictly in order, so that rounding is the same however the blocks arrived."""
    return np.concatenate([[total], blocks]).cumsum(axis=0)[-1].tolist()

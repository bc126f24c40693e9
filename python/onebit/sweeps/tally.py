# SPDX-License-Identifier: GPL-3.0-or-later
"""One job's running totals, and the rule that ends it."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..phy.measurement.error_tally import ErrorTally
from ..phy.receiver.soft import MIN_FITTED_SYMBOLS
from .plan import Job, Plan
from .trial import Outcome, rated_blocks

# Errors cluster by channel, so a rate from fewer channels says little, however many its errors.
MIN_BLOCKS = 20
# A scale that is found from fewer symbols follows their noise, which the analytic average ignores.
_MIN_DATA_FOR_AVERAGE = 20


@dataclass
class Tally:
    counts: list[ErrorTally]
    expected_errors: list[float]
    margin_sum: float = 0.0
    solver_seconds: float = 0.0
    seconds: float = 0.0
    # Summed over the blocks.
    squared_evm_sum: float = 0.0
    rate_sums: list[list[float]] = field(default_factory=list)  # by SNR and scaling of soft bits
    first_block: list[float] = field(default_factory=list)  # its `Outcome.signature`

    @classmethod
    def empty(cls, job: Job) -> "Tally":
        return cls([ErrorTally() for _ in job.snrs_db], [0.0] * len(job.snrs_db))

    @classmethod
    def restore(cls, stored: dict[str, Any]) -> "Tally":
        return cls(**stored | {"counts": [ErrorTally(**count) for count in stored["counts"]]})

    def store(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    @property
    def blocks(self) -> int:
        return self.counts[0].clusters

    def blocks_left(self, plan: Plan) -> int:
        """Estimates the blocks that the job still needs; 0 exactly when it is done."""
        fewest = min(count.errors for count in self.counts)
        needed = plan.max_blocks
        if plan.max_errors and fewest:
            needed = min(needed, max(MIN_BLOCKS, -(-self.blocks * plan.max_errors // fewest)))
        return max(0, needed - self.blocks)

    def add(self, plan: Plan, job: Job, outcome: Outcome) -> None:
        """Adds the next blocks, up to the one that ends the job."""
        totals = outcome.errors.cumsum(axis=0) + [count.errors for count in self.counts]
        blocks = self.blocks + np.arange(1, len(totals) + 1)
        enough = (totals.min(axis=1) >= plan.max_errors) & (blocks >= MIN_BLOCKS)
        used = int(enough.argmax()) + 1 if plan.max_errors and enough.any() else len(totals)

        if self.blocks == 0:
            self.rate_sums = np.zeros(outcome.rates.shape[1:]).tolist()
            self.first_block = outcome.signature
        block_bits = plan.counted * job.num_users * plan.signal.modulation.bits_per_symbol
        for column, count in enumerate(self.counts):
            rates = outcome.expected_errors[:used, column] / block_bits
            count.add(outcome.errors[:used, column], used * block_bits, rates)
        self.expected_errors = _added(self.expected_errors, outcome.expected_errors[:used])
        self.margin_sum = _added(self.margin_sum, outcome.margins[:used])
        self.squared_evm_sum = _added(self.squared_evm_sum, outcome.squared_evms[:used])
        self.rate_sums = _added(self.rate_sums, outcome.rates[:used])
        self.solver_seconds += outcome.solver_seconds
        self.seconds += outcome.seconds

    def rows(self, plan: Plan, job: Job) -> list[dict[str, Any]]:
        return [self._row(plan, job, column) for column in range(len(self.counts)) if self.blocks]

    def _row(self, plan: Plan, job: Job, column: int) -> dict[str, Any]:
        count = self.counts[column]
        receiver = plan.receiver
        low, high = count.interval()
        rate = max(self.rate_sums[column]) / min(self.blocks, rated_blocks(plan, job))
        row = {
            "algorithm": job.labelled.label,
            "num_users": job.num_users,
            "num_antennas": job.num_antennas,
            "csi_error": job.csi_error,
            "snr_db": job.snrs_db[column],
            "vectors": self.blocks * plan.block_length,
            "bits": count.bits,
            "bit_errors": count.errors,
            "ber": count.rate,
            "ber_low": low,
            "ber_high": high,
            "expected_ber": self.expected_errors[column] / count.bits,
            "mean_margin": self.margin_sum / (self.blocks * plan.carried),
            "information_rate": max(rate, 0.0),
            "evm": (self.squared_evm_sum / self.blocks) ** 0.5,
        }
        data_length = receiver.scale_length - receiver.pilots
        if receiver.pilots and data_length < _MIN_DATA_FOR_AVERAGE:
            row["expected_ber"] = None
        if data_length * job.num_users < MIN_FITTED_SYMBOLS:
            row |= {"information_rate": None, "evm": None}
        if receiver.name:
            row["qam_scale"] = receiver.name
        return row


def _added(total: Any, blocks: np.ndarray) -> Any:
    """Sums strictly in order, so that rounding is the same however the blocks arrived."""
    return np.concatenate([[total], blocks]).cumsum(axis=0)[-1].tolist()

# SPDX-License-Identifier: GPL-3.0-or-later
"""One job's running totals, and the rule that ends it."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..phy.error_tally import ErrorTally
from .plan import Job, Plan
from .trial import Outcome, rated_blocks

# Errors cluster by channel, so a rate from fewer channels says little, however many its errors.
MIN_BLOCKS = 20


@dataclass
class Tally:
    counts: list[ErrorTally]
    expected_errors: list[float]
    margin_sum: float = 0.0
    solver_seconds: float = 0.0
    seconds: float = 0.0
    # Summed over the blocks; None in a sweep begun in format 1, which lacks them.
    squared_evm_sum: float | None = None
    rate_sums: list[list[float]] | None = None  # for each SNR and scaling of the soft bits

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
            snrs, scalings = outcome.rates.shape[1:]
            self.squared_evm_sum, self.rate_sums = 0.0, [[0.0] * scalings for _ in range(snrs)]
        bits = used * plan.counted * job.num_users * plan.signal.modulation.bits_per_symbol
        for count, errors in zip(self.counts, outcome.errors[:used].T, strict=True):
            count.add(errors, bits)
        self.expected_errors = _added(self.expected_errors, outcome.expected_errors[:used])
        self.margin_sum = _added(self.margin_sum, outcome.margins[:used])
        if self.rate_sums is not None:
            self.squared_evm_sum = _added(self.squared_evm_sum, outcome.squared_evms[:used])
            self.rate_sums = _added(self.rate_sums, outcome.rates[:used])
        self.solver_seconds += outcome.solver_seconds
        self.seconds += outcome.seconds

    def rows(self, plan: Plan, job: Job) -> list[dict[str, Any]]:
        vectors = self.blocks * plan.block_length
        rates: list[Any] = self.rate_sums or [None] * len(self.counts)
        return [
            {
                "algorithm": job.labelled.label,
                "num_users": job.num_users,
                "num_antennas": job.num_antennas,
                "csi_error": job.csi_error,
                "snr_db": snr,
                "vectors": vectors,
                "bits": count.bits,
                "bit_errors": count.errors,
                "ber": count.rate,
                **dict(zip(("ber_low", "ber_high"), count.interval(), strict=True)),
                "expected_ber": expected / count.bits,
                "mean_margin": self.margin_sum / (self.blocks * plan.carried),
                "information_rate": rate
                and max(max(rate) / min(self.blocks, rated_blocks(plan, job)), 0.0),
                "evm": self.squared_evm_sum and (self.squared_evm_sum / self.blocks) ** 0.5,
            }
            for snr, count, expected, rate in zip(
                job.snrs_db, self.counts, self.expected_errors, rates, strict=True
            )
            if vectors
        ]


def _added(total: Any, blocks: np.ndarray) -> Any:
    """Sums strictly in order, so that rounding is the same however the blocks arrived."""
    return np.concatenate([[total], blocks]).cumsum(axis=0)[-1].tolist()

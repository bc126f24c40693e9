# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a job's totals into its rows."""

import math
from typing import Any

from ..phy.measurement.band import leakage_ratio_db
from ..phy.receiver.soft import MIN_FITTED_SYMBOLS
from ..phy.transmission import noise_variance
from .plan import Job
from .scenario import Scenario
from .symbol_page import rated_blocks
from .tally import Tally

Row = dict[str, Any]
# A scale that is found from fewer symbols follows their noise, which the analytic average ignores.
_MIN_DATA_FOR_AVERAGE = 20
_NEED_A_GAIN = ("information_rate", "sum_rate", "least_rate", "evm", "sdr_db", "sinr_db")


def rows_of(job: Job, tally: Tally) -> list[Row]:
    return [_row(job, tally, column) for column in range(len(job.snrs_db)) if tally.blocks]


def _row(job: Job, tally: Tally, column: int) -> Row:
    scenario = job.scenario
    receiver = scenario.receiver
    snr_db = job.snrs_db[column]
    is_waveform = scenario.signal.modulation.is_waveform
    row = {
        "algorithm": job.labelled.label,
        "num_users": scenario.num_users,
        "num_antennas": scenario.num_antennas,
        "csi_error": scenario.csi_error,
        "snr_db": snr_db,
        "vectors": tally.blocks * scenario.block_length,
        **(
            _distortion(scenario, tally, snr_db)
            if is_waveform
            else _errors(scenario, tally, column)
        ),
    }
    rated = tally.blocks if is_waveform else min(tally.blocks, rated_blocks(scenario))
    rate, least = (max(*tally.sums[name][column], 0) / rated for name in ("rates", "least_rates"))
    row |= {"information_rate": rate, "evm": (tally.sums["squared_evm"] / tally.blocks) ** 0.5}
    if scenario.signal.modulation.is_qam:
        row["qam_scale"] = receiver.name
    if not is_waveform:
        symbols = tally.blocks * scenario.counted * scenario.num_users
        row["ser"] = tally.sums["symbol_errors"][column] / symbols
    row |= {
        "sum_rate": rate * scenario.num_users,
        "least_rate": min(least, rate),
        "transmit_power": tally.sums["power"] / tally.blocks,
        "seconds_per_vector": tally.solver_seconds_per_block() / scenario.block_length,
        "language": str(job.labelled.precoder.language),
        "dac_bits": job.labelled.value_of("bits"),
    }
    if _fitted_values(scenario) < MIN_FITTED_SYMBOLS:
        row |= dict.fromkeys(row.keys() & _NEED_A_GAIN)
    return row | job.point


def _fitted_values(scenario: Scenario) -> float:
    """Returns how many independent values there are for each gain."""
    if scenario.signal.modulation.is_waveform:
        return scenario.carried * scenario.signal.bandwidth
    return (scenario.receiver.scale_length - scenario.receiver.pilots) * scenario.num_users


def _errors(scenario: Scenario, tally: Tally, column: int) -> Row:
    count = tally.counts[column]
    receiver = scenario.receiver
    low, high = count.interval()
    expected = tally.sums["expected_errors"][column] / count.bits
    if receiver.pilots and receiver.scale_length - receiver.pilots < _MIN_DATA_FOR_AVERAGE:
        expected = None
    return {
        "bits": count.bits,
        "bit_errors": count.errors,
        "ber": count.rate,
        "ber_low": low,
        "ber_high": high,
        "expected_ber": expected,
        "mean_margin": tally.sums["margin"] / (tally.blocks * scenario.carried),
    }


def _distortion(scenario: Scenario, tally: Tally, snr_db: float) -> Row:
    distortion = tally.sums["squared_evm"] / tally.blocks
    in_band = noise_variance(snr_db) * scenario.signal.bandwidth
    noise = in_band * tally.sums["inverse_gain"] / tally.blocks
    powers = tally.sums.get("band_powers")
    return {
        "sinr_db": -10 * math.log10(distortion + noise),
        "sdr_db": -10 * math.log10(distortion) if distortion else None,
        "aclr_db": leakage_ratio_db(powers) if powers and all(powers) else None,
    }

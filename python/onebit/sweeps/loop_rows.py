# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the runs of a sweep over the closed loop into its rows, and finds what sets them apart."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..phy.measurement.error_tally import ErrorTally

# In frames. Estimates that are so much older than another precoder's had another chance.
_AGE_TOLERANCE = 1.0
_LOSS_TOLERANCE = 0.01


class Run(NamedTuple):
    """One run on one channel. Of the last five figures, it has those that its modulation gives."""

    algorithm: str
    snr_db: float
    seconds: float
    vectors: int
    frames: int  # that arrived, at all terminals together
    lost_frames: int
    unserved_users: int
    estimate_age: float | None  # in frames
    bits: int = 0
    bit_errors: int = 0
    ideal_ber: float = 0.0
    goodput: float = 0.0
    sinr_db: float = 0.0


def rows_of(settings: dict[str, Any], runs: list[Run]) -> list[dict[str, Any]]:
    points: dict[tuple[str, float], list[Run]] = {
        point: [] for point in itertools.product(settings["algorithms"], settings["snr_db"])
    }
    for run in runs:
        points[run.algorithm, run.snr_db].append(run)
    measured = [own for own in points.values() if own]
    rows = [_row(settings, own) for own in measured]
    freshest: dict[float, float] = {}
    for row in filter(lambda row: row["estimate_age"], rows):
        freshest[row["snr_db"]] = min(row["estimate_age"], freshest.get(row["snr_db"], np.inf))
    for row, own in zip(rows, measured, strict=True):
        remarks = _remarks(settings, own)
        if (row["estimate_age"] or 0) > freshest.get(row["snr_db"], np.inf) + _AGE_TOLERANCE:
            remarks.append("Older estimates, as this host ran it")
        row["remarks"] = "; ".join(remarks)
    return rows


def _row(settings: dict[str, Any], runs: list[Run]) -> dict[str, Any]:
    measure = settings["closed_loop"]["measure"]
    vectors = sum(run.vectors for run in runs)
    ages = [run.estimate_age for run in runs if run.estimate_age is not None]
    return {
        "algorithm": runs[0].algorithm,
        "num_users": settings["num_users"][0],
        "num_antennas": settings["num_antennas"][0],
        "snr_db": runs[0].snr_db,
        "draws": len(runs),
        "vectors": vectors,
        **(_bit_errors(runs) if measure == "ber" else _mean(measure, runs)),
        "lost_frames": sum(run.lost_frames for run in runs),
        "estimate_age": float(np.mean(ages)) if ages else None,
        "symbols_per_second": vectors / sum(run.seconds for run in runs),
    }


def _bit_errors(runs: list[Run]) -> dict[str, Any]:
    tally = ErrorTally()
    for run in runs:
        tally.add(np.array([run.bit_errors]), run.bits)
    low, high = tally.interval() if tally.bits else (None, None)
    return {
        "ber": tally.rate if tally.bits else None,
        "ber_low": low,
        "ber_high": high,
        "bit_errors": tally.errors,
        "bits": tally.bits,
        "ideal_ber": float(np.mean([run.ideal_ber for run in runs])),
    }


def _mean(measure: str, runs: list[Run]) -> dict[str, Any]:
    """Returns the mean over the channels, with Student's 95% interval."""
    columns = (measure, f"{measure}_low", f"{measure}_high")
    values = np.array([getattr(run, measure) for run in runs])
    if not any(run.frames for run in runs):
        return dict.fromkeys(columns)
    mean = float(values.mean())
    if len(runs) == 1:
        return dict.fromkeys(columns) | {measure: mean}
    reach = special.stdtrit(len(runs) - 1, 0.975) * values.std(ddof=1) / len(runs) ** 0.5
    low = max(mean - reach, 0.0) if measure == "goodput" else mean - reach
    return dict(zip(columns, (mean, low, mean + reach), strict=True))


def _remarks(settings: dict[str, Any], runs: list[Run]) -> list[str]:
    """Returns what makes a point unlike the others."""
    conditions = settings["conditions"]
    by_topic = zip(
        conditions[runs[0].algorithm], zip(*conditions.values(), strict=True), strict=True
    )
    remarks = [own for own, of_all in by_topic if len(set(of_all)) > 1]
    lost = sum(run.lost_frames for run in runs)
    has_gaps = lost > _LOSS_TOLERANCE * sum(run.frames for run in runs)
    if settings["closed_loop"]["measure"] == "ber" and (
        has_gaps or any(run.unserved_users for run in runs)
    ):
        remarks.append("Missed frames or users, which the BER leaves out")
    return remarks


def remark_lines(rows: list[dict[str, Any]]) -> list[str]:
    """Returns a line for each remark, with the precoders and the points that it is about."""
    subjects: dict[str, list[str]] = {}
    for label, group in itertools.groupby(rows, lambda row: row["algorithm"]):
        own = list(group)
        snrs: dict[str, list[str]] = {}
        for row in own:
            for remark in filter(None, row.get("remarks", "").split("; ")):
                snrs.setdefault(remark, []).append(f"{row['snr_db']:g}")
        for remark, where in snrs.items():
            places = "" if len(where) == len(own) else f" (at {', '.join(where)} dB)"
            subjects.setdefault(remark, []).append(label + places)
    return [f"{remark}: {', '.join(labels)}" for remark, labels in sorted(subjects.items())]

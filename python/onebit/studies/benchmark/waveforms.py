# SPDX-License-Identifier: GPL-3.0-or-later
"""The distortion and the speed of fit on Gaussian signals."""

import itertools
import math
from functools import partial
from typing import Any

import numpy as np

from ...phy.batch import Batch
from ...phy.measurement.metrics import evm
from ...phy.receiver.gain import least_squares_gain
from ...phy.transmission import receive
from .solvers import baseline_timer
from .timing import Row, TimedPrecoder, Workload, best_of

_SIZES = ((2, 8), (4, 32), (8, 64), (8, 128), (16, 128), (32, 128))
_COHERENCE = 2000
# Each with the share of the vectors that it is timed on.
_PRECODERS = (
    (TimedPrecoder("zf", "zf"), 1),
    (TimedPrecoder("fit, low effort", "fit", {"effort": "low"}), 1),
    (TimedPrecoder("fit", "fit"), 1),
    (TimedPrecoder("fit, high effort", "fit", {"effort": "high"}), 1 / 8),
)


def waveforms(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """Gaussian waveforms, 2000 vectors a channel: signal over distortion, and time."""
    loads = [Workload(*size, "waveform", _COHERENCE, workload.seed) for size in _SIZES]
    timers: dict[Any, Any] = {"baseline": baseline_timer()}
    for load, (timed, share) in itertools.product(loads, _PRECODERS):
        batch = load.draw(round(share * seconds * 4e6 / load.num_antennas))
        timers[load, timed.label] = partial(timed.seconds_per_vector, batch)
    times = best_of(rounds, timers)

    rows = []
    for load in loads:
        sample = load.draw(2 * rounds * _COHERENCE)
        for timed, _ in _PRECODERS:
            x = timed.precode(sample, num_threads=0)
            rows.append(
                {
                    "users": load.num_users,
                    "antennas": load.num_antennas,
                    "precoder": timed.label,
                    "sdr_db": -20 * math.log10(evm(sample.H, sample.symbols, x, "waveform")),
                    "backoff_db": _backoff_db(sample, x),
                    "mean_us": times[load, timed.label] * 1e6,
                    "speedup": times["baseline"] / times[load, timed.label],
                }
            )
    return rows


def _backoff_db(batch: Batch, antennas: np.ndarray) -> float:
    """Returns how far the users' gain is below unquantised zero forcing's, on average."""
    received = receive(batch.link, batch.channels, batch.symbols, antennas).values
    gains = least_squares_gain(received, batch.symbols, axes=(1, 2)).ravel()
    return float(
        np.mean(-20 * np.log10(gains * np.linalg.norm(np.linalg.pinv(batch.H), axis=(1, 2))))
    )

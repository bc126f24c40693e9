# SPDX-License-Identifier: GPL-3.0-or-later
"""fit on Gaussian signals through echoes, and oversampled."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._support.random import Purpose, complex_normal, generator
from ...phy.batch import Batch
from ...phy.measurement.band import aclr
from ...phy.measurement.metrics import evm
from ...phy.transmitter.gaussian_signals import GaussianSignals
from .solvers import baseline_timer
from .timing import Row, TimedPrecoder, Workload, best_of
from .waveforms import backoff_db


class _Link(NamedTuple):
    users: int
    antennas: int
    taps: int
    bandwidth: float


_WITH_ECHOES = (
    _Link(4, 32, 16, 0.6),
    _Link(8, 64, 16, 0.6),
    _Link(8, 64, 144, 0.6),
    _Link(8, 128, 16, 0.6),
    _Link(16, 128, 16, 0.6),
    _Link(8, 128, 16, 1.0),
)
_OVERSAMPLINGS = (4, 8, 16, 32, 64, 128)
_CLEAN_OVER_BANDWIDTH = 3.25  # to the far edges of the adjacent channels
_TIMED_SAMPLES = 50_000
_JUDGED_SAMPLES = 500  # independent ones, on each channel
_ZF = TimedPrecoder("zf", "zf")
_FIT = TimedPrecoder("fit", "fit")
_PRECODERS = (_ZF, TimedPrecoder("fit, low effort", "fit", {"effort": "low"}), _FIT)


def echoes(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """Gaussian waveforms through taps, 50,000 samples a channel: distortion, and time."""
    rows = []
    for link in _WITH_ECHOES:
        timed_on = _draw(link, workload.seed, 1, min(_TIMED_SAMPLES, round(4e5 * seconds)))
        timers: dict[str, Callable[[], float]] = {"baseline": baseline_timer()}
        timers |= {each.label: partial(each.seconds_per_vector, timed_on) for each in _PRECODERS}
        timers["all cores"] = partial(_FIT.seconds_per_vector, timed_on, 0)
        times = best_of(rounds, timers)
        judged_on = _draw(link, workload.seed, rounds, 8 * _JUDGED_SAMPLES)
        rows += [
            {
                **link._asdict(),
                "precoder": each.label,
                **_quality(judged_on, each.precode(judged_on, 0)),
                "mean_us": times[each.label] * 1e6,
                "speedup": times["baseline"] / times[each.label],
                "all_cores_us": times["all cores"] * 1e6 if each is _FIT else None,
            }
            for each in _PRECODERS
        ]
    return rows


def oversampling(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """Oversampled Gaussian waveforms on a flat channel: distortion, gain and leakage."""
    rows = []
    for factor in _OVERSAMPLINGS:
        for size in ((4, 32), (2, 8), (1, 2)):
            link = _Link(*size, 1, 1 / factor)
            draw = partial(_draw, link, workload.seed, 2 * rounds, _JUDGED_SAMPLES * factor)
            plain = draw()
            clean = draw(clean_bandwidth=_CLEAN_OVER_BANDWIDTH / factor)
            ways = {"zf": (_ZF, plain), "fit": (_FIT, plain), "fit, clean": (_FIT, clean)}
            for label, (precoder, batch) in ways.items():
                antennas = precoder.precode(batch, 0)
                rows.append(
                    {
                        "oversampling": factor,
                        "users": link.users,
                        "antennas": link.antennas,
                        "precoder": label,
                        **_quality(batch, antennas),
                        "aclr_db": float(np.mean([aclr(x, link.bandwidth) for x in antennas])),
                    }
                )
    return rows


def _draw(link: _Link, seed: int, count: int, length: int, **band: Any) -> Batch:
    """Draws `count` Rayleigh channels with taps of equal power, and their signals."""
    shape = (count, link.taps, link.users, link.antennas)
    channels = complex_normal(generator(seed, Purpose.CHANNEL), shape) / math.sqrt(link.taps)
    source = GaussianSignals(link.users, link.bandwidth, generator(seed, Purpose.LABELS))
    signals = source.take(count * length).reshape(count, length, link.users)
    return Batch.of(channels, signals, "waveform", 0, link.taps, bandwidth=link.bandwidth, **band)


def _quality(batch: Batch, antennas: np.ndarray) -> Row:
    """Returns the means over the channels, in dB."""
    signal = batch.signal
    band: dict[str, Any] = {"num_taps": signal.num_taps, "bandwidth": signal.bandwidth}
    errors = [
        evm(H, s, x, "waveform", **band)
        for H, s, x in zip(batch.H, batch.symbols, antennas, strict=True)
    ]
    return {
        "sdr_db": float(np.mean(-20 * np.log10(errors))),
        "backoff_db": backoff_db(batch, antennas),
    }

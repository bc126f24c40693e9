# SPDX-License-Identifier: GPL-3.0-or-later
"""The distortion and the speed of fit on Gaussian signals."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...phy.batch import Batch
from ...phy.measurement.metrics import evm
from ...phy.receiver.gain import least_squares_gain
from ...phy.transmission import receive
from .solvers import baseline_timer
from .timing import Row, TimedPrecoder, Workload, best_of

_SIZES = ((2, 8), (4, 32), (8, 64), (8, 128), (16, 128), (32, 128))
_SIZES_FOR_BITS = ((4, 32), (16, 128), (32, 128))
COHERENCE = 8192
_JUDGED_VECTORS = 1000  # on each of more channels
_LINEAR = "linear product"
_PRECODERS = (
    TimedPrecoder("zf", "zf"),
    TimedPrecoder("fit, low effort", "fit", {"effort": "low"}),
    TimedPrecoder("fit", "fit"),
    TimedPrecoder("fit, high effort", "fit", {"effort": "high"}),
)


def waveforms(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """Gaussian waveforms, 8192 vectors a channel: signal over distortion, and time."""
    rows = []
    for size in _SIZES:
        load = Workload(*size, "waveform", COHERENCE, workload.seed)
        rows += _rows(load, math.ceil(30 * seconds), rounds)
    return rows


def more_bits(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """DACs of more bits, on those waveforms: signal over distortion, and time against one bit's."""
    rows = []
    for size in _SIZES_FOR_BITS:
        load = Workload(*size, "waveform", COHERENCE, workload.seed)
        batches = _each_channel(load, math.ceil(30 * seconds))
        sample = _judged(load, rounds)
        precoders = {
            (bits, timed.label): replace(timed, options=timed.options | {"bits": bits})
            for bits in (1, 2, 3, 4, 8)
            for timed in _PRECODERS[:3]
        }
        timers = {key: partial(_warm_time, timed, batches) for key, timed in precoders.items()}
        times = best_of(rounds, timers)
        for (bits, label), timed in precoders.items():
            row = {"users": size[0], "antennas": size[1], "bits": bits, "precoder": label}
            row |= _quality(timed, sample) | {"mean_us": times[bits, label] * 1e6}
            rows.append(row | {"times_one_bit": times[bits, label] / times[1, label]})
    return rows


def _warm_time(timed: TimedPrecoder, batches: list[Batch]) -> float:
    timed.precode(batches[0])  # Or the first call pays for the memory that the last precoder freed.
    return mean_time(timed.seconds_per_vector, batches)


def _each_channel(load: Workload, num_channels: int) -> list[Batch]:
    drawn = load.draw(num_channels * COHERENCE)
    return [Batch.of(H, s, "waveform") for H, s in zip(drawn.H, drawn.symbols, strict=True)]


def _judged(load: Workload, rounds: int) -> Batch:
    return replace(load, coherence=_JUDGED_VECTORS).draw(4 * rounds * _JUDGED_VECTORS)


def _rows(load: Workload, num_channels: int, rounds: int) -> list[Row]:
    batches = _each_channel(load, num_channels)
    timers: dict[str, Callable[[], float]] = {"baseline": baseline_timer()}
    timers[_LINEAR] = partial(mean_time, _time_product, batches)
    for timed in _PRECODERS:
        # High effort would take most of the section's time.
        timed_on = batches[:1] if timed is _PRECODERS[-1] else batches
        timers[timed.label] = partial(mean_time, timed.seconds_per_vector, timed_on)
    times = best_of(rounds, timers)

    sample = _judged(load, rounds)
    qualities: dict[str, Row] = {_LINEAR: {"sdr_db": None, "backoff_db": None}}
    qualities |= {timed.label: _quality(timed, sample) for timed in _PRECODERS}
    return [
        {
            "users": load.num_users,
            "antennas": load.num_antennas,
            "precoder": label,
            **quality,
            "mean_us": times[label] * 1e6,
            "times_linear": times[label] / times[_LINEAR],
            "speedup": times["baseline"] / times[label],
        }
        for label, quality in qualities.items()
    ]


def mean_time(timer: Callable[[Batch], float], batches: list[Batch]) -> float:
    return float(np.mean([timer(batch) for batch in batches]))


def _time_product(batch: Batch) -> float:
    """Times all that a linear precoder does for a vector: s @ W, in complex64 through BLAS."""
    symbols = batch.symbols[0]
    matrix = batch.channels[0].conj()
    started = time.perf_counter()
    np.matmul(symbols, matrix)
    return (time.perf_counter() - started) / len(symbols)


def _quality(timed: TimedPrecoder, batch: Batch) -> Row:
    antennas = timed.precode(batch, num_threads=0)
    error = evm(batch.H, batch.symbols, antennas, "waveform")
    return {"sdr_db": -20 * math.log10(error), "backoff_db": backoff_db(batch, antennas)}


def backoff_db(batch: Batch, antennas: np.ndarray) -> float:
    """Returns how far the users' gain is below unquantised zero forcing's, on average."""
    received = receive(batch.link, batch.channels, batch.symbols, antennas).values
    gains = least_squares_gain(received, batch.symbols, axes=(1, 2)).ravel()
    return float(np.mean(20 * np.log10(_zero_forcing_gains(batch) / gains)))


def _zero_forcing_gains(batch: Batch) -> np.ndarray:
    """Returns what ideal DACs give on each channel, for signals that are flat within the band."""
    signal = batch.signal
    frequencies = np.linspace(-0.5, 0.5, 64) * signal.bandwidth
    turns = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(signal.num_taps)))
    taps = batch.channels.reshape(len(batch.channels), signal.num_taps, batch.symbols.shape[2], -1)
    responses = np.moveaxis(np.tensordot(turns, taps, (1, 1)), 0, 1)
    inverses = np.linalg.inv(responses @ responses.conj().swapaxes(2, 3))
    return np.einsum("bfkk->bf", inverses).real.mean(axis=1) ** -0.5

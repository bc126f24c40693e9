# SPDX-License-Identifier: GPL-3.0-or-later
"""The cost and the error rate of QAM, more phases and OFDM, by the sizes of the link."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...phy.batch import Batch, used_bins
from ...phy.measurement.metrics import expected_ber
from ...phy.transmitter.dac import ONE_BIT, Dac, dac_with
from .solvers import baseline_timer, snr_for
from .timing import Row, TimedPrecoder, Workload, best_of


class _Case(NamedTuple):
    name: str
    users: int
    modulation: str
    dac: Dac = ONE_BIT
    subcarriers: int = 0
    used: int | None = None
    taps: int = 4
    antennas: int = 128

    def draw(self, vectors: int, seed: int) -> Batch:
        workload = Workload(self.users, self.antennas, self.modulation, 100, seed)
        batch = workload.draw(vectors, self.subcarriers, self.taps)
        if self.used:
            unused = np.delete(np.arange(self.subcarriers), used_bins(self.used, self.subcarriers))
            batch.symbols[:, unused] = 0
        return batch


_CASES = (
    _Case("16qam", 16, "16qam"),
    _Case("16qam", 24, "16qam"),
    _Case("64qam", 8, "64qam"),
    _Case("16qam on 76 of 256 subcarriers", 16, "16qam", ONE_BIT, 256, 76),
    _Case("64qam on 76 of 256 subcarriers", 16, "64qam", ONE_BIT, 256, 76),
    _Case("8psk on 64 subcarriers", 16, "8psk", ONE_BIT, 64),
    _Case("8psk with 8 phases", 16, "8psk", dac_with(8)),
)


def extensions(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """The cost of QAM, more phases and OFDM, against one-bit 8-PSK on one carrier."""
    rows = []
    for case in _CASES:
        rates = {"amp": 40_000, "nl1p": 1500}
        if case.dac.is_one_bit and not case.subcarriers:
            rates["fit"] = 40_000
        for name, rate in rates.items():
            own = TimedPrecoder(name, name, {"phases": case.dac.num_levels})
            vectors = round(rate * seconds)
            psk = _Case("", case.users, "8psk").draw(vectors, workload.seed)
            timers = {
                "own": partial(own.seconds_per_vector, case.draw(vectors, workload.seed)),
                "psk": partial(TimedPrecoder(name, name).seconds_per_vector, psk),
            }
            times = best_of(min(rounds, 2) if name == "nl1p" else rounds, timers)
            sample = case.draw(vectors * rounds, workload.seed)
            rows.append(
                {
                    "extension": case.name,
                    "users": case.users,
                    "antennas": case.antennas,
                    "precoder": name,
                    "mean_us": times["own"] * 1e6,
                    "times_psk": times["own"] / times["psk"],
                    "snr_db_for_1e-4": _needed_snr(sample, own.precode(sample, 0)),
                }
            )
    return rows


def long_channels(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """The cost of the taps, for 16-QAM at 8 x 64 on 1200 of 2048 subcarriers."""
    lte = _Case("", 8, "16qam", subcarriers=2048, used=1200, antennas=64)
    rows = []
    for name, rate, lengths in (("amp", 40_000, (4, 16, 144, 2048)), ("nl1p", 1500, (4, 144))):
        timed = TimedPrecoder(name, name)
        vectors = round(rate * seconds)
        batches = {taps: lte._replace(taps=taps).draw(vectors, workload.seed) for taps in lengths}
        timers = {taps: partial(timed.seconds_per_vector, batches[taps]) for taps in lengths}
        times = best_of(min(rounds, 2) if name == "nl1p" else rounds, timers)
        rows += [
            {
                "precoder": name,
                "taps": taps,
                "mean_us": times[taps] * 1e6,
                "times_4_taps": times[taps] / times[4],
                "snr_db_for_1e-4": _needed_snr(batch, timed.precode(batch, 0)),
            }
            for taps, batch in batches.items()
        ]
    return rows


def small_links(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """amp with 16-QAM and 1000 vectors a channel, against the baseline at 32 x 128 with 8-PSK."""
    amp = TimedPrecoder("amp", "amp")
    sizes = [(2, 16), (4, 32), (8, 64)]
    vectors = round(200_000 * seconds)
    batches = {size: Workload(*size, "16qam", 1000, workload.seed).draw(vectors) for size in sizes}
    timers: dict[Any, Callable[[], float]] = {
        "baseline": baseline_timer(),
        **{size: partial(amp.seconds_per_vector, batch) for size, batch in batches.items()},
    }
    times = best_of(rounds, timers)
    return [
        {
            "users": size[0],
            "antennas": size[1],
            "mean_us": times[size] * 1e6,
            "speedup": times["baseline"] / times[size],
            "snr_db_for_1e-4": _needed_snr(batch, amp.precode(batch, 0)),
        }
        for size, batch in batches.items()
    ]


def _needed_snr(batch: Batch, antennas: np.ndarray) -> float | None:
    """Returns the SNR for BER 1e-4, at which QAM's users find its scale blindly."""
    link = batch.H, batch.symbols, antennas, batch.signal.modulation
    return snr_for(1e-4, partial(expected_ber, *link, subcarriers=batch.signal.subcarriers))

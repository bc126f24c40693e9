# SPDX-License-Identifier: GPL-3.0-or-later
"""The cost and the error rate of QAM, more phases and OFDM."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...phy.batch import Batch, used_bins
from ...phy.gain import least_squares_gain
from ...phy.metrics import expected_bit_errors
from ...phy.transmission import receive
from .solvers import snr_for
from .timing import Row, TimedPrecoder, Workload, best_of


class _Case(NamedTuple):
    name: str
    users: int
    modulation: str
    phases: int = 4
    subcarriers: int = 0
    used: int | None = None

    def draw(self, vectors: int, seed: int) -> Batch:
        workload = Workload(self.users, 128, self.modulation, 100, seed)
        batch = workload.draw(vectors, self.subcarriers, 4)
        if self.used:
            unused = np.delete(np.arange(self.subcarriers), used_bins(self.used, self.subcarriers))
            batch.symbols[:, unused] = 0
        return batch


_CASES = (
    _Case("16qam", 16, "16qam"),
    _Case("16qam", 24, "16qam"),
    _Case("64qam", 8, "64qam"),
    _Case("16qam on 76 of 256 subcarriers", 16, "16qam", 4, 256, 76),
    _Case("64qam on 76 of 256 subcarriers", 16, "64qam", 4, 256, 76),
    _Case("8psk on 64 subcarriers", 16, "8psk", 4, 64),
    _Case("8psk with 8 phases", 16, "8psk", 8),
)


def extensions(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """The cost of QAM, more phases and OFDM, against one-bit 8-PSK on one carrier."""
    rows = []
    for case in _CASES:
        rates = {"amp": 40_000, "nl1p": 1500}
        if case.phases == 4 and not case.subcarriers:
            rates["fit"] = 40_000
        for name, rate in rates.items():
            own, vectors = TimedPrecoder(name, name, {"phases": case.phases}), round(rate * seconds)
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
                    "antennas": 128,
                    "precoder": name,
                    "mean_us": times["own"] * 1e6,
                    "times_psk": times["own"] / times["psk"],
                    "snr_db_for_1e-4": _snr_with_fitted_gain(sample, own.precode(sample, 0)),
                }
            )
    return rows


def _snr_with_fitted_gain(batch: Batch, antennas: np.ndarray) -> float | None:
    """Returns the SNR for BER 1e-4, with a real gain fitted to each user's block or OFDM symbol."""
    symbols, modulation = batch.symbols, batch.signal.modulation
    values = receive(batch.link, batch.channels, symbols, antennas).values
    gains = least_squares_gain(values, symbols, axes=(1,))
    scales = np.broadcast_to(gains * (1 + 1j), values.shape)[symbols != 0]
    values, symbols = values[symbols != 0][None], symbols[symbols != 0][None]
    bits = symbols.size * modulation.bits_per_symbol
    errors = partial(expected_bit_errors, values, symbols, scales, modulation)
    return snr_for(1e-4, lambda snr: errors([snr]).item() / bits)

# SPDX-License-Identifier: GPL-3.0-or-later
"""How good a precoded vector is, and how sure a counted error rate is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .. import _native
from .._support import checks
from .batch import Batch
from .modulation import Modulation, get_qam
from .transmission import Reception, noise_variance, receive


def safety_margin(H: Any, s: Any, x: Any, modulation: Any, subcarriers: int = 0) -> np.ndarray:
    """The paper's margin of each vector in `s`, at unit transmit power.

    For PSK it is the smallest of the active users' coordinates along their two decision
    boundaries, and min Re(conj(s) y) for BPSK. For QAM it is half the level spacing less the
    largest distance from a wanted level. Shapes are those of `precode`; the last axis goes.
    """
    batch = Batch.of(H, s, modulation, subcarriers)
    return batch.reshape_like_input(_reception(batch, x).margins)[()]


def qam_scale(H: Any, s: Any, x: Any, modulation: Any, subcarriers: int = 0) -> np.ndarray:
    """The scale of each user's constellation in each block: (K,) or (B, K), complex.

    The user receives about Re(scale) Re(s) + j Im(scale) Im(s). Each part gives the largest
    margin or, where none is positive, the least squared error. With OFDM each symbol is a block,
    and they have an axis before K.
    """
    scales = _reception(Batch.of(H, s, get_qam(modulation), subcarriers), x).scales
    return scales.reshape(
        (*np.shape(H)[:-3], *scales.shape[1:]) if subcarriers else np.shape(H)[:-1]
    )


def expected_ber(
    H: Any, s: Any, x: Any, modulation: Any, snr_db: float, subcarriers: int = 0
) -> float:
    """The active users' bit error rate, averaged over the noise analytically.

    Crossing a decision boundary counts as one wrong bit. With Gray labels that is exact for
    BPSK and QPSK, and otherwise tight wherever errors reach only the neighbouring points.
    """
    batch = Batch.of(H, s, modulation, subcarriers)
    constellation, (count, _, num_users) = batch.waveform.modulation, batch.symbols.shape
    values, _, scales = _reception(batch, x)
    reached = batch.channels.any(axis=2).reshape(count, batch.waveform.num_taps, num_users)
    active = (batch.symbols != 0) & reached.any(axis=1, keepdims=True)
    if not active.any():
        return math.nan
    if constellation.is_qam:
        scales = np.repeat(scales, values.shape[1] // scales.shape[1], axis=1)[active]
    errors = expected_bit_errors(
        values[active][None],
        batch.symbols[active][None],
        scales,
        constellation,
        [checks.snr_db(snr_db)],
    )
    return float(errors[0, 0] / (active.sum() * constellation.bits_per_symbol))


def expected_bit_errors(
    received: np.ndarray,
    symbols: np.ndarray,
    scales: np.ndarray,
    modulation: Modulation,
    snrs_db: Sequence[float],
) -> np.ndarray:
    """The noise average behind `expected_ber`: for (groups, ...) values, (groups, SNRs) sums."""
    if modulation.is_qam:
        # Each boundary is then a BPSK decision of its own.
        aligned, order = _qam_distances(received, symbols, scales, modulation), 2
    else:
        # Not `*`: to reuse a large temporary it swaps its operands, and a fused complex product
        # then rounds differently, so that a group's sum would depend on the size of the batch.
        aligned = np.multiply(received, symbols.conj() / np.abs(symbols))
        order = modulation.order
    deviations = [np.sqrt(noise_variance(snr)) for snr in snrs_db]
    return _native.expected_bit_errors(aligned.reshape(len(aligned), -1), order, deviations)


def _qam_distances(
    received: np.ndarray, symbols: np.ndarray, scales: np.ndarray, modulation: Modulation
) -> np.ndarray:
    """To the boundaries on both sides on both axes; an outer level's far side has none."""
    half_spacing, outermost = np.abs(modulation.points.real).min(), modulation.points.real.max()
    distances = [
        np.where(
            side * part(symbols) > outermost - half_spacing,
            1e30,
            part(scales) * half_spacing - side * (part(received) - part(scales) * part(symbols)),
        )
        for part in (np.real, np.imag)
        for side in (1, -1)
    ]
    return np.stack(distances, axis=-1)


def _reception(batch: Batch, x: Any) -> Reception:
    return receive(batch.link, batch.channels, batch.symbols, batch.antennas_from(x))


@dataclass
class ErrorTally:
    """Bit errors counted in independent clusters, such as the blocks of a fading channel."""

    bits: int = 0
    errors: int = 0
    clusters: int = 0
    squared_errors: int = 0

    def add(self, cluster_errors: np.ndarray, bits: int) -> None:
        """Adds clusters that hold `bits` bits in all."""
        counts = np.asarray(cluster_errors, dtype=np.int64)
        self.bits += bits
        self.errors += int(counts.sum())
        self.clusters += len(counts)
        self.squared_errors += int(counts @ counts)

    @property
    def rate(self) -> float:
        return self.errors / self.bits if self.bits else math.nan

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Clopper-Pearson limits for as many independent bits as the clusters are worth.

        This is Korn and Graubard's interval for clustered samples.
        """
        tail = (1 - checks.number("confidence", confidence, 0.5, 0.999999)) / 2
        if self.bits == 0:
            return 0.0, 1.0
        effective_bits = self.bits / self._design_effect(tail)
        wrong, right = self.rate * effective_bits, (1 - self.rate) * effective_bits
        return (
            float(special.betaincinv(wrong, right + 1, tail)) if wrong else 0.0,
            float(special.betaincinv(wrong + 1, right, 1 - tail)) if right else 1.0,
        )

    def _design_effect(self, tail: float) -> float:
        if self.clusters < 2 or self.errors in (0, self.bits):
            return 1.0
        spread = (self.clusters * self.squared_errors - self.errors**2) / (self.clusters - 1)
        few_clusters = (special.stdtrit(self.clusters - 1, tail) / special.ndtri(tail)) ** 2
        return max(1.0, spread / (self.errors * (1 - self.rate)) * few_clusters)

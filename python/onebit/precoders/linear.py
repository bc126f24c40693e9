# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear precoders, after Jacobsson et al. (2017). With OFDM they act on each subcarrier."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..phy.transmission import propagate
from ..phy.transmitter.dac import Dac
from .algebra import apply, regularized_inverse
from .base import MODES, Precoder, Problem

# The entries of the subcarriers' matrices that fit the cache.
_RESPONSES_AT_ONCE = 2**14
_MOST_TAPS_WITHOUT_FFT = 32
_NULL_DEPTH = 1e-12


@dataclass(frozen=True)
class Linear(Precoder):
    modes = tuple(MODES)

    def matrices(self, channels: np.ndarray, problem: Problem) -> np.ndarray:
        """Returns the precoding matrices (F, Nt, K) for the channels (F, K, Nt)."""
        raise NotImplementedError

    def solve(self, problem: Problem) -> np.ndarray:
        if problem.channel.ndim == 2:
            return propagate(self.flat_matrix(problem), problem.symbols)
        subcarriers = len(problem.symbols)
        used = np.flatnonzero(problem.symbols.any(axis=1))
        spectrum = np.zeros((subcarriers, problem.channel.shape[2]), dtype=complex)
        power = 0.0
        for part, matrices in self._matrices_in_parts(problem, subcarriers, used):
            spectrum[part] = apply(matrices, problem.symbols[part])
            if not self.quantized:
                power += _mean_power(matrices, problem.symbols[part, None] != 0) * len(part)
        if not self.quantized:
            spectrum *= _full_power_gain(power / subcarriers)
        return np.fft.ifft(spectrum, axis=0, norm="ortho")

    def band_matrices(self, problem: Problem, powers: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """Returns (F, Nt, K) matrices for F rising `bins` of an FFT with these `powers`."""
        kept = np.empty((len(bins), *problem.channel.shape[:0:-1]), np.complex64)
        peak = 0.0  # The Wiener filter in strong noise would underflow.
        power = 0.0
        for part, matrices in self._matrices_in_parts(problem, len(powers), bins):
            peak = peak or np.abs(matrices).max()
            matrices /= peak or 1
            power += _mean_power(matrices, powers[part, None, None]) * len(part)
            kept[np.searchsorted(bins, part)] = matrices
        kept *= _full_power_gain(power / len(powers)) if power else 0
        return kept

    def _matrices_in_parts(
        self, problem: Problem, length: int, bins: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        responses_at = _responses(problem.channel, length)
        usual_energies = _row_energies(problem.channel).sum(axis=0)
        step = max(_RESPONSES_AT_ONCE // problem.channel[0].size, 1)
        for start in range(0, len(bins), step):
            part = bins[start : start + step]
            responses = responses_at(part).astype(complex, order="C")
            # In a null, all that is left is rounding, whose inverse would take all the power.
            responses[_row_energies(responses) < _NULL_DEPTH * usual_energies] = 0
            yield part, self.matrices(responses, problem)

    def flat_matrix(self, problem: Problem) -> np.ndarray:
        """Returns the (Nt, K) matrix that serves all of a single carrier's symbols."""
        matrices = self.matrices(problem.channel[None], problem)
        if not self.quantized:
            matrices *= _full_power_gain(_mean_power(matrices, 1))
        return _in_single_precision(matrices[0], self.quantized)


class Mrt(Linear):
    """Maximum-ratio transmission, quantised."""

    name = "mrt"

    def matrices(self, channels: np.ndarray, problem: Problem) -> np.ndarray:
        return channels.conj().swapaxes(1, 2)


class Zf(Linear):
    """Zero forcing, quantised; least squares where the users cannot be separated."""

    name = "zf"

    def matrices(self, channels: np.ndarray, problem: Problem) -> np.ndarray:
        return regularized_inverse(channels, 0)


class Wf(Linear):
    """The Wiener filter, quantised."""

    name = "wf"
    uses_snr = True

    def matrices(self, channels: np.ndarray, problem: Problem) -> np.ndarray:
        return regularized_inverse(channels, channels.shape[1] * problem.noise_variance)


class UnquantizedZf(Zf):
    """Zero forcing for an ideal DAC, with the power of a one-bit vector on average."""

    name = "zf-unquantized"
    quantized = False


def _responses(taps: np.ndarray, subcarriers: int) -> Callable[[np.ndarray], np.ndarray]:
    """Returns a function from F subcarriers to their (F, K, Nt) channels, in single precision."""
    taps = taps.astype(np.complex64)
    if len(taps) > _MOST_TAPS_WITHOUT_FFT:
        from scipy import fft  # Slow to import.

        # With the delays last, the FFT reads them in order.
        spectra = fft.fft(np.ascontiguousarray(np.moveaxis(taps, 0, -1)), subcarriers)
        return np.moveaxis(spectra, -1, 0).__getitem__
    turns = np.outer(np.arange(subcarriers), np.arange(len(taps))) / subcarriers
    weights = np.exp(-2j * np.pi * turns).astype(np.complex64)
    return lambda part: np.tensordot(weights[part], taps, 1)


def _row_energies(channels: np.ndarray) -> np.ndarray:
    parts = channels.view(float)
    return np.einsum("fkn,fkn->fk", parts, parts)


def _mean_power(matrices: np.ndarray, powers: np.ndarray | float) -> float:
    """Returns an antenna's mean power, if the users' symbols have these powers."""
    return float(((matrices.real**2 + matrices.imag**2) * powers).sum(axis=2).mean())


def _full_power_gain(power: float) -> float:
    return math.sqrt(Dac.power / max(power, 1e-300))


def _in_single_precision(matrix: np.ndarray, may_scale: bool) -> np.ndarray:
    """The Wiener filter in strong noise would underflow, and a DAC takes no notice of a scale."""
    peak = np.abs(matrix).max() if may_scale else 1
    return np.ascontiguousarray(matrix / (peak or 1), np.complex64)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear precoders, after Jacobsson et al. (2017). With OFDM they act on each subcarrier."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..channels.delays import row_energies
from ..phy.transmission import propagate
from ..phy.transmitter.dac import has_amplitude
from .algebra import apply, regularized_inverse
from .base import MODES, Precoder, Problem, output_dac
from .power import gain_for_gaussians, gain_for_values, probes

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
        dac = output_dac(self, problem.dac)
        powers = np.zeros(spectrum.shape[1])
        for part, matrices in self._matrices_in_parts(problem, subcarriers, used):
            spectrum[part] = apply(matrices, problem.symbols[part])
            if has_amplitude(dac):
                powers += _antenna_powers(matrices, problem.symbols[part, None] != 0)
        if has_amplitude(dac):
            spectrum *= gain_for_gaussians(powers / subcarriers, dac)
        return np.fft.ifft(spectrum, axis=0, norm="ortho")

    def band_matrices(self, problem: Problem, powers: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """Returns (F, Nt, K) matrices for F rising `bins` of an FFT with these `powers`."""
        kept = np.empty((len(bins), *problem.channel.shape[:0:-1]), np.complex64)
        peak = 0.0  # The Wiener filter in strong noise would underflow.
        sent = np.zeros(kept.shape[1])
        for part, matrices in self._matrices_in_parts(problem, len(powers), bins):
            peak = peak or np.abs(matrices).max()
            matrices /= peak or 1
            sent += _antenna_powers(matrices, powers[part, None, None])
            kept[np.searchsorted(bins, part)] = matrices
        dac = output_dac(self, problem.dac)
        kept *= gain_for_gaussians(sent / len(powers), dac) if sent.any() else 0
        return kept

    def _matrices_in_parts(
        self, problem: Problem, length: int, bins: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        responses_at = _responses(problem.channel, length)
        usual_energies = row_energies(problem.channel).sum(axis=0)
        step = max(_RESPONSES_AT_ONCE // problem.channel[0].size, 1)
        for start in range(0, len(bins), step):
            part = bins[start : start + step]
            responses = responses_at(part).astype(complex, order="C")
            # In a null, all that is left is rounding, whose inverse would take all the power.
            responses[row_energies(responses) < _NULL_DEPTH * usual_energies] = 0
            yield part, self.matrices(responses, problem)

    def flat_matrix(self, problem: Problem) -> np.ndarray:
        """Returns the (Nt, K) matrix that serves all of a single carrier's symbols."""
        matrix = self.matrices(problem.channel[None], problem)[0]
        # The Wiener filter in strong noise would underflow.
        matrix = matrix / (np.abs(matrix).max() or 1)
        dac = output_dac(self, problem.dac)
        if dac.is_ideal:
            matrix *= gain_for_gaussians(_antenna_powers(matrix[None], 1), dac)
        elif dac.is_multi_bit:
            values = propagate(matrix, probes(problem.modulation, *problem.channel.shape))
            matrix *= gain_for_values(values, dac)
        return np.ascontiguousarray(matrix, np.complex64)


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


class UnquantizedWf(Wf):
    """The Wiener filter for an ideal DAC, with that power too."""

    name = "wf-unquantized"
    quantized = False


def _responses(taps: np.ndarray, subcarriers: int) -> Callable[[np.ndarray], np.ndarray]:
    """Returns a function from F subcarriers to their (F, K, Nt) channels, in single precision."""
    taps = taps.astype(np.complex64)
    if len(taps) > _MOST_TAPS_WITHOUT_FFT:
        # With the delays last, the FFT reads them in order.
        spectra = fft.fft(np.ascontiguousarray(np.moveaxis(taps, 0, -1)), subcarriers)
        return np.moveaxis(spectra, -1, 0).__getitem__
    turns = np.outer(np.arange(subcarriers), np.arange(len(taps))) / subcarriers
    weights = np.exp(-2j * np.pi * turns).astype(np.complex64)
    return lambda part: np.tensordot(weights[part], taps, 1)


def _antenna_powers(matrices: np.ndarray, powers: np.ndarray | float) -> np.ndarray:
    """Returns each antenna's power, summed over the matrices, for symbols of these powers."""
    return ((matrices.real**2 + matrices.imag**2) * powers).sum(axis=(0, 2))

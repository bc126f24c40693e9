# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear precoders, after Jacobsson et al. (2017). With OFDM they act on each subcarrier."""

from dataclasses import dataclass

import numpy as np

from .._support import checks
from .algebra import apply, regularized_inverse
from .base import MODES, Precoder, Problem

# With OFDM, all subcarriers' matrices are inverted together, in about 100 bytes for each entry.
_MAX_RESPONSES = 2**25


@dataclass(frozen=True)
class Linear(Precoder):
    modes = tuple(MODES)

    def matrices(self, channels: np.ndarray, problem: Problem) -> np.ndarray:
        """Returns the precoding matrices (F, Nt, K) for the channels (F, K, Nt)."""
        raise NotImplementedError

    def solve(self, problem: Problem) -> np.ndarray:
        if problem.channel.ndim == 2:
            return apply(self.matrices(problem.channel[None], problem)[0], problem.symbols)
        size = len(problem.symbols) * problem.channel[0].size
        if size > _MAX_RESPONSES:
            allowed = f"at most {_MAX_RESPONSES:,} for {self.name}"
            checks.refuse("subcarriers x num_users x num_antennas", size, allowed)
        responses = np.fft.fft(problem.channel, len(problem.symbols), axis=0)
        spectrum = apply(self.matrices(responses, problem), problem.symbols)
        return np.fft.ifft(spectrum, axis=0, norm="ortho")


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


class UnquantizedZf(Linear):
    """Zero forcing for an ideal DAC, with the power of a one-bit vector on average."""

    name = "zf-unquantized"
    quantized = False

    def matrices(self, channels: np.ndarray, problem: Problem) -> np.ndarray:
        inverses = regularized_inverse(channels, 0)
        in_use = problem.symbols[:, None] != 0 if problem.channel.ndim == 3 else True
        power = (np.abs(inverses) ** 2 * in_use).sum(axis=2).mean()
        return inverses * np.sqrt(2 / max(power, 1e-300))

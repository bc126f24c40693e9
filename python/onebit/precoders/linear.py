# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear precoders, after Jacobsson et al. (2017)."""

from dataclasses import dataclass

import numpy as np

from .algebra import apply, regularized_inverse
from .base import Precoder, Problem


@dataclass(frozen=True)
class Mrt(Precoder):
    """Maximum-ratio transmission, quantised."""

    name = "mrt"

    def solve(self, problem: Problem) -> np.ndarray:
        return apply(problem.channel.conj().T, problem.symbols)


@dataclass(frozen=True)
class Zf(Precoder):
    """Zero forcing, quantised; least squares where the users cannot be separated."""

    name = "zf"

    def solve(self, problem: Problem) -> np.ndarray:
        return apply(regularized_inverse(problem.channel, 0), problem.symbols)


@dataclass(frozen=True)
class Wf(Precoder):
    """The Wiener filter, quantised."""

    name = "wf"
    uses_snr = True

    def solve(self, problem: Problem) -> np.ndarray:
        ridge = len(problem.channel) * problem.noise_variance
        return apply(regularized_inverse(problem.channel, ridge), problem.symbols)


@dataclass(frozen=True)
class UnquantizedZf(Precoder):
    """Zero forcing for an ideal DAC, with the power of a one-bit vector on average."""

    name = "zf-unquantized"
    quantized = False

    def solve(self, problem: Problem) -> np.ndarray:
        inverse = regularized_inverse(problem.channel, 0)
        return apply(inverse * np.sqrt(2 * len(inverse)) / np.linalg.norm(inverse), problem.symbols)

# SPDX-License-Identifier: GPL-3.0-or-later
"""SQUID, for the least squared error. Vectors are rows."""

from dataclasses import dataclass

import numpy as np

from .._support import checks
from .algebra import apply, clip, nearest_unit_power, regularized_inverse
from .base import Problem
from .mse import Iterative, receive_gain


@dataclass(frozen=True)
class Squid(Iterative):
    """Douglas-Rachford splitting with a squared infinity norm (Jacobsson et al., 2017).

    The authors' version, `noise_floor=0`, diverges at high SNR.
    """

    name = "squid"
    uses_snr = True
    modes = ("qam",)

    iterations: int = 50
    noise_floor: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("noise_floor", self.noise_floor, 0, 1e6)

    def solve(self, problem: Problem) -> np.ndarray:
        H = problem.channel
        s = problem.symbols
        inverse = regularized_inverse(H, 0.5)
        # A QAM block has one infinity norm, as in the authors' paper on higher orders (2016).
        joint = len(s) if problem.modulation.is_qam else 1
        weight = 4 * joint * H.size * max(problem.noise_variance, self.noise_floor)
        divisors = weight + np.arange(1, 2 * joint * H.shape[1] + 1)
        b = np.zeros((len(s), H.shape[1]), dtype=complex)
        c = b
        for _ in range(self.iterations):
            z = 2 * b - c
            a = z + apply(inverse, s - apply(H, z))
            w = c + a - b
            descending = np.sort(np.abs(w.view(float)).reshape(-1, len(divisors)), axis=1)[:, ::-1]
            b = clip(w, (descending.cumsum(axis=1) / divisors).max(axis=1, keepdims=True))
            c = c + a - b
        x = nearest_unit_power(b)
        return x * np.sign(receive_gain(problem, x))

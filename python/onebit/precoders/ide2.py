# SPDX-License-Identifier: GPL-3.0-or-later
"""IDE2, for the least squared error. Vectors are rows."""

from dataclasses import dataclass

import numpy as np

from .algebra import apply, nearest_unit_power
from .base import Problem
from .mse import Iterative, antenna_energies, receive_gain


@dataclass(frozen=True)
class Ide2(Iterative):
    """Iterative discrete estimation without an inverse (Wang et al., 2018)."""

    name = "ide2"
    uses_snr = True
    modes = ("qam",)

    iterations: int = 100

    def solve(self, problem: Problem) -> np.ndarray:
        H = problem.channel
        s = problem.symbols
        matched = H.conj().T / antenna_energies(H)[:, None]
        # The authors start at 1, which can invert the output when antennas far outnumber users.
        gain = np.full((len(s), 1), np.sqrt(np.pi * len(H) / (2 * H.shape[1])))
        x = np.zeros((len(s), H.shape[1]), dtype=complex)
        v = x
        for t in range(1, self.iterations + 1):
            x = nearest_unit_power(v + apply(matched, s / gain - apply(H, v)))
            if t % 10 == 9 and t < 0.9 * self.iterations:
                gain = receive_gain(problem, x)
            v = 0.95 * v + 0.05 * x
        return x

# SPDX-License-Identifier: GPL-3.0-or-later
"""What a precoder is given and what it must return."""

import math
from dataclasses import dataclass

import numpy as np

from ..modulation import Modulation
from ..transmission import noise_variance, one_bit


@dataclass(frozen=True)
class Problem:
    """Symbol vectors that share a channel, without idle users and at a standard scale.

    Attributes:
        channel: (K, Nt), scaled so that its RMS entry is 1.
        symbols: (T, K), of modulus 1.
        modulation: the users' constellation.
        noise_variance: on the channel's scale, or NaN unless the precoder `uses_snr`.
    """

    channel: np.ndarray
    symbols: np.ndarray
    modulation: Modulation
    noise_variance: float = math.nan


class Precoder:
    """Subclass this and write `solve` to use your algorithm wherever a name is accepted.

        class MatchedFilter(onebit.Precoder):
            def solve(self, problem):
                return problem.symbols @ problem.channel.conj()

    Attributes:
        uses_snr: set it to get `problem.noise_variance`; callers must then give `snr_db`.
        quantized: clear it to send the values themselves, through an ideal DAC. A mean
            |x|^2 of 2 is then unit transmit power.
    """

    uses_snr = False
    quantized = True

    @property
    def name(self) -> str:
        """The label in tables and plots."""
        return type(self).__name__

    def solve(self, problem: Problem) -> np.ndarray:
        """Returns (T, Nt) complex values, whose signs are sent."""
        raise NotImplementedError(f"{type(self).__name__} must define solve(self, problem)")


def solve_segment(
    precoder: Precoder,
    modulation: Modulation,
    snr_db: float | None,
    channel: np.ndarray,
    symbols: np.ndarray,
) -> np.ndarray:
    """Poses a Problem for each set of active users among the (T, K) symbols."""
    antennas = np.full((len(symbols), channel.shape[1]), 1 + 1j, dtype=np.complex64)
    active = np.isfinite(symbols) & (symbols != 0) & channel.any(axis=1)
    vectors_by_users: dict[bytes, list[int]] = {}
    for vector in np.flatnonzero(active.any(axis=1)):
        vectors_by_users.setdefault(active[vector].tobytes(), []).append(vector)

    for vectors in vectors_by_users.values():
        users = active[vectors[0]]
        rows = channel[users].astype(np.complex128)
        wanted = symbols[np.ix_(vectors, users)].astype(np.complex128)
        power = np.mean(np.abs(rows) ** 2)
        variance = math.nan if snr_db is None else noise_variance(snr_db) / power
        problem = Problem(rows / np.sqrt(power), wanted / np.abs(wanted), modulation, variance)
        solution = _checked_solution(precoder, problem)
        antennas[vectors] = one_bit(solution) if precoder.quantized else solution
    return antennas


def _checked_solution(precoder: Precoder, problem: Problem) -> np.ndarray:
    expected = (len(problem.symbols), problem.channel.shape[1])
    solution = np.asarray(precoder.solve(problem))
    if solution.shape != expected or solution.dtype.kind not in "iufc":
        raise ValueError(
            f"{precoder.name}.solve must return numbers of shape (T, Nt) = {expected}, "
            f"not {solution.dtype} of shape {solution.shape}"
        )
    if not np.isfinite(solution).all():
        raise ValueError(f"{precoder.name}.solve must return finite values, not NaN or infinity")
    return solution

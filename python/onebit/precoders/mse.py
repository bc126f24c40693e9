# SPDX-License-Identifier: GPL-3.0-or-later
"""Precoders that minimise the mean squared error at the users. Vectors are rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import _checks
from .algebra import apply, clip, inner, nearest_unit_power, regularized_inverse
from .base import Precoder, Problem


def receive_gain(problem: Problem, antennas: np.ndarray) -> np.ndarray:
    """The users' common gain with the least error, for unit-power vectors, as a column."""
    received = apply(problem.channel, antennas)
    power = inner(received, received) + len(problem.channel) * problem.noise_variance
    gain = inner(problem.symbols, received) / np.maximum(power, 1e-300)
    return np.where(np.abs(gain) > 1e-100, gain, 1e-100)


def _antenna_energies(channel: np.ndarray) -> np.ndarray:
    """Never zero, so that a dead antenna can be divided by."""
    return np.maximum((np.abs(channel) ** 2).sum(axis=0), 1e-100)


@dataclass(frozen=True)
class _Iterative(Precoder):
    iterations: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "iterations", _checks.integer("iterations", self.iterations, 1))


@dataclass(frozen=True)
class Squid(_Iterative):
    """Douglas-Rachford splitting with a squared infinity norm (Jacobsson et al., 2017).

    The authors' version, `noise_floor=0`, diverges at high SNR.
    """

    name = "squid"
    uses_snr = True

    iterations: int = 50
    noise_floor: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.number("noise_floor", self.noise_floor, 0, 1e6)

    def solve(self, problem: Problem) -> np.ndarray:
        H, s = problem.channel, problem.symbols
        inverse = regularized_inverse(H, 0.5)
        weight = 4 * H.size * max(problem.noise_variance, self.noise_floor)
        divisors = weight + np.arange(1, 2 * H.shape[1] + 1)
        b = c = np.zeros((len(s), H.shape[1]), dtype=complex)
        for _ in range(self.iterations):
            z = 2 * b - c
            a = z + apply(inverse, s - apply(H, z))
            w = c + a - b
            descending = np.sort(np.abs(w.view(float)), axis=1)[:, ::-1]
            b = clip(w, (descending.cumsum(axis=1) / divisors).max(axis=1, keepdims=True))
            c = c + a - b
        x = nearest_unit_power(b)
        return x * np.sign(receive_gain(problem, x))


@dataclass(frozen=True)
class _Biconvex(_Iterative):
    """Biconvex one-bit precoding (Castaneda et al., 2017)."""

    iterations: int = 24

    def shrinker(self, problem: Problem) -> Callable[[np.ndarray], np.ndarray]:
        raise NotImplementedError

    def solve(self, problem: Problem) -> np.ndarray:
        shrink = self.shrinker(problem)
        v = apply(problem.channel.conj().T, problem.symbols)
        for _ in range(self.iterations):
            v = clip(1.25 * (v - shrink(v)), 1)
        return v

    @staticmethod
    def tuned(problem: Problem, values: tuple[float, ...]) -> float:
        """The authors' value for the nearest of 32, 64, 128 and 256 antennas."""
        return values[np.abs(np.array([32, 64, 128, 256]) - problem.channel.shape[1]).argmin()]


def _without_symbols(received: np.ndarray, s: np.ndarray) -> np.ndarray:
    return received - s * (s.conj() * received).sum(axis=1, keepdims=True) / inner(s, s)


class C1po(_Biconvex):
    name = "c1po"

    def shrinker(self, problem: Problem) -> Callable[[np.ndarray], np.ndarray]:
        # B^H (B B^H + gamma)^-1 B v, for B = H less its part along s. A rank-one correction of
        # one inverse serves every symbol vector.
        H, s = problem.channel, problem.symbols
        inverse = np.linalg.inv(
            H @ H.conj().T + self.tuned(problem, (32, 16, 4, 8)) * np.eye(len(H))
        )
        along, adjoint = apply(inverse, s), H.conj().T

        def shrink(v: np.ndarray) -> np.ndarray:
            solved = apply(inverse, apply(H, v))
            share = (s.conj() * solved).sum(axis=1, keepdims=True) / inner(s, along)
            return apply(adjoint, solved - share * along)

        return shrink


class C2po(_Biconvex):
    name = "c2po"

    def shrinker(self, problem: Problem) -> Callable[[np.ndarray], np.ndarray]:
        H, s = problem.channel, problem.symbols
        step = self.tuned(problem, (2**-6, 2**-7, 2**-7, 2**-8))
        # The authors' step is unstable at high load.
        largest_eigenvalue = np.sqrt(H.shape).sum() ** 2
        if step * largest_eigenvalue > 2.3:
            step = 1.8 / largest_eigenvalue
        adjoint = step * H.conj().T
        return lambda v: apply(adjoint, _without_symbols(apply(H, v), s))


@dataclass(frozen=True)
class Ide2(_Iterative):
    """Iterative discrete estimation without an inverse (Wang et al., 2018)."""

    name = "ide2"
    uses_snr = True

    iterations: int = 100

    def solve(self, problem: Problem) -> np.ndarray:
        H, s = problem.channel, problem.symbols
        matched = H.conj().T / _antenna_energies(H)[:, None]
        # The authors start at 1, which can invert the output when antennas far outnumber users.
        gain = np.full((len(s), 1), np.sqrt(np.pi * len(H) / (2 * H.shape[1])))
        x = v = np.zeros((len(s), H.shape[1]), dtype=complex)
        for t in range(1, self.iterations + 1):
            x = nearest_unit_power(v + apply(matched, s / gain - apply(H, v)))
            if t % 10 == 9 and t < 0.9 * self.iterations:
                gain = receive_gain(problem, x)
            v = 0.95 * v + 0.05 * x
        return x


@dataclass(frozen=True)
class Magiq(_Iterative):
    """Greedy coordinate descent, after Nedelcu et al. (2018). An iteration is a pass."""

    name = "magiq"
    uses_snr = True

    iterations: int = 8

    def solve(self, problem: Problem) -> np.ndarray:
        H, s = problem.channel, problem.symbols
        adjoint, energies = H.conj().T, _antenna_energies(H)
        x = nearest_unit_power(apply(adjoint, s))
        for _ in range(self.iterations):
            error = s / receive_gain(problem, x) - apply(H, x)
            unvisited = np.ones(x.shape, dtype=bool)
            moving = np.arange(len(s))
            while len(moving):
                pull = apply(adjoint, error[moving])
                moves = nearest_unit_power(x[moving] + pull / energies) - x[moving]
                costs = energies * np.abs(moves) ** 2 - 2 * (moves.conj() * pull).real
                costs[~unvisited[moving]] = 0
                gaining = costs.min(axis=1) < 0
                moving, best = moving[gaining], costs.argmin(axis=1)[gaining]
                move = moves[gaining, best]
                x[moving, best] += move
                error[moving] -= H.T[best] * move[:, None]
                unvisited[moving, best] = False
            if unvisited.all():
                break
        return x

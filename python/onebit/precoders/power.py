# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds a precoder for ideal DACs to the transmit power of all others: 2 at each antenna."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._support.random import Purpose, generator
from .base import Problem

_FEWEST_PROBES = 16


def at_full_power(solve: Callable[[Problem], np.ndarray], problem: Problem) -> np.ndarray:
    """Returns the solution times the gain that gives it that power on average.

    A QAM block or an OFDM symbol shows its own power. PSK and waveforms come in batches of any
    length, so probes are solved with them, and the gain depends on the channel alone.
    """
    if problem.modulation.is_qam or problem.channel.ndim == 3:
        solution = solve(problem)
        return solution * _gain(solution)
    count = len(problem.symbols)
    extended = np.concatenate([problem.symbols, _probes(problem)])
    solution, answers = np.split(solve(replace(problem, symbols=extended)), [count])
    return solution * _gain(answers)


def gain_for_spectrum(
    solve: Callable[[Problem], np.ndarray], problem: Problem, powers: np.ndarray
) -> float:
    """Returns the gain to that power, for signals that have `powers` in the bins of their FFT."""
    rng = generator(0, Purpose.LABELS)
    shape = (len(powers), problem.symbols.shape[1])
    probes = np.sqrt(powers)[:, None] * np.exp(2j * np.pi * rng.random(shape))
    return _gain(solve(replace(problem, symbols=probes)))


def _probes(problem: Problem) -> np.ndarray:
    """Returns symbols that are orthogonal among users, so a linear precoder's power is exact."""
    from scipy.linalg import hadamard  # Slow to import.

    num_users = problem.symbols.shape[1]
    count = max(_FEWEST_PROBES, 1 << (num_users - 1).bit_length())
    order = problem.modulation.order or 64
    first_point = problem.modulation.points[0] if problem.modulation.is_psk else 1
    rng = generator(0, Purpose.LABELS)
    steps = rng.integers(order, size=(count, 1)) + rng.integers(order, size=num_users)
    return first_point * hadamard(count)[:, :num_users] * np.exp(2j * np.pi * steps / order)


def _gain(antennas: np.ndarray) -> float:
    power = np.mean(np.square(np.abs(antennas), dtype=float))
    return float(np.sqrt(2 / power)) if power else 1.0

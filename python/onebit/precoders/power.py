# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds a precoder for ideal DACs, or for more bits, to the power of one bit: 2 at each antenna."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.linalg import hadamard

from .. import _native
from .._support.random import Purpose, generator
from ..phy.batch import SignalFormat
from ..phy.modulation import Modulation
from ..phy.transmitter.dac import Dac
from .base import Problem

_FEWEST_PROBES = 16
# A precoder that chooses levels is measured on few vectors, and rounding again would spoil them.
_LEAST_GAIN_FOR_LEVELS = 0.94
_GAUSSIAN_QUANTILES = special.ndtri((np.arange(64) + 0.5) / 128 + 0.5).view(complex)


def at_full_power(solve: Callable[[Problem], np.ndarray], problem: Problem, dac: Dac) -> np.ndarray:
    """Returns the solution times the gain that gives it that power on average.

    A QAM block or an OFDM symbol shows its own power. PSK and waveforms come in batches of any
    length, so probes are solved with them, and the gain depends on the channel alone.
    """
    if problem.modulation.is_qam or problem.channel.ndim == 3:
        solution = solve(problem)
        return solution * gain_for_values(solution, dac)
    count = len(problem.symbols)
    extended = np.concatenate([problem.symbols, probes(problem.modulation, *problem.channel.shape)])
    solution, answers = np.split(solve(replace(problem, symbols=extended)), [count])
    return solution * gain_for_values(answers, dac)


def gain_for_spectrum(
    solve: Callable[[Problem], np.ndarray], problem: Problem, powers: np.ndarray, dac: Dac
) -> float:
    """Returns the gain to that power, for signals that have `powers` in the bins of their FFT."""
    rng = generator(0, Purpose.LABELS)
    shape = (len(powers), problem.symbols.shape[1])
    spectra = np.sqrt(powers)[:, None] * np.exp(2j * np.pi * rng.random(shape))
    return gain_for_values(solve(replace(problem, symbols=spectra)), dac)


def gain_for_gaussians(powers: np.ndarray, dac: Dac) -> float:
    """Returns the gain to that power, for antennas whose signals have these powers."""
    typical = _GAUSSIAN_QUANTILES if dac.is_multi_bit else np.ones(1)
    return gain_for_values(np.outer(np.sqrt(powers / np.mean(np.abs(typical) ** 2)), typical), dac)


def gain_for_values(antennas: np.ndarray, dac: Dac) -> float:
    power = np.mean(np.square(np.abs(antennas), dtype=float))
    gain = float(np.sqrt(Dac.power / power)) if power else 1.0
    if not dac.is_multi_bit:
        return gain
    if gain > _LEAST_GAIN_FOR_LEVELS and np.abs(dac.round(antennas) - antennas).max() < 1e-5:
        return 1.0
    return gain * dac.full_power_factor(gain * antennas)


@lru_cache(8)
def probes(modulation: Modulation, num_users: int, num_antennas: int) -> np.ndarray:
    """Returns vectors that are orthogonal among users, so a linear precoder's power is exact."""
    if not modulation.is_psk:
        return _native.probe_vectors(SignalFormat(modulation).link(num_users, num_antennas))
    # A precoder for PSK may count on getting its points.
    count = max(_FEWEST_PROBES, 1 << (num_users - 1).bit_length())
    order = modulation.order
    rng = generator(0, Purpose.LABELS)
    steps = rng.integers(order, size=(count, 1)) + rng.integers(order, size=num_users)
    turns = np.exp(2j * np.pi * steps / order)
    return modulation.points[0] * hadamard(count)[:, :num_users] * turns

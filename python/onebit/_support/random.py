# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded random streams. Equal seeds give independent streams for different purposes."""

import enum
import math

import numpy as np

from .. import _native
from . import checks


class Purpose(enum.IntEnum):
    CHANNEL = 0
    CSI_ERROR = 1
    NOISE = 2
    LABELS = 3
    UPLINK_NOISE = 4
    HARDWARE = 5
    RADIOS = 6


def generator(seed: int, purpose: Purpose, part: int = 0) -> np.random.Generator:
    entropy = checks.integer("seed", seed, 0)
    sequence = np.random.SeedSequence(entropy, spawn_key=(purpose, part))
    return np.random.Generator(np.random.SFC64(sequence))


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Draws CN(0, 1) values. The sequence of rows does not depend on how calls cut it up."""
    # NumPy seeds each row. Its own normals would cost a third as much as the precoder.
    seeds = rng.bit_generator.random_raw(math.prod(shape[:-1]))
    return _native.gaussian(seeds, shape[-1]).reshape(shape)

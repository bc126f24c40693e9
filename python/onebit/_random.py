# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded random streams. Equal seeds give independent streams for different purposes."""

import enum

import numpy as np

from . import _checks


class Purpose(enum.IntEnum):
    CHANNEL = 0
    CSI_ERROR = 1
    NOISE = 2
    LABELS = 3


def generator(seed: int, purpose: Purpose, part: int = 0) -> np.random.Generator:
    entropy = _checks.integer("seed", seed, 0)
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(purpose, part)))


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """CN(0, 1) values; the sequence does not depend on how it is cut into calls."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]

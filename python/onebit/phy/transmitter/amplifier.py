# SPDX-License-Identifier: GPL-3.0-or-later
"""The power amplifier after each antenna's DAC."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support import checks
from .dac import Dac

# It has no memory, and takes and returns (T, Nt) values on the scale of `precode`'s.
Amplifier = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Rapp:
    """Rapp's solid-state amplifier, which compresses the amplitude and keeps the phase.

    Weak signals have a gain of 1. Call it on what `precode` gives, or pass it as an `amplifier`.

    Args:
        backoff_db: the input back-off: the saturation power over an antenna's mean abs(x)^2 of 2.
        smoothness: p, in x / (1 + (abs(x) / saturation)^(2 p))^(1 / (2 p)). A large one only clips.
    """

    backoff_db: float = 6.0
    smoothness: float = 2.0

    def __post_init__(self) -> None:
        for name, limits in {"backoff_db": (-60, 60), "smoothness": (0.1, 1000)}.items():
            value = checks.number(f"the amplifier's {name}", getattr(self, name), *limits)
            object.__setattr__(self, name, value)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        drive = np.abs(x) / (Dac.power * 10 ** (self.backoff_db / 10)) ** 0.5
        # With the larger of the two terms taken out, no power overflows.
        larger = np.maximum(drive, 1)
        order = 2 * self.smoothness
        rest = (1 + (np.minimum(drive, 1) / larger) ** order) ** (1 / order)
        return x * (1 / (larger * rest))


def checked_amplifier(amplifier: Any, told_scale: bool = False) -> Amplifier | None:
    if amplifier is None:
        return None
    if not callable(amplifier) or isinstance(amplifier, type):
        checks.refuse("`amplifier`", amplifier, "an onebit.Rapp(), a function of arrays, or None")
    if told_scale:
        raise ValueError("the precoder cannot tell the scale after an amplifier; drop told_scale")
    return amplifier


def amplified(amplifier: Amplifier, x: np.ndarray) -> np.ndarray:
    """Applies an amplifier to (..., Nt) values, and checks what it returns."""
    vectors = x.reshape(-1, x.shape[-1])
    sent = checks.samples("the amplifier's output", amplifier(vectors))
    if sent.shape != vectors.shape:
        checks.refuse("the shape of the amplifier's output", sent.shape, str(vectors.shape))
    return sent.reshape(x.shape)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The DAC as a value: its levels, its power and its rounding, which C++ and Python share."""

import numbers
from typing import Any

import numpy as np

from ..._native import Dac
from ..._support import checks

ONE_BIT = Dac(4)
IDEAL = Dac(0)


def dac_with(phases: Any) -> Dac:
    """Returns the DAC for a user's argument `phases`, or raises ValueError."""
    if not isinstance(phases, numbers.Real) or phases not in (4, 8, 16, 32, 64):
        checks.refuse("phases", phases, "4, 8, 16, 32 or 64")
    return Dac(checks.integer("phases", phases, 4))


def unit_power_gain(num_antennas: int) -> float:
    """Returns the factor that brings the DACs' values to a total power of 1."""
    return float(1 / np.sqrt(Dac.power * num_antennas))


def unit_power(antennas: np.ndarray) -> np.ndarray:
    """Scales vectors of the DACs' values to a total power of 1."""
    return antennas * np.float32(unit_power_gain(antennas.shape[-1]))

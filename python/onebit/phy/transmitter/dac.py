# SPDX-License-Identifier: GPL-3.0-or-later
"""The DAC as a value: its levels, its power and its rounding, which C++ and Python share."""

import numbers
from typing import Any

import numpy as np

from ..._native import Dac
from ..._support import checks

ONE_BIT = Dac(4)
IDEAL = Dac(0)


def dac_with(phases: Any = 4, bits: Any = 1) -> Dac:
    """Returns the DAC for a user's arguments `phases` and `bits`, or raises ValueError."""
    if not isinstance(phases, numbers.Real) or phases not in (4, 8, 16, 32, 64):
        checks.refuse("phases", phases, "4, 8, 16, 32 or 64")
    if checks.integer("bits", bits, 1, 8) > 1 and phases != 4:
        checks.refuse("bits", bits, f"1 with phases={phases}, which have one amplitude")
    return Dac(checks.integer("phases", phases, 4), int(bits))


def dac_argument(dac: Dac) -> tuple[str, int]:
    """Returns what `dac_with` needs for a DAC that is not ideal: its `bits`, or its `phases`."""
    return ("bits", dac.bits) if dac.is_multi_bit else ("phases", dac.num_levels)


def has_amplitude(dac: Dac) -> bool:
    """Whether what it sends follows the size of its input, so that a precoder sets the power."""
    return dac.is_ideal or dac.is_multi_bit


def resolution(dac: Dac) -> str:
    if dac.is_ideal:
        return "ideal DACs"
    unit, count = dac_argument(dac)
    return "one bit" if dac.is_one_bit else f"{count} {unit}"


def unit_power_gain(num_antennas: int) -> float:
    """Returns the factor that brings the DACs' values to a total power of 1."""
    return float(1 / np.sqrt(Dac.power * num_antennas))


def unit_power(antennas: np.ndarray) -> np.ndarray:
    """Scales vectors of the DACs' values to a total power of 1."""
    return antennas * np.float32(unit_power_gain(antennas.shape[-1]))

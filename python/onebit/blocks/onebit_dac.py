# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio import gr

from .. import _checks
from ..transmission import one_bit, unit_power
from .base import Guarded, vector


class onebit_dac(Guarded, gr.sync_block):
    """Keeps the signs of each antenna's value, at a total power of 1. Zero stays zero."""

    def __init__(self, num_antennas: int) -> None:
        antennas = [vector(np.complex64, _checks.antennas(num_antennas))]
        super().__init__(antennas, antennas)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        outputs[0][:] = unit_power(one_bit(inputs[0]))
        outputs[0][inputs[0] == 0] = 0
        return len(outputs[0])

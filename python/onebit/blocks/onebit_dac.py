# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
from gnuradio import gr

from .. import _checks
from ..transmission import one_bit, unit_power
from .base import PHASES, Guarded, vector


class onebit_dac(Guarded, gr.sync_block):
    """Keeps the signs of each antenna's value, at a total power of 1. Zero stays zero.

    Args:
        quantize: False makes it an ideal DAC, which only scales. Otherwise the output of an
            unquantised precoder, known by its `phases` tag, is a fault.
    """

    def __init__(self, num_antennas: int, quantize: bool = True) -> None:
        antennas = [vector(np.complex64, _checks.antennas(num_antennas))]
        self._quantize = _checks.flag("quantize", quantize)
        super().__init__(antennas, antennas)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        values = inputs[0]
        if self._quantize:
            self._check_resolution(len(values))
            values = one_bit(values)
            values[inputs[0] == 0] = 0
        outputs[0][:] = unit_power(values)
        return len(values)

    def _check_resolution(self, count: int) -> None:
        for tag in self.gateway.get_tags_in_window(0, 0, count, PHASES):
            if pmt.is_integer(tag.value) and pmt.to_long(tag.value) == 0:
                raise ValueError("the precoder is unquantised: give the DAC quantize=False")

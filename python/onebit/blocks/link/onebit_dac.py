# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import _native
from ..._support import checks
from ...phy.transmitter.amplifier import Amplifier, amplified, checked_amplifier
from ...phy.transmitter.dac import IDEAL, Dac, dac_argument, dac_with, unit_power, unit_power_gain
from ...phy.transmitter.impairments import Impairments
from ...phy.transmitter.pulses import PulseShaper
from ..runtime.block import PythonBlock, numpy_lock, vector
from ..runtime.tags import DAC_BITS, PHASES, tag_offset


def dac_setting(dac: Dac) -> str:
    """Names the setting with which an `onebit_dac` sends the values of this DAC."""
    name, value = ("quantize", False) if dac.is_ideal else dac_argument(dac)
    return f'{name}={value} or quantize="auto"'


def check_dac_tags(block: Any, count: int, dac: Dac) -> None:
    """Raises ValueError if a precoder's tag on the next `count` items asks for another DAC."""
    for key, name in ((PHASES, "phases"), (DAC_BITS, "bits")):
        for tag in block.get_tags_in_window(0, 0, count, key):
            needed = Dac(**{name: pmt.to_long(tag.value)}) if pmt.is_integer(tag.value) else dac
            if needed != dac:
                raise ValueError(f"the precoder's output needs a DAC with {dac_setting(needed)}")


class onebit_dac(PythonBlock, gr.interp_block):
    """Keeps the signs of each antenna's value, at a total power of 1. Zero stays zero.

    It is free of impairments by default. Each of the four errors is a standard deviation across
    the antennas, drawn once from `seed`, or a list of each antenna's exact value.

    Args:
        quantize: False makes it an ideal DAC, which only scales. "auto" does the same, for
            use after a precoder: its output is already quantised unless it is meant for ideal
            DACs. With True, a precoder's tag for other phases or bits than the DAC's is a fault.
        phases: more than 4 keep the phase more finely, as the precoder's option does.
        bits: more than 1 keep the amplitude too, for input with a mean power of 2.
        oversampling: each value is held for this many output samples.
        filter_taps: a filter after the hold, such as `reconstruction_filter(oversampling)`.
        iq_gain_db, iq_phase_deg: of the quadrature branch against the in-phase one.
        amplifier: a `Rapp`, or your own function of (T, Nt) values with a mean power of 2, without
            memory. It comes last.
    """

    _work_lock = numpy_lock

    def __init__(
        self,
        num_antennas: int,
        quantize: bool | str = True,
        *,
        phases: int = 4,
        bits: int = 1,
        oversampling: int = 1,
        filter_taps: Any = None,
        gain_error_db: Any = 0.0,
        phase_error_deg: Any = 0.0,
        iq_gain_db: Any = 0.0,
        iq_phase_deg: Any = 0.0,
        seed: int = 0,
        amplifier: Amplifier | None = None,
    ) -> None:
        num_antennas = checks.antennas(num_antennas)
        oversampling = checks.integer("oversampling", oversampling, 1, 64)
        self._follows_precoder = quantize == "auto"
        quantizes = not self._follows_precoder and checks.flag("quantize", quantize)
        dac = dac_with(phases, bits)
        self._dac = dac if quantizes else IDEAL
        self._shape = PulseShaper(num_antennas, oversampling, filter_taps)
        self._impair = Impairments(
            num_antennas, gain_error_db, phase_error_deg, iq_gain_db, iq_phase_deg, seed
        )
        self._amplifier = checked_amplifier(amplifier)
        self._plain = self._shape.does_nothing and self._impair.ideal
        antennas = [vector(np.complex64, num_antennas)]
        super().__init__(antennas, antennas, oversampling, oversampling=oversampling, dac=self._dac)
        if oversampling > 1:
            self.set_tag_propagation_policy(gr.TPP_DONT)

    def start(self) -> bool:
        started = super().start()
        before = self._wiring.node.upstream()[1:]
        if self._follows_precoder and not any("dac" in node.settings for node in before):
            self._warn_once(
                'it has quantize="auto" but follows no precoder, so it only scales; '
                "for one-bit DACs set quantize=True"
            )
        return started

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        values = inputs[0]
        if not self._dac.is_ideal:
            check_dac_tags(self.gateway, len(values), self._dac)
        if self._interp > 1:
            self._forward_tags(len(values))
        if self._dac.is_one_bit:
            levels = outputs[0] if self._plain else np.empty_like(values)
            _native.signs(values, unit_power_gain(values.shape[1]), levels)
        else:
            levels = unit_power(values if self._dac.is_ideal else self._quantized(values))
        if levels is not outputs[0]:
            self._shape(self._impair(levels), outputs[0])
        if self._amplifier is not None:
            driven = outputs[0] / np.float32(unit_power_gain(values.shape[1]))
            outputs[0][:] = unit_power(amplified(self._amplifier, driven))
        return len(outputs[0])

    def _forward_tags(self, count: int) -> None:
        for tag in self.gateway.get_tags_in_window(0, 0, count):
            first = self.nitems_written(0) + (tag.offset - self.nitems_read(0)) * self._interp
            offset = tag_offset(tag.key, first, self._interp)
            self.gateway.add_item_tag(0, offset, tag.key, tag.value, tag.srcid)

    def _quantized(self, values: np.ndarray) -> np.ndarray:
        nearest = self._dac.round(values)
        nearest[values == 0] = 0
        # +-1+-j lie exactly between two finer phases, and would change their power with more bits.
        one_bit = (np.abs(values.view(np.float32)) == 1).all(axis=1)
        if one_bit.any():
            nearest[one_bit] = values[one_bit]
            name, value = dac_argument(self._dac)
            self._warn_once(
                f"it has {name}={value} but its input is one-bit, which it sends as it is; "
                f"give the precoder and the DAC the same {name}"
            )
        return nearest

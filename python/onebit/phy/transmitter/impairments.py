# SPDX-License-Identifier: GPL-3.0-or-later
"""Each antenna's errors of gain, phase and IQ balance."""

from typing import Any

import numpy as np

from ..._support import checks
from ..._support.random import Purpose, generator


class Impairments:
    """The DACs' errors: each a standard deviation across the antennas, or a list of values."""

    def __init__(
        self,
        num_antennas: int,
        gain_error_db: Any,
        phase_error_deg: Any,
        iq_gain_db: Any,
        iq_phase_deg: Any,
        seed: int,
    ) -> None:
        draws = iter(generator(seed, Purpose.HARDWARE).standard_normal((4, num_antennas)))

        def each_antenna(name: str, error: Any, limit: float) -> np.ndarray:
            random = next(draws)
            if np.ndim(error) == 0:
                return checks.number(name, error, 0, limit) * random
            if np.shape(error) != (num_antennas,):
                checks.refuse(name, error, f"one standard deviation, or {num_antennas} values")
            return np.array([checks.number(name, value, -limit, limit) for value in error])

        gain = 10 ** (each_antenna("gain_error_db", gain_error_db, 100) / 20)
        gain = gain * np.exp(1j * np.radians(each_antenna("phase_error_deg", phase_error_deg, 360)))
        skew = 10 ** (each_antenna("iq_gain_db", iq_gain_db, 100) / 20)
        skew = skew * np.exp(1j * np.radians(each_antenna("iq_phase_deg", iq_phase_deg, 360)))
        self._in_phase = gain.astype(np.complex64)
        self._quadrature = (1j * gain * skew).astype(np.complex64)
        self.ideal = (gain == 1).all() and (skew == 1).all()

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        if self.ideal:
            return vectors
        return vectors.real * self._in_phase + vectors.imag * self._quadrature

# SPDX-License-Identifier: GPL-3.0-or-later
"""Models the impairments of real radios and of the air. Times and rates are in symbols."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native
from .._support import checks
from .._support.random import complex_normal
from ..phy.transmission import noise_variance

MAX_DOPPLER = 0.001
_DELAY_TAPS = np.arange(4, -4, -1)
_PATHS = 16
# The channel holds still for so long on a given course: a fortieth of the shortest frame.
_COURSE_STEP = 64
_HIGHEST = {
    "gain_error_db": 20,
    "phase_error_deg": 180,
    "phase_drift_deg": 1e4,
    "timing_skew": 0.25,
    "doppler": MAX_DOPPLER,
    "carrier_offset": 0.5,
    "carrier_drift": 0.1,
    "clock_offset_ppm": 1e4,
    "max_delay": 1e6,
    "level_range_db": 300,
    "phase_noise_deg": 30,
    "dc_offset": 5,
    "adc_bits": 16,
}


@dataclass(frozen=True)
class Hardware:
    """The sizes of the simulated radios' impairments. Zero turns one off.

    Args:
        gain_error_db: RMS over the antennas.
        phase_error_deg: each antenna's phase is within plus or minus this.
        phase_drift_deg: of each antenna, RMS in 100,000 symbols.
        timing_skew: RMS over the antennas, in symbols.
        doppler: the largest Doppler shift, in symbol rates.
        carrier_offset: each user's is within plus or minus this, in symbol rates.
        carrier_drift: of that offset, RMS in 100,000 symbols.
        clock_offset_ppm: each user's is within plus or minus this.
        max_delay: each user's delay is up to this many symbols.
        level_range_db: each user's samples are scaled down by up to this.
        phase_noise_deg: each user's random walk, RMS in one symbol.
        dc_offset: its size against the RMS of signal and noise.
        adc_bits: for each of I and Q.
    """

    gain_error_db: float = 1.0
    phase_error_deg: float = 180.0
    phase_drift_deg: float = 1.0
    timing_skew: float = 0.02
    doppler: float = 0.0
    carrier_offset: float = 0.2
    carrier_drift: float = 1e-4
    clock_offset_ppm: float = 50.0
    max_delay: float = 2000.0
    level_range_db: float = 60.0
    phase_noise_deg: float = 0.2
    dc_offset: float = 0.3
    adc_bits: int = 12

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            checks.number(name, value, 0, _HIGHEST[name])
        checks.integer("adc_bits", self.adc_bits, 0)


class Air:
    """Carries the antennas' samples to each user, with a delay of three samples.

    A `course` gives the channel at each time, in place of `channel` and its Doppler shift.
    """

    def __init__(
        self,
        channel: np.ndarray,
        hardware: Hardware,
        oversampling: int,
        rng: np.random.Generator,
        course: Callable[[float], np.ndarray] | None = None,
    ) -> None:
        num_users, num_antennas = channel.shape
        self._rng = rng
        self._oversampling = oversampling
        gains = 10 ** (hardware.gain_error_db * rng.normal(size=num_antennas) / 20)
        phases = np.radians(hardware.phase_error_deg) * rng.uniform(-1, 1, num_antennas)
        self.channel = channel * gains * np.exp(1j * phases)
        self._antenna_errors = gains * np.exp(1j * phases)
        self._course = course
        self._time = 0.0
        self._phase_drift = np.radians(hardware.phase_drift_deg)
        self._first_angles = rng.uniform(0, np.pi, channel.shape)

        skews = hardware.timing_skew * oversampling * rng.normal(size=num_antennas)
        fractions = rng.random((num_users, 1))  # Drawn in any case, so that later draws stay.
        if not hardware.max_delay:
            fractions[:] = 0
        delays = np.clip(skews + fractions, -2, 3)
        # Lagrange's interpolation, which is exact for a delay of whole samples.
        factors = [
            [(delays - other) / (tap - other) for other in _DELAY_TAPS if other != tap]
            for tap in _DELAY_TAPS
        ]
        self._delays = np.prod(factors, axis=1)
        self._history = np.zeros((len(_DELAY_TAPS) - 1, num_antennas), dtype=np.complex64)
        self._left = 0

        self._still = self.channel
        self._drifted = np.ones(num_antennas, dtype=complex)
        self._paths: np.ndarray | None = None
        self._dopplers = np.zeros((num_users, 1))
        self.set_doppler(slice(None), hardware.doppler)

    def set_doppler(self, users: int | slice, doppler: float) -> None:
        """Sets the largest Doppler shift. The channel moves on from where it is, or stays there."""
        self._dopplers[users] = doppler
        # The channel holds still for as many symbols as fading takes to turn it by a degree.
        step = int(np.clip(1 / 360 / max(self._dopplers.max(), 1e-9), 16, 1024))
        if self._course:
            step = _COURSE_STEP
        self._step = step * self._oversampling
        self._drift = self._phase_drift * np.sqrt(step / 1e5)
        if doppler and self._paths is None:
            self._paths = _scattered(self._still, self._rng)
        if self._paths is not None:
            # Each entry's paths arrive from all round, which gives Jakes's correlation.
            angles = (self._first_angles + np.pi * np.arange(_PATHS)[:, None, None]) / _PATHS
            self._turns = np.exp(2j * np.pi * self._dopplers * step * np.cos(angles))

    def __call__(self, antennas: np.ndarray) -> np.ndarray:
        """Returns the users' signals (K, T) for the antennas' samples (T, Nt)."""
        recent = np.concatenate([self._history, antennas])
        num_taps = len(_DELAY_TAPS)
        self._history = recent[len(antennas) :]
        received = np.empty((len(self.channel), len(antennas)), dtype=np.complex64)
        start = 0
        while start < len(antennas):
            if not self._left:
                self._move()
            count = min(self._left, len(antennas) - start)
            reach = recent[start : start + count + len(self._history)]
            received[:, start : start + count] = _native.propagate(self._taps, reach, num_taps).T
            start += count
            self._left -= count
        return received

    def _move(self) -> None:
        num_antennas = self.channel.shape[1]
        self._drifted *= np.exp(1j * self._drift * self._rng.normal(size=num_antennas))
        if self._course:
            middle = self._time + _COURSE_STEP / 2
            self.channel = self._course(middle) * self._antenna_errors * self._drifted
            self._time += _COURSE_STEP
        elif self._paths is None:
            self.channel = self._still * self._drifted
        else:
            self._paths *= self._turns
            self.channel = self._paths.sum(axis=0) * self._drifted
        taps = (self._delays * self.channel).swapaxes(0, 1)
        self._taps = taps.reshape(len(taps), -1).astype(np.complex64)
        self._left = self._step


def _scattered(channel: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Returns Gaussian paths (paths, K, Nt) that add up to a channel, at each user's power."""
    rms = np.sqrt(np.mean(np.abs(channel) ** 2, axis=1, keepdims=True))
    paths = complex_normal(rng, (_PATHS, *channel.shape)) * rms / np.sqrt(_PATHS)
    return paths - paths.mean(axis=0) + channel / _PATHS


class FrontEnds:
    """The users' wandering oscillators, their noise, and gains that bring each to unit RMS."""

    def __init__(
        self,
        hardware: Hardware,
        oversampling: int,
        powers: np.ndarray,
        snr_db: float,
        rng: np.random.Generator,
    ) -> None:
        self._hardware = hardware
        self._oversampling = oversampling
        self._rng = rng
        self._powers = powers
        self.snr_db = snr_db
        self._phases = np.zeros(len(powers))
        self.drifts = np.zeros(len(powers))  # in symbol rates

    def __call__(self, signals: np.ndarray) -> np.ndarray:
        """Returns the users' signals (K, T) as their receivers' front ends deliver them."""
        hardware = self._hardware
        rng = self._rng
        per_sample = 1 / self._oversampling
        spread = hardware.carrier_drift * np.sqrt(signals.shape[1] * per_sample / 1e5)
        self.drifts += spread * rng.normal(size=self.drifts.shape)
        variance = noise_variance(self.snr_db) * self._oversampling
        return _native.front_ends(
            signals,
            self._phases,
            2 * np.pi * per_sample * self.drifts,
            math.radians(hardware.phase_noise_deg) * per_sample**0.5,
            variance**0.5,
            (self._powers + variance + 1e-60) ** -0.5,
            rng.bit_generator.random_raw((len(signals), 2)),
        )


def checked_spans(name: str, spans: Any, unit: int = 1) -> list[tuple[int, int]]:
    """Returns the pairs (start, length), each times `unit`."""
    try:
        pairs = [[unit * checks.integer(name, value, 0) for value in span] for span in spans]
        return [(start, length) for start, length in pairs]
    except (TypeError, ValueError):
        checks.refuse(name, spans, "a list of pairs (start, length)")


def overlaps(spans: list[tuple[int, int]], first: int, count: int) -> list[slice]:
    """Returns the parts of `count` items from number `first` that lie in the spans."""
    parts = [
        slice(max(start - first, 0), min(start + length - first, count)) for start, length in spans
    ]
    return [part for part in parts if part.start < part.stop]

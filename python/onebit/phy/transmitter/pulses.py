# SPDX-License-Identifier: GPL-3.0-or-later
"""Pulse shaping: a DAC's hold, and the reconstruction filter after it."""

from typing import Any

import numpy as np

from ... import _native
from ..._support import checks

FILTER_SPAN = 12


def checked_rolloff(rolloff: Any) -> float:
    return checks.number("rolloff", rolloff, 0.2, 0.8)


def root_raised_cosine(times: np.ndarray, rolloff: float, hold: int = 1) -> np.ndarray:
    """Returns the unscaled pulse at times in symbols, corrected for a hold of `hold` samples."""
    frequencies = np.linspace(0, (1 + rolloff) / 2, 2000)  # in symbol rates
    pulse = np.cos(np.pi / 2 * np.clip((frequencies - (1 - rolloff) / 2) / rolloff, 0, 1))
    spectrum = pulse / (np.sinc(frequencies) / np.sinc(frequencies / hold))
    spectrum[0] /= 2
    return np.cos(2 * np.pi * times[..., None] * frequencies) @ spectrum


def reconstruction_filter(oversampling: int, rolloff: float = 0.5) -> np.ndarray:
    """Returns taps that turn a DAC's held steps into root-raised-cosine pulses of equal power.

    With the hold, they delay the signal by 6 symbols and (oversampling - 1) / 2 samples.
    """
    oversampling = checks.integer("oversampling", oversampling, 2, 64)
    times = np.arange(FILTER_SPAN * oversampling + 1) / oversampling - FILTER_SPAN / 2
    taps = root_raised_cosine(times, checked_rolloff(rolloff), oversampling)
    return taps / np.sqrt(np.sum(np.convolve(taps, np.ones(oversampling)) ** 2) / oversampling)


class PulseShaper:
    """Holds each vector for `oversampling` samples and filters it, antenna by antenna."""

    def __init__(self, num_antennas: int, oversampling: int, taps: Any) -> None:
        filter_taps = checks.samples("filter_taps", () if taps is None else taps)
        if filter_taps.ndim != 1 or filter_taps.imag.any():
            checks.refuse("filter_taps", taps, "a list of real numbers")
        pulse = np.convolve(filter_taps.real if len(filter_taps) else [1], np.ones(oversampling))
        padded = np.pad(pulse, (0, -len(pulse) % oversampling))
        self._bank = np.ascontiguousarray(padded.reshape(-1, oversampling)[::-1].T, np.float32)
        self.does_nothing = self._bank.size == 1 and self._bank.item() == 1
        self._history = np.zeros((self._bank.shape[1] - 1, num_antennas), dtype=np.complex64)

    def __call__(self, vectors: np.ndarray, shaped: np.ndarray) -> None:
        if self.does_nothing:
            shaped[:] = vectors
            return
        recent = np.concatenate([self._history, vectors])
        self._history = recent[len(vectors) :]
        _native.interpolate(self._bank, recent, shaped)

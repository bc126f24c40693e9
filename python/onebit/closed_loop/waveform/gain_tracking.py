# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a payload's amplitude and phase from its pilots, as closely as their noise allows."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...phy.receiver.synchronization import carrier

# In pilots: the time constants that are tried. Exponential windows suit a random walk.
_TIME_CONSTANTS = (0.7, 1.5, 3, 6, 16, 64)
# Of the typical amplitude. Where the signal is weaker, dividing by its gain would give only noise.
DEEPEST_DIP = 0.3


class GainTrack(NamedTuple):
    """A channel's gain at evenly spaced pilots."""

    amplitudes: np.ndarray
    phases: np.ndarray  # unwrapped
    error: float  # the power of all but the signal, over the signal's

    def inverse_at(self, places: np.ndarray) -> np.ndarray:
        """Returns what undoes the gain, at places that count in pilots."""
        pilots = np.arange(len(self.phases))
        phases = np.interp(places, pilots, self.phases).astype(np.float32)
        # A pilot that noise has all but cancelled must not make its neighbours huge.
        floor = DEEPEST_DIP * np.abs(self.amplitudes).mean()
        inverses = np.interp(places, pilots, 1 / np.maximum(self.amplitudes, floor))
        return (np.cos(phases) - 1j * np.sin(phases)) * inverses.astype(np.float32)


def track_gain(gains: np.ndarray, offset: float) -> GainTrack:
    """Smooths the gains that pilots show, whose carrier turns by `offset` cycles from each.

    Amplitude and phase each get the window that best predicts every pilot from the others. So
    phase noise, fading and a receiver's AGC need no settings.
    """
    steady = gains * carrier(-offset, len(gains))
    means, predictions = _smoothed(steady)
    quadratures = (steady * predictions.conj()).imag / (np.abs(predictions) + 1e-30)
    phase_misses = np.square(quadratures).sum(axis=1)
    phases = np.angle(means[phase_misses.argmin()])

    sizes = (steady * np.exp(-1j * phases)).real
    means, predictions = _smoothed(sizes)
    amplitude_misses = np.square(predictions.real - sizes).sum(axis=1)
    amplitudes = means[amplitude_misses.argmin()].real

    error = phase_misses.min() + amplitude_misses.min()
    signal = max(np.square(amplitudes).sum(), 1e-30)
    ramp = 2 * np.pi * offset * np.arange(len(gains))
    return GainTrack(amplitudes, np.unwrap(phases) + ramp, float(error / signal))


def _smoothed(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the means round each value, with it and without it, as (windows, values)."""
    spectra, weights = _windows(len(values))
    sums = _window_sums(values, spectra)
    return sums / weights, (sums - values) / (weights - 1)


def _window_sums(values: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    return fft.ifft(fft.fft(values, spectra.shape[1]) * spectra)[:, : len(values)]


@cache
def _windows(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the windows' spectra, and their weights round each of `count` values."""
    lags = np.abs(fft.fftfreq(2 * count) * 2 * count)
    spectra = fft.fft(np.exp(-lags / np.array(_TIME_CONSTANTS)[:, None])).real
    return spectra, _window_sums(np.ones(count), spectra).real

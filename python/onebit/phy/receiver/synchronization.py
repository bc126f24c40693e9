# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding and sampling symbols in a stretch of samples.

Times are in samples, and carrier offsets in symbol rates. Nothing here is a loop that must settle,
so the first frame after a blackout is as good as any.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from ... import _native
from ..._support import checks
from ..transmitter.pulses import FILTER_SPAN, checked_rolloff, root_raised_cosine

# Searches look this many times in each symbol.
_SEARCH_STEPS = 4
# A search's lower scores are not worth a look at their carrier.
DETECTION_SCORE = 9
MAX_CLOCK_OFFSET = 500e-6


def carrier(offset: float, count: int) -> np.ndarray:
    """Returns exp(2 pi j offset n) for n from 0 to count - 1, computed from few exponentials."""
    fine = np.exp(2j * np.pi * offset * np.arange(64)).astype(np.complex64)
    coarse = np.exp(2j * np.pi * offset * np.arange(0, count, 64)).astype(np.complex64)
    return np.outer(coarse, fine).ravel()[:count]


def energy(values: np.ndarray) -> float:
    """Returns the sum of |value|^2, for values in single precision."""
    return _native.energy(values)


def match_known_symbols(
    received: np.ndarray, known: np.ndarray, size: int, threshold: float
) -> float | None:
    """Finds the carrier offset of known symbols, by an FFT of this `size`.

    Returns None unless the match explains more than the share `threshold` of the energy.
    """
    spectrum = np.abs(fft.fft(received * known.conj(), size)) ** 2
    peak = int(spectrum.argmax())
    if spectrum[peak] <= threshold * energy(known) * energy(received):
        return None
    return float(fft.fftfreq(size)[peak])


def phase_correction(errors: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Returns what undoes the phase of `errors`, received x conj(sent), under a centred window."""
    smoothed = np.convolve(errors, window)[len(window) // 2 :][: len(errors)]
    return np.exp(-1j * np.angle(smoothed))


@lru_cache(8)
def _polyphase(oversampling: int, before: int, rolloff: float) -> tuple[np.ndarray, np.ndarray]:
    """Returns the times and the taps of the pulse, for each fraction of a sample."""
    phases = -(-128 // oversampling)
    fractions = (np.arange(phases)[:, None] + 0.5) / phases
    samples = np.arange(FILTER_SPAN * oversampling) - before
    times = (samples - fractions) / oversampling
    pulse = root_raised_cosine(times, rolloff)
    return times, pulse / pulse[0].sum()


class MatchedFilter:
    """A root-raised-cosine filter that can be read at any time and centred on any carrier."""

    def __init__(self, oversampling: Any, rolloff: Any) -> None:
        self.oversampling = checks.integer("oversampling", oversampling, 2, 64)
        self._before = FILTER_SPAN * self.oversampling // 2 - 1
        # Samples that it reads on each side of a time, at most.
        self.reach = self._before + 3
        self._times, self._pulse = _polyphase(
            self.oversampling, self._before, checked_rolloff(rolloff)
        )
        self._centre = 0.0
        self._bank = self._pulse.astype(np.complex64)

    def symbols(
        self, samples: np.ndarray, first: float, step: float, count: int, offset: float
    ) -> np.ndarray:
        """Returns the filtered values at the times first + n step, less the carrier offset."""
        if abs(offset - self._centre) > 1e-3:
            bank = self._pulse * np.exp(-2j * np.pi * offset * self._times)
            self._centre = offset
            self._bank = bank.astype(np.complex64)
        turn = -offset * round(step / self.oversampling, 2)
        return _native.resample(self._bank, samples, first - self._before, step, count, turn)

    def search(
        self, samples: np.ndarray, first: float, span: float, ratios: np.ndarray
    ) -> tuple[float, float]:
        """Finds where in `span` samples from `first` successive symbols best match `ratios`.

        Returns the time and a score, which is exponential with mean 1 for noise or other symbols.
        A carrier offset turns all ratios alike, so it hardly matters.
        """
        step = self.oversampling / _SEARCH_STEPS
        starts = int(span / self.oversampling) + 1
        values = self.symbols(samples, first, step, (starts + len(ratios)) * _SEARCH_STEPS, 0)
        values = values.reshape(-1, _SEARCH_STEPS).T
        products = values[:, 1:] * values[:, :-1].conj()
        match = np.abs(_correlate(products, ratios)[:, :starts]) ** 2
        powers = _correlate(np.abs(products) ** 2, np.abs(ratios))[:, :starts].real
        # The floor keeps rounding errors in a silence from scoring.
        scores = (match / np.maximum(powers, 1e-5 * powers.max() + 1e-30)).T
        return first + step * int(scores.argmax()), float(scores.max())

    def symbol_clock(
        self, samples: np.ndarray, first: float, count: int, offset: float
    ) -> tuple[float, float]:
        """Finds the time nearest `first` and the step at which to read `count` data symbols.

        The filtered power ripples at the symbol rate (Oerder and Meyr). The ripple's phase is the
        timing, and its drift the clock's offset.
        """
        values = self.symbols(samples, first, self.oversampling / 4, 4 * count, offset)
        power = (np.abs(values) ** 2).reshape(count, 4)
        ripple = power[:, 0] - power[:, 2] - 1j * (power[:, 1] - power[:, 3])
        blocks = ripple[: count // 32 * 32].reshape(-1, 32).sum(axis=1)
        drifts = fft.fftfreq(fft.next_fast_len(64 * len(blocks)), 32)
        # In a short frame a clock's offset does less harm than the error of its estimate.
        max_drift = MAX_CLOCK_OFFSET if count > 400 else 0
        possible = np.abs(drifts) <= max_drift
        spectrum = fft.fft(blocks, len(drifts)) * possible
        best = np.abs(spectrum).argmax()
        lateness = -np.angle(spectrum[best]) / (2 * np.pi)
        return first + lateness * self.oversampling, self.oversampling * (1 - drifts[best])


def _correlate(rows: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    size = fft.next_fast_len(rows.shape[1])
    return fft.ifft(fft.fft(rows, size) * fft.fft(pattern, size).conj())


def peak_between(early: float, middle: float, late: float) -> float:
    """Returns where three evenly spaced values of a bell curve peak, from -2 to 2 spacings."""
    low, centre, high = (math.log(value + 1e-30) for value in (early, middle, late))
    return min(max((high - low) / max(2 * (2 * centre - low - high), 1e-6), -2), 2)


class SampleWindow:
    """The recent samples of a stream, by their numbers in it."""

    def __init__(self, oversampling: int) -> None:
        self._oversampling = oversampling
        self._parts: list[np.ndarray] = [np.empty(0, dtype=np.complex64)]
        self._dc = 0j
        self.end = 0
        self.bad_samples = 0

    def append(self, samples: np.ndarray) -> None:
        """Adds samples, counting NaN and infinity and taking them as 0."""
        if not math.isfinite(energy(samples)):
            finite = np.isfinite(samples)
            self.bad_samples += int((~finite).sum())
            samples = np.where(finite, samples, np.complex64(0))
        self._parts.append(samples.copy())
        self.end += len(samples)

    def take(self, start: int, stop: int) -> np.ndarray:
        """Returns a range of samples, free of DC and with a peak near 1; forgets earlier ones.

        Before the stream's start and after its end there are zeros.
        """
        kept = self._parts[0] if len(self._parts) == 1 else np.concatenate(self._parts)
        kept = kept[max(0, len(kept) - (self.end - start)) :]
        self._parts = [kept]
        missing = self.end - start - len(kept)
        present = kept[: stop - start - missing]
        parts = present.view(np.float32)
        scale = 1 / max(float(parts.max()), -float(parts.min()), 1e-37)
        taken = np.zeros(stop - start, dtype=np.complex64)
        scaled = taken[missing : missing + len(present)]
        np.multiply(parts, np.float32(scale), out=scaled.view(np.float32))
        # One stretch's mean holds some of the signal, so it counts in full only after a jump.
        change = complex(scaled.sum()) / len(scaled) - self._dc * scale
        by_chance = 9 * energy(scaled) * self._oversampling / len(scaled) ** 2
        self._dc += change / scale / (1 if abs(change) ** 2 > by_chance else 16)
        scaled -= np.complex64(self._dc * scale)
        return taken

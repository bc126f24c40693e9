# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures within a band and beside it, where one bit's error is far weaker than elsewhere."""

import math
from typing import Any

import numpy as np
from scipy import fft

from ..._support import checks
from ..batch import SignalFormat

# 3GPP's signals fill about this share of their channels.
_CHANNEL_FILL = 0.9
_FEWEST_BINS = 8


def aclr(x: Any, bandwidth: float, spacing: float | None = None) -> float:
    """The adjacent channel leakage ratio in dB, by the total radiated power as 3GPP has it.

    That is the power of all antennas within the band, over that in the worse of the two bands of
    the same width at +-`spacing`.

    Args:
        x: samples in time, (T, Nt) or (B, T, Nt) as `precode` gives them, or one antenna's (T,).
        bandwidth, spacing: shares of the sample rate; by default `spacing` is `bandwidth` / 0.9.
    """
    samples = checks.samples("x", x)
    tally = LeakageTally(bandwidth, spacing)
    if samples.ndim not in (1, 2, 3):
        checks.refuse("the shape of x", samples.shape, "(T,), (T, Nt) or (B, T, Nt)")
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.shape[-2] < tally.shortest:
        allowed = f"at least {tally.shortest} to resolve a bandwidth of {bandwidth:g}"
        checks.refuse(f"T in x of shape {np.shape(x)}", samples.shape[-2], allowed)
    for frame in samples if samples.ndim == 3 else [samples]:
        tally.add(frame)
    return tally.aclr_db()


def usual_spacing(bandwidth: float) -> float:
    return bandwidth / _CHANNEL_FILL


def has_adjacent_channels(bandwidth: float) -> bool:
    """Whether the sample rate shows them, at the usual spacing."""
    return usual_spacing(bandwidth) + bandwidth / 2 <= 0.5


class LeakageTally:
    """Sums the antennas' power within a band, and in its two neighbours."""

    def __init__(self, bandwidth: float, spacing: float | None = None) -> None:
        self._bandwidth = checks.bandwidth(bandwidth)
        given = usual_spacing(self._bandwidth) if spacing is None else spacing
        self._spacing = checks.number("spacing", given, self._bandwidth, math.inf)
        if self._spacing + self._bandwidth / 2 > 0.5:
            raise ValueError(
                f"a bandwidth of {self._bandwidth:g} at a spacing of {self._spacing:g} reaches "
                "beyond half the sample rate; oversample, to a bandwidth of 0.31 or less"
            )
        self.shortest = math.ceil(_FEWEST_BINS / self._bandwidth)
        self._powers = np.zeros(3)

    def add(self, frame: np.ndarray) -> None:
        self._powers += self.powers_of(frame)

    def powers_of(self, frame: np.ndarray) -> np.ndarray:
        """Returns the three powers of (T, Nt) consecutive samples."""
        length = len(frame)
        ramp = max(length // 8, min(length // 2, 4 * self.shortest))
        density = _density(_spectra(frame, ramp))
        centres = (0, -self._spacing, self._spacing)
        shares = [_shares_within(length, centre, self._bandwidth) for centre in centres]
        return (density * shares).sum(axis=1)

    def aclr_db(self) -> float:
        return leakage_ratio_db(self._powers)


def leakage_ratio_db(powers: Any) -> float:
    """Takes a band's power and its neighbours'. It is NaN without any."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(10 * np.log10(powers[0] / np.max(powers[1:])))


def relative_density(frame: np.ndarray, bandwidth: float, bins: int) -> np.ndarray:
    """Returns all antennas' spectrum against its mean in the band, lowest frequency first."""
    density = _density(_spectra(frame, len(frame) // 2))
    density /= np.average(density, weights=_shares_within(len(frame), 0, bandwidth))
    return fft.fftshift(density).reshape(bins, -1).mean(axis=1)


def received_powers(channels: np.ndarray, frame: np.ndarray, bandwidth: float) -> np.ndarray:
    """Returns the power within the band that (T, Nt) samples bring through (..., Nt) channels."""
    length = len(frame)
    inside = _spectra(frame, length // 8)[_shares_within(length, 0, bandwidth) >= 0.5]
    # A square root of the antennas' covariance, which keeps a deep null's digits.
    root: Any = np.linalg.qr(inside, mode="r")
    received = channels.reshape(-1, frame.shape[1]) @ root.T
    powers = _density(received) / np.sum(_taper(length, length // 8) ** 2)
    return powers.reshape(channels.shape[:-1])


def unsettled_length(signal: SignalFormat, coherence: float) -> int:
    """The samples at a channel's start that are left out, since they miss their earlier echoes."""
    return int(min(2 * (signal.num_taps - 1), coherence / 2))


def within_band(values: np.ndarray, signal: SignalFormat, unsettled: int) -> np.ndarray:
    """Returns what counts of (..., T, K) values: not the first `unsettled`, nor other frequencies.

    Both ends fade out, or the error outside the band would leak into it.
    """
    counted = np.zeros_like(values)
    kept = values[..., unsettled:, :]
    length = kept.shape[-2]
    if signal.bandwidth < 1 and length > 0:
        ramp = min(length // 8, signal.link(1, 1).windows().context())
        spectra = fft.fft(kept * _taper(length, ramp), axis=-2)
        spectra *= np.sqrt(_shares_within(length, 0, signal.bandwidth), dtype=np.float32)[:, None]
        kept = fft.ifft(spectra, axis=-2)
    counted[..., unsettled:, :] = kept
    return counted


def _spectra(frame: np.ndarray, ramp: int) -> np.ndarray:
    return fft.fft(frame * _taper(len(frame), ramp), axis=0, norm="ortho")


def _density(spectra: np.ndarray) -> np.ndarray:
    return np.square(np.abs(spectra), dtype=float).sum(axis=1)


def _taper(length: int, ramp: int) -> np.ndarray:
    """Returns a Tukey window as a column."""
    from_end = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    rise = np.minimum(from_end / max(ramp, 0.5), 1)
    return (np.sin(np.pi / 2 * rise) ** 2).astype(np.float32)[:, None]


def _shares_within(length: int, centre: float, width: float) -> np.ndarray:
    """Returns how much of each FFT bin lies within a band."""
    distances = np.abs(np.fft.fftfreq(length, 1) - centre)
    return np.clip((width / 2 - distances) * length + 0.5, 0, 1)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels with taps and band-limited signals, and a judge that shares no code with `evm`."""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal
from support import gaussian


def rayleigh_taps(rng, taps, users, antennas):
    return gaussian(rng, taps, users, antennas) / np.float32(np.sqrt(taps))


def in_band(length, bandwidth):
    return abs(fft.fftfreq(length)) <= bandwidth / 2


def band_limited(rng, length, users, bandwidth):
    """Gaussian signals of unit power."""
    spectra = gaussian(rng, length, users) * in_band(length, bandwidth)[:, None]
    return (fft.ifft(spectra, axis=0, norm="ortho") / np.sqrt(bandwidth)).astype("c8")


def through(H, x):
    """y[n] = sum of H[l] x[n - l] / sqrt(2 Nt), after zeros."""
    y = np.zeros((len(x), H.shape[1]), complex)
    for delay, gains in enumerate(H[: len(x)]):
        y[delay:] += x[: len(x) - delay] @ gains.T
    return y / np.sqrt(2 * H.shape[2])


def zero_forcing_gain(H, bandwidth):
    responses = fft.fft(H.astype(complex), 512, axis=0)[in_band(512, bandwidth)]
    inverses = np.linalg.inv(responses @ responses.conj().swapaxes(1, 2))
    return np.einsum("fkk", inverses).real.mean() ** -0.5


class Verdict(NamedTuple):
    sdr_db: float
    gains: np.ndarray


def compared(s, y, bandwidth):
    window = signal.windows.tukey(len(s), 0.2)[:, None]
    sent, got = (fft.fft(each * window, axis=0)[in_band(len(s), bandwidth)] for each in (s, y))
    gains = (got * sent.conj()).real.sum(0) / (abs(sent) ** 2).sum(0)
    error = np.mean(abs(got / gains - sent) ** 2) / np.mean(abs(sent) ** 2)
    return Verdict(-10 * np.log10(error), gains)


def judged(H, s, x, bandwidth, part=None):
    """Within the band, and by default without the start."""
    part = part or slice(3 * len(H), None)
    return compared(s[part], through(H, x)[part], bandwidth)


def backoff_db(H, verdict, bandwidth):
    return 20 * np.log10(zero_forcing_gain(H, bandwidth) / verdict.gains.mean())

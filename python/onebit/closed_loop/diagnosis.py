# SPDX-License-Identifier: GPL-3.0-or-later
"""Names what a receiver, the air or a wrong setting has done to a frame's samples."""

import numpy as np
from scipy import fft

from ..phy.receiver.synchronization import energy
from .alarms import Alarms
from .beacon import Beacon, Header

# In symbols. A path that comes before the one that is followed has a negative delay.
_ECHO_DELAYS = (*range(-8, 0), *range(1, 9))
# Echoes matter from this share of what the direct path leaves unexplained, and of its own power.
_ECHO_SHARE_OF_NOISE = 0.25
_ECHO_SHARE_OF_SIGNAL = 0.005


def check_front_end(
    samples: np.ndarray, beacon: np.ndarray, oversampling: int, alarms: Alarms
) -> bool:
    """Notes what harms any signal, and returns whether something does.

    `beacon` is the part of the samples in which I and Q should be alike; BPSK's need not be.
    """
    parts = np.stack([samples.real, samples.imag])
    low = parts.min(axis=1, keepdims=True)
    high = parts.max(axis=1, keepdims=True)
    if (low == high).all():
        alarms.note("dead", "the samples never change", "check the receiver and its gain")
    elif len(np.unique(parts[:, -2048:])) <= 8 < len(samples):
        cure = "raise the receiver's gain, or lower it if they clip"
        alarms.note("coarse", "the samples take only a few values", cure)
    elif abs(np.square(beacon).sum()) > 0.3 * energy(beacon):
        cure = "check the samples' format, and turn the receiver's IQ correction on"
        alarms.note("iq", "I and Q are out of balance, or one is missing", cure)
    elif (tone := _tone(samples, oversampling)) is not None:
        if abs(tone) > 1:
            return False
        symptom = f"a strong tone lies {tone:+.2f} symbol rates from the centre"
        alarms.note("tone", symptom, "move both ends to another frequency")
    elif (np.minimum(parts - low, high - parts) < 0.002 * (high - low)).mean() > 0.01:
        cure = "lower the receiver's gain: the beam makes a payload far louder than a beacon"
        alarms.note("clipping", "the samples clip", cure)
    else:
        return False
    return True


def explain_missing_beacons(samples: np.ndarray, oversampling: int, alarms: Alarms) -> None:
    """Notes why no beacon is found, if there is more than noise."""
    if check_front_end(samples, samples, oversampling, alarms):
        return
    period = _symbol_period(samples)
    if period is None:
        return
    centre = np.angle(np.vdot(samples[:-1], samples[1:])) / (2 * np.pi) * oversampling
    if abs(period / oversampling - 1) > 0.002:
        symptom = f"a signal has {period:.3f} samples a symbol, but oversampling is {oversampling}"
        alarms.note("rate", symptom, "sample at the station's symbol rate times oversampling")
    elif abs(centre) > 0.35:
        symptom = f"the signal lies {centre:+.1f} symbol rates from the centre"
        alarms.note("carrier", symptom, "tune to within a quarter of the symbol rate")
    else:
        cure = "give the terminal the base station's num_antennas, or improve the signal"
        alarms.note("unreadable", "a signal has the right symbol rate, but no beacon", cure)


def check_payload(payload: np.ndarray, beacon_noise: float, sinr_db: float, alarms: Alarms) -> None:
    """Notes what a user's payload shows, from its values before they are equalised."""
    total = energy(payload)
    # Noise does not fall when the beam comes on, unless the receiver turns its gain down.
    noise = total / len(payload) / (1 + 10 ** (sinr_db / 10))
    symptom = "the receiver's gain changes within each frame"
    cure = "that is an AGC, which costs SINR; set the gain by hand"
    alarms.suspect("agc", noise < 0.4 * beacon_noise, symptom, cure)

    overlap = sum(abs(complex(np.vdot(payload[:-lag], payload[lag:]))) ** 2 for lag in (1, 2, 3))
    symptom = "neighbouring symbols run into each other"
    cure = (
        "widen the receiver's filter, take out any DC blocker, and lower the symbol rate for echoes"
    )
    alarms.suspect("overlap", overlap > 0.015 * total**2, symptom, cure)


def check_echoes(
    beacon: Beacon, header: Header, row: np.ndarray, residual: np.ndarray, alarms: Alarms
) -> None:
    """Notes late copies of a beacon, whose `row` is against the power of its `residual`.

    The payload may hardly show them: an echo has a channel of its own, and so misses the beam.
    """
    turns = beacon.modulation(header)
    as_received = residual * turns
    # A fit takes this share of mere noise.
    chance = beacon.num_antennas / beacon.length
    spread = beacon.num_antennas**0.5 / beacon.length
    places = np.add.outer(_ECHO_DELAYS, np.arange(beacon.length))
    advanced = as_received.take(places, mode="wrap") * turns.conj()
    excesses = beacon.explained_energies(advanced) / energy(residual) - chance
    shares = {
        delay: float(excess)
        for delay, excess in zip(_ECHO_DELAYS, excesses, strict=True)
        if excess > 6 * spread
    }
    of_noise = sum(shares.values())
    of_signal = of_noise * len(row) / energy(row)
    if of_noise > _ECHO_SHARE_OF_NOISE and of_signal > _ECHO_SHARE_OF_SIGNAL:
        delay = abs(max(shares, key=shares.__getitem__))
        symptom = (
            f"an echo lies {delay} symbol{'s' if delay > 1 else ''} from the strongest path, "
            f"{-10 * np.log10(of_signal):.0f} dB below it"
        )
        alarms.note("echo", symptom, "lower the symbol rate, or widen the receiver's filter")


def _tone(samples: np.ndarray, oversampling: int) -> float | None:
    """Returns the frequency, in symbol rates, of a tone that has much of the power."""
    powers = np.abs(fft.fft(samples, fft.next_fast_len(len(samples)))) ** 2
    peak = int(powers.argmax())
    if powers.take(range(peak - 2, peak + 3), mode="wrap").sum() < 0.1 * powers.sum():
        return None
    return float(fft.fftfreq(len(powers))[peak]) * oversampling


def _symbol_period(samples: np.ndarray) -> float | None:
    """Returns the samples in a symbol, from the line at which a signal's power ripples."""
    power = np.abs(samples) ** 2
    size = fft.next_fast_len(2 * len(samples))
    spectrum = np.abs(fft.fft((power - power.mean()) * np.hanning(len(power)), size)) ** 2
    # Each band is set against its own floor, and the lowest holds the frame's own rhythm.
    first = size // 80
    bands = np.resize(spectrum[first:], ((size // 2 - first) // 256 + 1, 256))
    scores = (bands / (np.median(bands, axis=1, keepdims=True) + 1e-30)).ravel()
    return size / (first + int(scores.argmax())) if scores.max() > 35 else None

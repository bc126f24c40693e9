# SPDX-License-Identifier: GPL-3.0-or-later
"""One user's part of a frame: groups of a pilot and 31 symbols, all precoded.

Pilots and scrambling are the user's own and change with each frame, so a terminal never takes
another user's symbols for its own. Which of two sequences the pilots follow tells packets from
the test pattern.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..phy.modulation import Modulation
from ..phy.soft import blind_soft_bits
from ..phy.synchronization import carrier
from ..phy.transmission import propagate
from .beacon import sequence

GROUP = 32
# The share of the pilots' energy that must fit. Other symbols reach it once in 1e7 frames.
_SERVED = 0.45
# In symbol rates: how far the beacon's carrier offset may be from the payload's.
_OFFSET_RANGE = 0.002
# In groups: the standard deviation of the window over which the phase is followed.
_PILOT_WINDOW, _DECISION_WINDOW = 8, 2.5


class Received(NamedTuple):
    symbols: np.ndarray  # without the pilots, on the scale of the points
    labels: np.ndarray  # descrambled: the test pattern is all zeros
    has_packets: bool


class PayloadFormat:
    def __init__(self, length: int, modulation: Modulation) -> None:
        self.modulation, self._groups = modulation, length // GROUP
        self.data_length = self._groups * (GROUP - 1)
        self.capacity = self.data_length * modulation.bits_per_symbol // 8  # in bytes
        self._offsets = fft.fftfreq(16 * self._groups, GROUP)
        self._over_pilots = _smoother(self._groups, _PILOT_WINDOW)
        self._over_decisions = _smoother(self._groups, _DECISION_WINDOW)

    def build(self, user: int, number: int, content: bytes | None) -> np.ndarray:
        """The symbols for `capacity` bytes, or for the test pattern."""
        pilots, labels = self._sequences(user, number)
        if content is not None:
            bits = np.unpackbits(np.frombuffer(content, dtype=np.uint8)).reshape(
                self.data_length, -1
            )
            labels = labels ^ (np.packbits(bits, axis=1) >> 8 - bits.shape[1]).reshape(labels.shape)
        return self.modulation.map(
            np.column_stack([pilots[int(content is not None)], labels])
        ).ravel()

    def soft_content(self, user: int, number: int, symbols: np.ndarray) -> np.ndarray:
        """The soft bits of `content`."""
        soft = blind_soft_bits(symbols[:, None], self.modulation)[..., 0].T.ravel()
        scrambling = self.content(self._sequences(user, number)[1].ravel())
        return np.where(np.unpackbits(np.frombuffer(scrambling, np.uint8)), -soft, soft)

    def content(self, labels: np.ndarray) -> bytes:
        bits = np.unpackbits(labels[:, None], axis=1)
        return np.packbits(bits[:, -self.modulation.bits_per_symbol :]).tobytes()

    def read(self, user: int, number: int, received: np.ndarray) -> Received | None:
        """None if the frame is not for this user, or was blanked in part."""
        pilot_labels, scrambling = self._sequences(user, number)
        pilots = self.modulation.map(pilot_labels)
        spectra = np.abs(fft.fft(received[::GROUP] * pilots.conj(), len(self._offsets))) ** 2
        spectra *= np.abs(self._offsets) <= _OFFSET_RANGE
        kind, peak = divmod(int(spectra.argmax()), len(self._offsets))
        if spectra[kind, peak] <= _SERVED * _energy(pilots[kind]) * _energy(received[::GROUP]):
            return None

        groups = (received * carrier(-self._offsets[peak], len(received))).reshape(-1, GROUP)
        groups *= _undoing(self._over_pilots, groups[:, 0] * pilots[kind].conj())
        if self.modulation.is_qam:
            groups /= max(self._qam_gain(groups, pilots[kind]), 1e-30)
        sent = self.modulation.map(self.modulation.decide(groups))
        sent[:, 0] = pilots[kind]
        aligned = groups * sent.conj()
        fits = aligned.sum(axis=1) / (np.abs(sent) ** 2).sum(axis=1)
        turns = _undoing(self._over_decisions, fits)
        levels = np.sort(np.abs(fits))
        if not levels[-1] / 2 < levels[len(levels) // 2] < 2 * levels[0]:
            return None

        centring = 1 if self.modulation.is_qam else self._centring(aligned * turns)
        groups *= turns * np.complex64(centring / levels.mean())
        symbols = groups[:, 1:].ravel()
        labels = self.modulation.decide(symbols) ^ scrambling.ravel()
        return Received(symbols, labels, bool(kind))

    def _sequences(self, user: int, number: int) -> tuple[np.ndarray, np.ndarray]:
        """Labels: the pilots (2, groups) for the pattern and for packets, and (groups, 31) more."""
        octets = sequence(f"user {user} frame {number}", self._groups * (GROUP + 1))
        labels = (octets & self.modulation.order - 1).reshape(self._groups, -1)
        return labels[:, :2].T, labels[:, 2:]

    def _qam_gain(self, groups: np.ndarray, pilots: np.ndarray) -> float:
        gain = np.vdot(pilots, groups[:, 0]).real / _energy(pilots)
        for _ in range(2 if gain > 0 else 0):
            sent = self.modulation.map(self.modulation.decide(groups / gain))
            gain = np.vdot(sent, groups).real / _energy(sent)
        return float(gain)

    def _centring(self, aligned: np.ndarray) -> complex:
        """The turn that keeps the values furthest from both boundaries of their region.

        A precoder keeps symbols off the boundaries, but not on the region's axis. A small link
        has so few distinct values that their mean phase can be ten degrees from it.
        """
        slope = np.complex64(1j * np.exp(-1j * np.pi / self.modulation.order))
        # The real parts are the distances, and a turn moves them by the imaginary ones.
        sides = np.concatenate([aligned.ravel() * slope, aligned.ravel().conj() * slope])
        sides *= np.float32(4 / sides.real.mean())
        moves = sides.imag * np.repeat(np.array([1, -1], np.float32), aligned.size)
        turn = 0.0
        for _ in range(2):
            pulls = np.exp(np.minimum(moves * np.float32(turn) - sides.real, 0)) * moves
            turn -= float(pulls.sum() / max((pulls * moves).sum(), 1e-9))
        return np.exp(1j * np.clip(turn, -0.5, 0.5))


def _energy(values: np.ndarray) -> float:
    return float(np.vdot(values, values).real)


def _smoother(count: int, deviation: float) -> np.ndarray:
    places = np.arange(count)
    weights = np.exp(-0.5 * ((places[:, None] - places) / deviation) ** 2)
    return np.where(weights > 1e-4, weights, 0).astype(np.complex64)


def _undoing(smoother: np.ndarray, fits: np.ndarray) -> np.ndarray:
    """A column that turns each group back by the local phase of `fits`."""
    return np.exp(-1j * np.angle(propagate(smoother, fits[None]).T))

# SPDX-License-Identifier: GPL-3.0-or-later
"""One user's part of a waveform's frame: spread samples, between pilots and a control word.

Two rounds of scrambling and an FFT spread each sample over the whole payload. So a tone, a burst
and an impulse are all Gaussian noise on the air, and all get the same SINR.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ...phy.receiver.synchronization import match_known_symbols
from ...phy.transmitter.scrambling import scrambling_bytes, scrambling_symbols
from ..adaptive.coding import MCS_TABLE, Decoder, FrameCode
from .control import Control
from .gain_tracking import DEEPEST_DIP, track_gain

# On the air, where a beacon takes a fifth of each frame.
SAMPLES_PER_SYMBOL = 0.75
# One symbol in the middle of each group is a marker: a pilot, or a part of the control word.
_GROUP = 16
_MARKER = _GROUP // 2
_PILOT_SPACING = 4  # in markers
_CONTROL_MCS = MCS_TABLE[0]
# The share of the energy of 32 pilots that must fit. More pilots need less.
_DETECTION_THRESHOLD = 0.35
_OFFSETS_PER_BIN = 16


class Demodulated(NamedTuple):
    markers: np.ndarray  # on the scale of QPSK's points
    sinr_db: float
    control: Control | None = None  # None if the payload is damaged
    samples: np.ndarray = np.empty(0, dtype=np.complex64)
    level_jumps: bool = False


class WaveformPayload:
    def __init__(self, length: int) -> None:
        self.length = length
        self.is_marker = np.arange(length) % _GROUP == _MARKER
        self.capacity = length - length // _GROUP  # in samples
        self._is_pilot = np.arange(length // _GROUP) % _PILOT_SPACING == _PILOT_SPACING // 2
        self._code = FrameCode(_CONTROL_MCS, int((~self._is_pilot).sum()))
        self._turns = scrambling_symbols("spreading", self.capacity)
        # Counted in markers, and in pilots.
        self._sample_places = (np.flatnonzero(~self.is_marker) - _MARKER) / _GROUP
        self._marker_places = np.arange(length // _GROUP) / _PILOT_SPACING - 0.5

    def build(self, user: int, number: int, control: Control, samples: np.ndarray) -> np.ndarray:
        """Returns the symbols for `capacity` samples of unit power."""
        labels, turns = self._sequences(user, number)
        symbols = np.empty(self.length, dtype=np.complex64)
        symbols[self.is_marker] = self._markers(labels, control)
        spread = fft.fft(samples * self._turns, norm="ortho")
        symbols[~self.is_marker] = fft.fft(spread * turns, norm="ortho")
        return symbols

    def read(
        self, user: int, number: int, received: np.ndarray, viterbi: Decoder
    ) -> Demodulated | None:
        """Returns the samples at their own level, or None if there is nothing for this user."""
        labels, turns = self._sequences(user, number)
        markers = received[self.is_marker]
        pilots = _CONTROL_MCS.modulation.map(labels[self._is_pilot])
        threshold = _DETECTION_THRESHOLD * (32 / len(pilots)) ** 0.5
        size = _OFFSETS_PER_BIN * len(pilots)
        offset = match_known_symbols(markers[self._is_pilot], pilots, size, threshold)
        if offset is None:
            return None

        coarse = track_gain(markers[self._is_pilot] * pilots.conj(), offset)
        equalized = markers * coarse.inverse_at(self._marker_places)
        content = self._code.decode(
            equalized[~self._is_pilot], labels[~self._is_pilot], None, viterbi
        )
        control = Control.unpack(content)
        if control is None or control.length > self.capacity:
            return Demodulated(equalized, _decibels(coarse.error))

        # With the control word known, every marker is a pilot.
        fine = track_gain(markers * self._markers(labels, control).conj(), offset / _PILOT_SPACING)
        sinr_db = _decibels(fine.error + control.excess_distortion)
        if fine.amplitudes.min() < DEEPEST_DIP * np.median(fine.amplitudes):
            return Demodulated(equalized, sinr_db, level_jumps=True)
        symbols = received[~self.is_marker] * fine.inverse_at(self._sample_places)
        spread = fft.ifft(symbols, norm="ortho") * turns.conj()
        samples = fft.ifft(spread, norm="ortho") * self._turns.conj()
        restored = samples[: control.length].astype(complex) * control.amplitude
        return Demodulated(equalized, sinr_db, control, restored.astype(np.complex64))

    def _sequences(self, user: int, number: int) -> tuple[np.ndarray, np.ndarray]:
        """Returns the labels that make or scramble the markers, and the second round's turns."""
        name = f"user {user} frame {number}"
        labels = scrambling_bytes(name, len(self._is_pilot)) & 3
        return labels, scrambling_symbols(f"{name} turns", self.capacity)

    def _markers(self, labels: np.ndarray, control: Control) -> np.ndarray:
        scrambled = labels.copy()
        scrambled[~self._is_pilot] ^= self._code.encode(control.pack())
        return _CONTROL_MCS.modulation.map(scrambled)


def _decibels(error: float) -> float:
    return float(-10 * np.log10(max(error, 1e-6)))

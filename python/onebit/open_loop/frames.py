# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame that lets each user's receiver synchronise itself.

    preamble (64) | frame number (48) | payload, with a pilot before every 16 | guard (32)

Every symbol is turned by the user's own pseudo-random sequence. If users shared their known
symbols, the precoder would give each the same phase error every time, and none would average out.

Known symbols are 1, and the frame number is as in `_header_signs`. With M-PSK, symbol n of user k's
frame is then turned by 2 pi / M times byte n of SHAKE-128 of "gr-onebit user k".
"""

import binascii
from typing import Any

import numpy as np
from scipy import fft

from .._support import checks
from ..phy.modulation import get_psk
from ..phy.receiver.synchronization import (
    carrier,
    match_known_symbols,
    peak_between,
    phase_correction,
)
from ..phy.transmitter.scrambling import scrambling_bytes

PREAMBLE = 64
HEADER = 48
PILOT_SPACING = 16
GUARD = 32
FRAME_NUMBERS = 2**16
# Noise alone passes this share of correlated energy once in 1e10 tries.
_DETECTION_THRESHOLD = 0.35
# In symbol rates: the most that the preamble's carrier offset can be wrong by.
_RESIDUAL_OFFSET = 0.005
# Dropped samples and blackouts show in this many known symbols in a row.
_CHECKED_RUN = 14
_TRACKING_WINDOW = np.ones(301, dtype=np.float32)


def frame_length(payload_length: int = 1024) -> int:
    """Returns the number of symbols in a frame with this many payload symbols."""
    payload_length = checks.integer("payload_length", payload_length, 1, 2**15)
    return PREAMBLE + HEADER + payload_length + -(-payload_length // PILOT_SPACING) + GUARD


class FrameFormat:
    """Builds and reads one user's frames."""

    def __init__(self, modulation: Any, payload_length: int, user: int) -> None:
        self.modulation = get_psk(modulation, "for QAM use base_station and user_terminal")
        self.length = frame_length(payload_length)
        self.payload_length = int(payload_length)
        self.body_length = self.length - GUARD
        slots = np.arange(self.payload_length)
        self._payload = PREAMBLE + HEADER + slots + slots // PILOT_SPACING + 1
        self._header = slice(PREAMBLE, PREAMBLE + HEADER)
        self._known = np.r_[:PREAMBLE, self._payload[::PILOT_SPACING] - 1]
        user = checks.user(user)
        steps = scrambling_bytes(f"user {user}", 2 * self.length)
        turns = np.exp(2j * np.pi * (steps % self.modulation.order) / self.modulation.order)
        self._turns, self._lead_in = np.split(turns.astype(np.complex64), 2)

    def lead_in(self) -> np.ndarray:
        """Returns a frame's length of symbols without a preamble, for a receiver to settle on."""
        return self._lead_in

    def build(self, payload: np.ndarray, number: int) -> np.ndarray:
        """Returns a frame's symbols. A short payload is filled up with the symbol of label 0."""
        frame = np.ones(self.length, dtype=np.complex64)
        frame[self._header] = _header_signs(number % FRAME_NUMBERS)
        frame[self._payload] = self.modulation.points[0]
        frame[self._payload[: len(payload)]] = payload
        return frame * self._turns

    def preamble(self) -> np.ndarray:
        return self._turns[:PREAMBLE]

    def carrier_offset(self, preamble: np.ndarray) -> float | None:
        """Returns a preamble's offset in symbol rates, or None if it is not this user's."""
        return match_known_symbols(preamble, self.preamble(), 32 * PREAMBLE, _DETECTION_THRESHOLD)

    def read(self, symbols: np.ndarray) -> tuple[int, np.ndarray] | None:
        """Returns the number and the payload of a frame, whose symbols may lack the guard.

        None unless the header is valid, and the known symbols fit from start to end.
        """
        body = self._without_carrier_offset(symbols * self._turns[: len(symbols)].conj())
        copies = body[self._header].real.reshape(2, -1)
        number = int.from_bytes(np.packbits(copies.sum(axis=0) < 0)[:2].tobytes(), "big")
        signs = _header_signs(number)
        if (signs[: HEADER // 2] * copies.sum(axis=0) <= 0).any():
            return None
        body = self._with_phase_tracked(body, signs)
        known = np.r_[body[self._known], body[self.body_length :]].real
        fits = np.convolve(known, np.ones(_CHECKED_RUN) / _CHECKED_RUN, "valid")
        return (number, body[self._payload]) if fits.min() > 0.4 * known.mean() > 0 else None

    def _without_carrier_offset(self, body: np.ndarray) -> np.ndarray:
        """Removes the strongest tone of the known symbols, and scales them to 1."""
        known = np.zeros(1 << (8 * self.body_length).bit_length(), dtype=np.complex64)
        known[self._known] = body[self._known]
        spectrum = fft.fft(known)
        reach = round(_RESIDUAL_OFFSET * len(known))
        near = np.arange(-reach, reach)
        peak = near[np.abs(spectrum[near]).argmax()]
        offset = (peak + peak_between(*np.abs(spectrum[[peak - 1, peak, peak + 1]]))) / len(known)
        body = body * carrier(-offset, len(body))
        return body / body[self._known].mean()

    def _with_phase_tracked(self, body: np.ndarray, header: np.ndarray) -> np.ndarray:
        """Removes a moving average of the phase, over the known and the decided symbols."""
        sent = np.ones(len(body), dtype=np.complex64)
        sent[self._header] = header
        sent[self._payload] = self.modulation.nearest(body[self._payload])
        return body * phase_correction(body * sent.conj(), _TRACKING_WINDOW)


def _header_signs(number: int) -> np.ndarray:
    """Encodes 16 bits of number and the low 8 of their CRC-16-CCITT, twice, with 1 as -1."""
    octets = number.to_bytes(2, "big")
    octets += bytes([binascii.crc_hqx(octets, 0xFFFF) & 0xFF])
    return np.tile(1.0 - 2 * np.unpackbits(np.frombuffer(octets, dtype=np.uint8)), 2)

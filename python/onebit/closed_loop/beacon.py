# SPDX-License-Identifier: GPL-3.0-or-later
"""The end of every frame, which all users hear: a sounding of the antennas, and the header.

It is not precoded, so it must work through a channel that nobody knows yet. docs/air-interface.md
defines it bit by bit.
"""

import binascii
import weakref
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, linalg

from .._support import checks
from ..phy.transmission import propagate
from ..phy.transmitter.dac import unit_power
from ..phy.transmitter.scrambling import scrambling_symbols

FIXED_VERSION = 3
ADAPTIVE_VERSION = 4
WAVEFORM_VERSION = 5
# Recordings hold these too. They differ only in that their packets have no envelope.
BARE_FIXED_VERSION = 1
BARE_ADAPTIVE_VERSION = 2
FRAME_NUMBERS = 2**24
MAX_ANTENNAS = 512
# In symbols a second. It also turns seconds and hertz into symbols where nothing sets the pace.
USUAL_SYMBOL_RATE = 250e3
_HEADER_BYTES = 8
# By their number in the header: the bits of a symbol, and 8 more where PSK has as many.
MODULATIONS = {1: "bpsk", 2: "qpsk", 3: "8psk", 4: "16psk", 5: "32psk", 6: "64psk"}
MODULATIONS |= {12: "16qam", 14: "64qam", 8: "256qam"}
# In their place for a waveform, so that a user who misses a payload knows how much it held.
SHORT_PAYLOAD = 0
FULL_PAYLOAD = 1


def _hadamard_rows(num_antennas: int) -> int:
    return max(64, 1 << (num_antennas - 1).bit_length())


def frame_length(num_antennas: int) -> int:
    """Returns a frame's symbols, those of its payload and its beacon."""
    return 40 * _hadamard_rows(num_antennas)


class Header(NamedTuple):
    station: int  # 16 bits, which tell one run of a base station from any other
    number: int
    modulation: int  # a key of MODULATIONS; 0 on the adaptive link; a waveform's own code
    version: int = FIXED_VERSION

    @property
    def has_envelopes(self) -> bool:
        return self.version not in (BARE_FIXED_VERSION, BARE_ADAPTIVE_VERSION)

    def frames_since(self, earlier: "Header | None") -> int:
        """Returns how many frames later this one is, or 0 unless it follows in the same run."""
        if earlier is None or earlier.station != self.station:
            return 0
        gap = (self.number - earlier.number) % FRAME_NUMBERS
        return gap if gap < FRAME_NUMBERS // 2 else 0

    def pack(self) -> bytes:
        fields = bytes([self.version << 4 | self.modulation])
        fields += self.station.to_bytes(2) + self.number.to_bytes(3)
        return fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2)

    @classmethod
    def unpack(cls, octets: bytes) -> "Header | None":
        if binascii.crc_hqx(octets, 0xFFFF):
            return None
        version, modulation = divmod(octets[0], 16)
        return cls(int.from_bytes(octets[1:3]), int.from_bytes(octets[3:6]), modulation, version)


class Beacon:
    """Makes and reads the beacon: six passes through the rows of a Hadamard matrix.

    So the antennas are orthogonal. The first two passes hold each row for two symbols. Their ratio
    is then known whatever the channel, and finds the beacon at any carrier offset. The other four
    carry the header, and once that is read they sound the channel too.
    """

    def __init__(self, num_antennas: Any) -> None:
        self.num_antennas = checks.integer("num_antennas", num_antennas, 1, MAX_ANTENNAS)
        self.frame_length = frame_length(self.num_antennas)
        rows = _hadamard_rows(self.num_antennas)
        self.length = 8 * rows
        self.payload_length = 32 * rows
        self._half = self.length // 2

        hadamard = linalg.hadamard(rows, np.float32)[:, : self.num_antennas]
        passes = [
            hadamard * scrambling_symbols(f"pass {index}", self.num_antennas) for index in range(6)
        ]
        held = [np.repeat(patterns, 2, axis=0) for patterns in passes[:2]]
        scrambling = scrambling_symbols("beacon", self.length)
        self._signs = np.vstack(held + passes[2:]) * scrambling[:, None] * np.complex64(1 + 1j)
        self._sent = unit_power(self._signs)
        self._despreader = self._sent.conj().T.copy() * self.num_antennas / self.length
        self._words = scrambling_symbols("words", 256 * rows // 2).reshape(256, -1)

        # Each symbol over the one before it, or 0 where that depends on the channel.
        self.ratios = scrambling[1 : self._half] * scrambling[: self._half - 1].conj()
        self.ratios[1::2] = 0

    def signs(self, header: Header) -> np.ndarray:
        """Returns what the antennas send for this header: (length, Nt) values +-1+-j."""
        return self._signs * self.modulation(header)[:, None]

    def filler(self, number: int) -> np.ndarray:
        """Returns a payload for nobody, with a flat spectrum: (payload_length, Nt)."""
        scrambling = scrambling_symbols(f"filler {number}", self.payload_length)
        return np.tile(self._signs[self._half :], (8, 1)) * scrambling[:, None]

    def modulation(self, header: Header) -> np.ndarray:
        """Returns the factor, 1, j, -1 or -j, by which the header turns each symbol."""
        factors = np.empty(self.length, dtype=np.complex64)
        factors[: self._half] = 1
        factors[self._half :] = self._words.take(list(header.pack()), axis=0).ravel()
        return factors

    def read_header(self, received: np.ndarray, expected: Header | None) -> Header | None:
        sounding = received.copy()
        sounding[self._half :] = 0
        words = (received * self.response(self.estimate(sounding)).conj())[self._half :]
        scores = propagate(self._words, words.conj().reshape(_HEADER_BYTES, -1))
        octets = np.abs(scores).argmax(axis=1).astype(np.uint8).tobytes()
        # Two valid headers differ in at least two bytes.
        if expected and sum(map(int.__ne__, octets, expected.pack())) <= 1:
            return expected
        return Header.unpack(octets)

    def estimate(self, received: np.ndarray) -> np.ndarray:
        """Returns the channel's row by least squares, from a beacon without its `modulation`."""
        return propagate(self._despreader, received[None])[0]

    def response(self, row: np.ndarray) -> np.ndarray:
        return propagate(self._sent, row[None])[0]

    def explained_energies(self, received: np.ndarray) -> np.ndarray:
        """Returns, for each of several beacons, the energy of its estimate's `response`."""
        rows = propagate(self._despreader, received).view(np.float32)
        # The antennas are orthogonal.
        return np.square(rows).sum(axis=1) * (self.length / self.num_antennas)

    def carrier_offset(self, received: np.ndarray) -> float:
        """Returns the offset, in symbol rates, at which some channel best explains a sounding."""
        products = self._despreader[:, : self._half] * received[: self._half]
        size = 16 * self._half
        energies = sum(
            (np.abs(fft.fft(products[first : first + 16], size)) ** 2).sum(axis=0)
            for first in range(0, self.num_antennas, 16)
        )
        return float(fft.fftfreq(size)[np.argmax(energies)])


_in_use: weakref.WeakValueDictionary[int, Beacon] = weakref.WeakValueDictionary()


def shared_beacon(num_antennas: Any) -> Beacon:
    """Returns one Beacon for all blocks that use it: at 512 antennas it takes 50 MB."""
    count = checks.integer("num_antennas", num_antennas, 1, MAX_ANTENNAS)
    return _in_use.get(count) or _in_use.setdefault(count, Beacon(count))

# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulation and coding schemes (MCS): from a frame's bytes to its labels, and back."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from ... import _native
from ...phy.modulation import Modulation, get_modulation
from ...phy.receiver.soft import soft_bits_for

# GNU Radio's code of constraint length 7. Bit i of a polynomial taps the input i steps back.
POLYNOMIALS = (109, 79)
TAIL_BITS = 6
# Which of the code's bits are sent, as in IEEE 802.11.
_PUNCTURING = {"1/2": "11", "2/3": "1110", "3/4": "111001", "5/6": "1110011001"}
# A prime, so that it steps through all places, and through all bits of a label in turn.
_INTERLEAVER_STEP = 397
# The decoder takes soft bits as bytes.
_SOFT_SCALE = 8  # steps for a unit of log-likelihood
# Soft bits are looked up on a square grid.
_CELLS = 128  # on each side
_REACH = 1.6  # from the centre to an edge

# A Viterbi decoder: from the soft bytes of a terminated block to its bits, without the tail.
Decoder = Callable[[np.ndarray], np.ndarray]


class Mcs(NamedTuple):
    modulation: Modulation
    code_rate: str
    needed_sinr_db: float  # at which Gaussian noise damages 2% of the shortest frames

    def __str__(self) -> str:
        return f"{self.modulation.name} {self.code_rate}"


MCS_TABLE = tuple(
    Mcs(get_modulation(name), code_rate, needed_sinr_db)
    for name, code_rate, needed_sinr_db in [
        ("qpsk", "1/2", 3.7),
        ("qpsk", "2/3", 5.5),
        ("qpsk", "3/4", 6.5),
        ("qpsk", "5/6", 7.5),
        ("16qam", "1/2", 9.7),
        ("16qam", "2/3", 11.9),
        ("16qam", "3/4", 13.1),
        ("16qam", "5/6", 14.2),
        ("64qam", "2/3", 17.5),
        ("64qam", "3/4", 18.9),
        ("64qam", "5/6", 20.1),
    ]
)


class FrameCode:
    """One MCS's code, punctured and interleaved over a frame of `num_symbols` data symbols."""

    def __init__(self, mcs: Mcs, num_symbols: int) -> None:
        # Now, and not in the middle of a run: it takes milliseconds and megabytes.
        self._soft_bits = _soft_bit_table(mcs)
        num_bits = num_symbols * mcs.modulation.bits_per_symbol
        self.capacity = (int(num_bits * Fraction(mcs.code_rate)) - TAIL_BITS) // 8  # in bytes
        self._padded = self.capacity + 2  # for the tail, and the zeros that fill the frame
        pattern = [mark == "1" for mark in _PUNCTURING[mcs.code_rate]]
        kept = np.flatnonzero(np.resize(pattern, 16 * self._padded))[:num_bits]
        # For each bit of each label, its place in the code's output: (symbols, bits).
        self._places = np.empty((num_symbols, mcs.modulation.bits_per_symbol), dtype=np.uint32)
        self._places.flat[np.arange(num_bits) * _INTERLEAVER_STEP % num_bits] = kept

    def encode(self, content: bytes) -> np.ndarray:
        """Returns the labels for `capacity` bytes."""
        return _native.encode_labels(content.ljust(self._padded, b"\0"), POLYNOMIALS, self._places)

    def decode(
        self,
        symbols: np.ndarray,
        scrambling: np.ndarray,
        trust: np.ndarray | None,
        viterbi: Decoder,
    ) -> bytes:
        """Returns the likeliest content. `trust`, up to 1, weighs each symbol's soft bits."""
        received = _native.soft_bytes(
            symbols, self._soft_bits, _REACH, scrambling, trust, self._places, 16 * self._padded
        )
        return np.packbits(viterbi(received[: 2 * (8 * self.capacity + TAIL_BITS)])).tobytes()


@cache
def _soft_bit_table(mcs: Mcs) -> np.ndarray:
    """Returns (side, side, bits) soft bits for the most noise that the MCS bears."""
    centres = (np.arange(_CELLS) + 0.5) * (2 * _REACH / _CELLS) - _REACH
    grid = (centres[:, None] + 1j * centres).ravel()
    variance = np.array(10 ** (-mcs.needed_sinr_db / 10))
    ratios = soft_bits_for(grid, mcs.modulation, np.array(1.0), variance)
    steps = (ratios.T * _SOFT_SCALE).clip(-127, 127)
    return steps.reshape(_CELLS, _CELLS, -1).astype(np.float32, order="C")

# SPDX-License-Identifier: GPL-3.0-or-later
"""The antennas' signs as packed bits, which is what one-bit hardware takes."""

from typing import Any, Literal

import numpy as np

from ..._support import checks


def packed_length(num_antennas: int) -> int:
    return -(-num_antennas // 4)


def checked_bitorder(bitorder: Any) -> Literal["little", "big"]:
    return "big" if checks.choice("bitorder", bitorder, ("little", "big")) == "big" else "little"


def pack_signs(x: Any, bitorder: str = "little") -> np.ndarray:
    """Turns antenna vectors, (..., Nt), into (..., ceil(Nt / 4)) bytes.

    The bits are I and then Q of antenna 0, then of antenna 1 and so on: 1 for a positive value,
    and zeros to fill up. The first is a byte's lowest with "little", and its highest with "big".
    """
    antennas = checks.samples("x", x)
    if not antennas.ndim:
        checks.refuse("the shape of x", antennas.shape, "(..., Nt)")
    return np.packbits(antennas.view(np.float32) > 0, -1, checked_bitorder(bitorder))


def unpack_signs(packed: Any, num_antennas: int, bitorder: str = "little") -> np.ndarray:
    """Turns the bytes of `pack_signs` back into (..., Nt) values +-1+-j, as complex64."""
    num_antennas = checks.antennas(num_antennas)
    octets = np.asarray(bytearray(packed) if isinstance(packed, bytes) else packed)
    if octets.dtype != np.uint8 and (octets.dtype.kind not in "iu" or (octets >> 8).any()):
        checks.refuse("packed", packed, "bytes, or integers from 0 to 255")
    if octets.shape[-1:] != (length := packed_length(num_antennas),):
        allowed = f"(..., {length}) for {num_antennas} antennas"
        checks.refuse("the shape of packed", octets.shape, allowed)
    bits = np.unpackbits(octets.astype(np.uint8), -1, 2 * num_antennas, checked_bitorder(bitorder))
    signs = bits.astype(np.float32, order="C")
    signs *= 2
    signs -= 1
    return signs.view(np.complex64)

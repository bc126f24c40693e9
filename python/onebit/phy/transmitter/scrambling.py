# SPDX-License-Identifier: GPL-3.0-or-later
"""Named pseudo-random sequences, from a standard hash so that any implementation can make them."""

import hashlib

import numpy as np

_QUARTER_TURNS = np.array([1, 1j, -1, -1j], dtype=np.complex64)


def scrambling_bytes(name: str, count: int) -> np.ndarray:
    return np.frombuffer(hashlib.shake_128(f"gr-onebit {name}".encode()).digest(count), np.uint8)


def scrambling_symbols(name: str, count: int) -> np.ndarray:
    """Returns 1, j, -1 or -j for each byte of the sequence."""
    return _QUARTER_TURNS[scrambling_bytes(name, count) & 3]

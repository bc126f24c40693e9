# SPDX-License-Identifier: GPL-3.0-or-later
"""Bare complex64, as GNU Radio's File Sink writes it. Only the caller knows its shape."""

from collections.abc import Mapping, Sequence
from typing import IO

import numpy as np

from .variables import Variable

RAW = "raw complex64"
_KNOWN = "give a .npy, .npz, .mat, .h5 or CSV file"


def raw_variable(
    file: IO[bytes], size: int, roles: Sequence[str], sizes: Mapping[str, int | None]
) -> Variable:
    users = sizes["users"]
    antennas = sizes["antennas"]
    if not users or not antennas:
        raise ValueError(
            f"its format is unknown; {_KNOWN}, or num_users and num_antennas for raw complex64"
        )
    if size % (8 * users * antennas):
        raise ValueError(
            f"its format is unknown, and its {size:,} bytes are not whole raw complex64 matrices "
            f"of {users} x {antennas}; correct those sizes, or {_KNOWN}"
        )
    lengths = {"draws": size // (8 * users * antennas), "users": users, "antennas": antennas}
    if sorted(roles) != sorted(lengths):
        raise ValueError("`axes` of raw complex64 must be draws, users and antennas, in any order")
    # Other bytes, read as floats, have exponents from all over the range.
    with np.errstate(all="ignore"):
        exponents = np.log10(np.abs(np.frombuffer(file.read(4096), "<f4")))
        finite = exponents[np.isfinite(exponents)]
        if finite.size and finite.std() > 6:
            raise ValueError(f"its format is unknown, and it is not raw complex64; {_KNOWN}")

    def read() -> np.ndarray:
        file.seek(0)
        return np.fromfile(file, "<c8").reshape(shape)

    shape = tuple(lengths[role] for role in roles)
    return Variable(RAW, shape, np.dtype(np.complex64), read)

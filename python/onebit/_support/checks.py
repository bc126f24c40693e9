# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks. Each returns the value in its plain form or raises ValueError."""

import numbers
import reprlib
from collections.abc import Collection
from typing import Any, NoReturn

import numpy as np

from .. import _native
from .text import printable

MAX_COHERENCE = 2**62


def refuse(name: str, value: object, allowed: str) -> NoReturn:
    shown = str(value) if isinstance(value, numbers.Number) else reprlib.repr(value)
    raise ValueError(printable(f"{name} must be {allowed}, not {shown}"))


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def integer(name: str, value: Any, lowest: int, highest: int | None = None) -> int:
    # Whole floats count: GRC's sliders and "1e6" give them.
    whole = _is_real(value) and value % 1 == 0
    if not whole or value < lowest or (highest is not None and value > highest):
        span = f"of at least {lowest}" if highest is None else f"from {lowest} to {highest}"
        refuse(name, value, f"an integer {span}")
    return int(value)


def number(name: str, value: Any, lowest: float, highest: float) -> float:
    if not _is_real(value) or not lowest <= value <= highest:
        refuse(name, value, f"a number from {lowest:g} to {highest:g}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_ | int) or value not in (0, 1):
        refuse(name, value, "True or False")
    return bool(value)


def choice(name: str, value: Any, choices: Collection[str], otherwise: str = "") -> str:
    if not isinstance(value, str) or value.lower() not in choices:
        refuse(name, value, f"one of {', '.join(choices)}{otherwise and ', or ' + otherwise}")
    return value.lower()


def users(value: Any, name: str = "num_users") -> int:
    return integer(name, value, 1, _native.MAX_USERS)


def user(value: Any, num_users: int = _native.MAX_USERS) -> int:
    return integer("user", value, 0, num_users - 1)


def antennas(value: Any, name: str = "num_antennas") -> int:
    return integer(name, value, 1, _native.MAX_ANTENNAS)


def subcarriers(value: Any, lowest: int = 1) -> int:
    return integer("subcarriers", value, lowest, _native.MAX_SUBCARRIERS)


def taps(value: Any) -> int:
    return integer("num_taps", value, 1, _native.MAX_SUBCARRIERS)


def bandwidth(value: Any, name: str = "bandwidth") -> float:
    if not _is_real(value) or not _native.MIN_BANDWIDTH <= value <= 1:
        refuse(name, value, f"a share of the sample rate from 1/{1 / _native.MIN_BANDWIDTH:g} to 1")
    return float(value)


def coherence(value: Any, lowest: int = 1) -> int:
    return integer("coherence", value, lowest, MAX_COHERENCE)


def channel_size(num_taps: int, num_users: int, num_antennas: int) -> None:
    size = num_taps * num_users * num_antennas
    if size > _native.MAX_CHANNEL_SIZE:
        refuse(
            "num_taps x num_users x num_antennas",
            size,
            f"at most {_native.MAX_CHANNEL_SIZE:,}, the entries of one channel",
        )


def threads(value: Any) -> int:
    return integer("num_threads", value, 0, 1024)


def snr_db(value: Any) -> float:
    if isinstance(value, float) and value == np.inf:
        return value
    return number("snr_db", value, -600, 600)


def csi_error(value: Any) -> float:
    return number("csi_error", value, 0, 1)


def samples(name: str, value: Any) -> np.ndarray:
    """Returns a contiguous complex64 array, unless overflow or underflow would spoil it."""
    try:
        given = np.asarray(value)
    except ValueError:
        refuse(name, value, "a rectangular array of numbers")
    if given.dtype.kind not in "iufc":
        refuse(name, value, "an array of numbers")
    with np.errstate(over="ignore", invalid="ignore"):
        array = np.asarray(given, dtype=np.complex64, order="C")
    if not np.isfinite(array.reshape(-1).view(np.float32)).all():
        place = tuple(int(i) for i in np.argwhere(~np.isfinite(np.atleast_1d(array)))[0])
        refuse(f"{name}{list(place)}", np.atleast_1d(given)[place], "finite in single precision")
    if array is not given and not array.any() and given.any():
        refuse(f"the largest entry of {name}", np.abs(given).max(), "above 1e-38")
    return array

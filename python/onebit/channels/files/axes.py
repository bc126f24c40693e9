# SPDX-License-Identifier: GPL-3.0-or-later
"""Which axis of a stored array is which. Where two readings fit, the user chooses."""

import itertools
import re
from collections.abc import Sequence

import numpy as np
from scipy import fft

from ..._support import checks
from ..delays import unwrapped
from .variables import complex_type, join_parts

_ROLES = ("draws", "taps", "subcarriers", "fft_bins", "users", "antennas", "parts")
_WIDEBAND = {"taps", "subcarriers", "fft_bins"}
_SYNONYMS = {"rows": "users"} | {short: role for role in _ROLES for short in (role[0], role[:-1])}


def parse_axes(axes: str | Sequence[str]) -> list[str]:
    """Reads an order of axes: "antennas,users,draws", a list of such words, or initials "aud"."""
    words = list(axes) if isinstance(axes, list | tuple) else re.findall(r"\w+", str(axes))
    if len(words) == 1 and re.fullmatch("[dtsfuap]+", str(words[0])):
        words = list(words[0])
    roles = [_SYNONYMS.get(str(word).lower(), str(word).lower()) for word in words]
    repeated = any(roles.count(role) > 1 for role in _ROLES[1:])
    repeated |= len(_WIDEBAND & set(roles)) > 1
    if repeated or "antennas" not in roles or not set(roles) <= set(_ROLES):
        checks.refuse(
            "`axes`",
            axes,
            "the stored axes in order: 'antennas', 'users', any number of 'draws', one of "
            "'taps', 'subcarriers' (lowest first) and 'fft_bins' (centre first), and 'parts' for "
            "an axis of real and imaginary parts",
        )
    return roles


def fit_roles(
    stored: np.ndarray, roles: list[str], users_axis: int | None
) -> tuple[np.ndarray, list[str]]:
    """Matches an array to the roles that were given, where only axes of length 1 differ.

    MATLAB drops those at the end of an array, and so within each cell before a `users_axis`.
    Cell arrays that enclose the users' cells count as draws.
    """
    if users_axis is not None and "users" in roles:
        between = roles[users_axis : roles.index("users")]
        if len(between) == 1 and between[0] in _WIDEBAND:
            stored = np.expand_dims(stored, users_axis)
            users_axis += 1
        if roles.index("users") == users_axis:
            roles = roles + ["draws"] * (stored.ndim - len(roles))
    if set(roles[stored.ndim :]) <= {"draws", *_WIDEBAND}:
        stored = stored.reshape(stored.shape + (1,) * (len(roles) - stored.ndim))
    return stored.squeeze() if stored.squeeze().ndim == len(roles) else stored, roles


def arrange(
    stored: np.ndarray,
    roles: list[str],
    num_antennas: int | None,
    num_users: int | None,
    causal: bool,
) -> np.ndarray:
    """Returns (draws, rows, Nt) or (draws, taps, rows, Nt), complex and in native byte order."""
    shape = stored.shape
    if len(roles) != stored.ndim:
        raise ValueError(f"`axes` names {len(roles)} axes, but the shape is {shape}; name each")
    if "parts" in roles:
        if stored.dtype.kind == "c" or stored.shape[roles.index("parts")] != 2:
            raise ValueError(f"'parts' must be an axis of 2 real values in {stored.dtype} {shape}")
        stored = join_parts(*np.moveaxis(stored, roles.index("parts"), 0))
        roles = [role for role in roles if role != "parts"]

    sizes = dict(zip(roles, stored.shape, strict=True))
    rows = sizes.get("users", 1)
    antennas = sizes["antennas"]
    if num_antennas not in (None, antennas) or rows < (num_users or 1):
        raise ValueError(
            f"`axes` gives {rows} users and {antennas} antennas in the shape {shape}; "
            "match num_users and num_antennas to that, or change `axes`"
        )
    order = sorted(range(len(roles)), key=lambda axis: _ROLES.index(roles[axis]))
    channels = np.ascontiguousarray(stored.transpose(order), dtype=complex_type(stored.dtype))
    if "subcarriers" in roles:
        rising = channels.reshape(-1, sizes["subcarriers"], rows, antennas)
        return _as_taps(fft.ifftshift(rising, axes=1), causal)
    if "fft_bins" in roles:
        return _as_taps(channels.reshape(-1, sizes["fft_bins"], rows, antennas), causal)
    return channels.reshape(-1, *([sizes["taps"]] if "taps" in roles else []), rows, antennas)


def _as_taps(responses: np.ndarray, causal: bool) -> np.ndarray:
    """Turns FFT bins into taps, without the last ones if those are only rounding errors."""
    taps = fft.ifft(responses, axis=1, overwrite_x=responses.flags.writeable)
    peaks = np.array([np.abs(taps[:, tap]).max() for tap in range(taps.shape[1])])
    length = np.flatnonzero(peaks >= 1e-6 * peaks.max())[-1] + 1
    if causal and length == len(peaks):
        return unwrapped(taps)
    return np.ascontiguousarray(taps[:, :length])


def without_indices(matrix: np.ndarray) -> slice:
    """Returns the columns that remain without those at either end that count or step evenly."""

    def is_index(column: np.ndarray) -> bool:
        steps = np.diff(column.real)
        if column.imag.any() or not steps.any():
            return False
        even = len(steps) > 2 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)
        counted = (column.real % 1 == 0).all() and column.real.min() >= 0
        if len(steps) == 1:
            return bool(counted and steps[0] == 1 and column.real[0] < 2)
        return bool(even or (counted and (len(steps) > 6 or steps.min() >= 0)))

    start = 0
    end = matrix.shape[1]
    while start < end and is_index(matrix[:, start]):
        start += 1
    while start < end and is_index(matrix[:, end - 1]):
        end -= 1
    # Among whole numbers, or other such columns, they do not stand out.
    rest = matrix[:, start:end]
    return slice(start, end) if (rest.real % 1).any() or rest.imag.any() else slice(None)


def only_reading(
    stored: np.ndarray, num_antennas: int | None, num_users: int | None, users_axis: int | None
) -> tuple[list[str], str]:
    """Returns the role of each axis, and a remark if that is a guess."""
    shape = stored.shape
    if num_antennas not in (None, *shape):
        raise ValueError(
            f"no axis of the shape {shape} has {num_antennas} antennas; set num_antennas to the "
            "length of one"
        )
    pairs = [
        (users, antennas)
        for users, antennas in itertools.permutations(range(stored.ndim), 2)
        if num_antennas in (None, shape[antennas]) and shape[users] >= (num_users or 1)
    ]
    if not pairs:
        raise ValueError(f"the shape {shape} has no room for {num_users} users; lower num_users")
    pairs = [pair for pair in pairs if pair[0] == users_axis] or pairs
    # An axis of exactly the users settles it; an axis of length 1 is no real alternative.
    pairs = [pair for pair in pairs if shape[pair[0]] == num_users] or pairs
    if stored.ndim > 2:
        pairs = [pair for pair in pairs if shape[pair[0]] > 1] or pairs
        pairs = [pair for pair in pairs if shape[pair[1]] > 1] or pairs

    readings = {}
    for users, antennas in pairs:
        roles = ["draws"] * stored.ndim
        roles[users] = "users"
        roles[antennas] = "antennas"
        effect = tuple(role for role, size in zip(roles, shape, strict=True) if size > 1)
        readings[effect] = roles
    choices = list(readings.values())
    if stored.dtype.kind != "c":
        choices += [
            [*roles[:axis], "parts", *roles[axis + 1 :]]
            for roles in choices
            for axis in range(stored.ndim)
            if roles[axis] == "draws" and shape[axis] == 2
        ]
    if len(choices) > 1:
        listing = " or ".join(f"'{','.join(roles)}'" for roles in choices[:12])
        raise ValueError(f"the shape {shape} can be read in several ways; set `axes` to {listing}")
    rows = shape[pairs[0][0]]
    long_axes = sum(size > 1 for size in shape)
    if num_users in (None, rows) or long_axes <= 2:
        return choices[0], ""
    # The one axis that is long enough may well be the subcarriers.
    doubt = f"no axis of the shape {shape} has exactly {num_users} users"
    # Sionna and DeepMIMO have four axes or more, of which those are the last.
    if long_axes > 3 or (users_axis is None and pairs[0][0] == stored.ndim - 1 >= 3):
        raise ValueError(
            f"{doubt}; to draw them from {rows} rows set `axes` to '{','.join(choices[0])}', or "
            "else name the users and any 'taps' or 'subcarriers' there"
        )
    return choices[0], (
        f"{doubt}, so drawing them from {rows} rows is a guess; set `axes` to "
        f"'{','.join(choices[0])}' to confirm it, or name any 'taps' or 'subcarriers' there"
    )

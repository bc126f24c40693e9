# SPDX-License-Identifier: GPL-3.0-or-later
"""Which axis of a stored array is which. Where two readings fit, the user chooses."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from ..._support import checks
from .variables import complex_type, join_parts

_ROLES = ("draws", "users", "antennas", "parts")
_SYNONYMS = {"rows": "users"} | {short: role for role in _ROLES for short in (role[0], role[:-1])}


def parse_axes(axes: str | Sequence[str]) -> list[str]:
    """From "antennas,users,draws", a list of such words, or their initials "aud"."""
    words = list(axes) if isinstance(axes, list | tuple) else re.findall(r"\w+", str(axes))
    if len(words) == 1 and re.fullmatch("[duap]+", str(words[0])):
        words = list(words[0])
    roles = [_SYNONYMS.get(str(word).lower(), str(word).lower()) for word in words]
    repeated = any(roles.count(role) > 1 for role in _ROLES[1:])
    if repeated or "antennas" not in roles or not set(roles) <= set(_ROLES):
        checks.refuse(
            "`axes`",
            axes,
            "the stored axes in order: 'antennas', 'users', any number of 'draws', and 'parts' "
            "for an axis of real and imaginary parts",
        )
    return roles


def arrange(
    stored: np.ndarray, roles: list[str] | None, num_antennas: int | None, num_users: int | None
) -> np.ndarray:
    """(draws, rows, Nt), complex and in the machine's byte order."""
    shape = stored.shape
    if roles is None:
        stored = np.atleast_2d(stored)
        roles = _only_reading(stored, num_antennas, num_users)
    if len(roles) != stored.ndim:
        raise ValueError(f"`axes` names {len(roles)} axes, but the shape is {shape}; name each")
    if "parts" in roles:
        if stored.dtype.kind == "c" or stored.shape[roles.index("parts")] != 2:
            raise ValueError(f"'parts' must be an axis of 2 real values in {stored.dtype} {shape}")
        stored = join_parts(*np.moveaxis(stored, roles.index("parts"), 0))
        roles = [role for role in roles if role != "parts"]

    sizes = dict(zip(roles, stored.shape, strict=True))
    rows, antennas = sizes.get("users", 1), sizes["antennas"]
    if num_antennas not in (None, antennas) or rows < (num_users or 1):
        raise ValueError(
            f"`axes` gives {rows} users and {antennas} antennas in the shape {shape}; "
            "match num_users and num_antennas to that, or change `axes`"
        )
    order = sorted(range(len(roles)), key=lambda axis: _ROLES.index(roles[axis]))
    channels = np.ascontiguousarray(stored.transpose(order), dtype=complex_type(stored.dtype))
    return channels.reshape(-1, rows, antennas)


def _only_reading(stored: np.ndarray, num_antennas: int | None, num_users: int | None) -> list[str]:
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
    # An axis of exactly the users settles it; an axis of length 1 is no real alternative.
    pairs = [pair for pair in pairs if shape[pair[0]] == num_users] or pairs
    if stored.ndim > 2:
        pairs = [pair for pair in pairs if shape[pair[0]] > 1] or pairs
        pairs = [pair for pair in pairs if shape[pair[1]] > 1] or pairs

    readings = {}
    for users, antennas in pairs:
        roles = ["draws"] * stored.ndim
        roles[users], roles[antennas] = "users", "antennas"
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
    return choices[0]

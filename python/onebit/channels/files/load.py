# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a channel file: picks the variable, finds the axes and checks the values."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._support import checks
from .axes import arrange, parse_axes
from .containers import open_container
from .variables import Variable, pair_parts, require_room


def load_channels(
    path: str | os.PathLike[str],
    num_antennas: int | None = None,
    num_users: int | None = None,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    max_bytes: int = 2**31,
) -> np.ndarray:
    """The channels in a .npy, .npz, .mat, HDF5 or text file, as (draws, rows, Nt), unscaled.

    Args:
        num_antennas, num_users: tell the axes apart. There may be more rows than users.
        variable: the array's name where the file has several; "re,im" names two parts.
        axes: the stored axes in order, such as "antennas,users,draws".
        max_bytes: a file that needs more memory is refused before it is read.

    Raises:
        ValueError: naming the place of a fault, or the choices where the file is ambiguous.
    """
    if not isinstance(path, str | os.PathLike):
        checks.refuse("path", path, "a file's name")
    if num_antennas is not None:
        num_antennas = checks.antennas(num_antennas)
    if num_users is not None:
        num_users = checks.users(num_users)
    if not isinstance(variable, str | None):
        checks.refuse("variable", variable, "a name")
    roles = None if axes is None else parse_axes(axes)
    max_bytes = checks.integer("max_bytes", max_bytes, 1)
    try:
        with open_container(Path(path).expanduser(), max_bytes) as variables:
            chosen = _choose(variables, variable, num_antennas)
            require_room(chosen.bytes_needed, max_bytes)
            stored = chosen.read()
        _require_finite(stored, chosen.name)
        return arrange(stored, roles, num_antennas, num_users)
    except ValueError as fault:
        raise ValueError(f"{path}: {fault}") from None


def _choose(stored: list[Variable], name: str | None, num_antennas: int | None) -> Variable:
    variables = pair_parts(stored)
    if not variables:
        raise ValueError("it holds no array of numbers; pickled objects are never loaded")
    if name is not None:
        return _named(name, variables, stored)
    # Scalars, and arrays without an antenna axis, are settings saved beside the channels.
    fitting = [
        found
        for found in variables
        if num_antennas in (None, *found.shape) and any(size > 1 for size in found.shape)
    ]
    candidates = [found for found in fitting if sum(size > 1 for size in found.shape) > 1]
    candidates = candidates or fitting or variables
    if len(candidates) > 1:
        raise ValueError(f"it holds several arrays; set `variable` to {_listing(candidates)}")
    return candidates[0]


def _named(name: str, variables: list[Variable], stored: list[Variable]) -> Variable:
    by_name = {found.name: found for found in stored + variables}
    parts = [part.strip().lstrip("/") for part in name.split(",")]
    if len(parts) > 2 or not all(part in by_name for part in parts):
        raise ValueError(f"it holds no array '{name}'; set `variable` to {_listing(variables)}")
    if len(parts) == 1:
        return by_name[parts[0]]
    return Variable.from_parts(name, by_name[parts[0]], by_name[parts[1]])


def _listing(variables: list[Variable]) -> str:
    shown = [f"{found.name} {found.shape}" for found in variables[:20]]
    return " or ".join(shown + ["..."] * (len(variables) > 20))


def _require_finite(stored: Any, name: str) -> None:
    if stored.size == 0:
        raise ValueError(f"{name} is empty, of shape {stored.shape}; save the channels again")
    finite = np.isfinite(stored)
    if not finite.all():
        place = np.unravel_index(finite.argmin(), stored.shape)
        raise ValueError(
            f"{name}{[int(i) for i in place]} is {stored[place]}, counting from 0; "
            "remove or fill every NaN and infinity"
        )

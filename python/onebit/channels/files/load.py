# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a channel file: picks the variable, finds the axes and checks the values."""

import logging
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._support import checks
from ..._support.text import printable
from .axes import arrange, fit_roles, only_reading, parse_axes, without_indices
from .containers import open_container
from .raw import RAW, raw_variable
from .variables import Variable, pair_parts, require_room


class Reading(NamedTuple):
    channels: np.ndarray
    layout: str  # the stored shape, and the role of each axis
    remarks: list[str]
    presumed_draws: list[int]  # the lengths of the axes that count as draws, though nobody said so


def load_channels(
    path: str | os.PathLike[str],
    num_antennas: int | None = None,
    num_users: int | None = None,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    max_bytes: int = 2**31,
    causal: bool = False,
) -> np.ndarray:
    """Reads the channels in a .npy, .npz, .mat, HDF5, text or raw complex64 file, unscaled.

    They are (draws, rows, Nt), or (draws, taps, rows, Nt) if `axes` has taps or frequencies.

    Arrays named like H_re and H_im, Hr and Hi, or real and imag are joined. What all cells or
    structs of an array hold in one shape gets a last axis, and other cells are named like H{3}.
    MATLAB objects, functions and data in other files are passed over, with a remark.

    Text is UTF-8 or UTF-16, and may use i or j, a+-bi, brackets, (re,im) pairs, or real columns
    headed like re1,im1. Cells are parted by commas, semicolons, tabs or spaces. With semicolons or
    tabs a comma is a decimal mark; thousands separators are not understood. Blank and comment
    lines, titles and an index at either end are passed over. Numbered headings or row labels set
    the order, and real columns beside those, such as a time, are left out with a remark. Magnitude
    and phase, a part without its twin, and an unknown real column among complex ones are refused.

    Args:
        num_antennas, num_users: tell the axes apart. There may be more rows than users. Of three
            long axes, the only one that can hold the users is taken for them, with a remark.
        variable: the array's name where the file has several; "re,im" names two parts.
        axes: the stored axes in order, such as "antennas,users,draws". "subcarriers" rise from
            the lowest frequency, and "fft_bins" from the centre. A last axis that MATLAB dropped
            may be named.
        max_bytes: a file that needs more memory is refused before it is read.
        causal: for waveforms. Frequencies turn into taps whose precursors come first, which delays
            all paths alike. Otherwise those come last, and the taps' FFT is the file's.

    Raises:
        ValueError: naming the place of a fault, or the choices where the file is ambiguous.
    """
    reading = read_channels(path, num_antennas, num_users, variable, axes, max_bytes, causal)
    for remark in reading.remarks:
        logging.getLogger("gnuradio.onebit").warning("%s", printable(f"{path}: {remark}"))
    return reading.channels


def read_channels(
    path: Any,
    num_antennas: Any,
    num_users: Any,
    variable: Any,
    axes: Any,
    max_bytes: Any,
    causal: Any,
) -> Reading:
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
    causal = checks.flag("causal", causal)
    raw_roles = roles or ["draws", "users", "antennas"]
    as_raw = partial(
        raw_variable, roles=raw_roles, sizes={"users": num_users, "antennas": num_antennas}
    )
    unread = ""
    guess = ""
    try:
        with open_container(Path(path).expanduser(), max_bytes, as_raw) as variables:
            unread = ", ".join([f"{v.name} ({v.remark})" for v in variables if not v.readable][:5])
            chosen = _choose([v for v in variables if v.readable], variable, num_antennas)
            require_room(chosen.bytes_needed, max_bytes)
            stored = chosen.read()
        _require_finite(stored, chosen.name)
        if chosen.name == RAW:
            roles = raw_roles
        elif roles is None and chosen.roles:
            roles = list(chosen.roles)
        elif roles is None:
            stored = np.atleast_2d(stored)
            roles, guess = only_reading(stored, num_antennas, num_users, chosen.users_axis)
        else:
            stored, roles = fit_roles(stored, roles, chosen.users_axis)
        channels = arrange(stored, roles, num_antennas, num_users, causal)
    except ValueError as fault:
        cause = f"{path}: {fault}{unread and '. Passed over: ' + unread}"
        raise ValueError(printable(cause)) from None
    layout = f"{chosen.name} {stored.shape} read as {','.join(roles)}"
    remarks = [chosen.remark, unread and f"passed over {unread}", guess]
    remarks.append(_plausibility_remark(channels))
    is_inferred = axes is None and not chosen.roles
    if is_inferred and channels.shape[1] == num_users and _rows_are_parallel(channels):
        remarks.append("its users are almost alike; if they are subcarriers, say so in `axes`")
    draws = [size for size, role in zip(stored.shape, roles, strict=True) if role == "draws"]
    return Reading(channels, layout, list(filter(None, remarks)), draws if is_inferred else [])


def _plausibility_remark(channels: np.ndarray) -> str:
    if not channels.imag.any():
        return (
            "every entry is real; if these are gains, or parts stored apart, results will be wrong"
        )
    first = channels[(0,) * (channels.ndim - 2)]
    for what, matrix in (("an antenna", first), ("a user", first.T)):
        if len(matrix) > 2 and matrix[:, without_indices(matrix)].shape != matrix.shape:
            return f"what was read as {what} looks like an index; if it is one, remove it"
    return ""


def _rows_are_parallel(channels: np.ndarray) -> bool:
    """Whether neighbouring rows differ by little more than a factor, as close subcarriers do."""
    sample = channels[:: len(channels) // 32 + 1].astype(complex)
    overlaps = np.abs((sample[:, 1:] * sample[:, :-1].conj()).sum(axis=2))
    norms = np.linalg.norm(sample, axis=2)
    return channels.shape[2] > 3 and overlaps.sum() > 0.95 * (norms[:, 1:] * norms[:, :-1]).sum()


def _choose(stored: list[Variable], name: str | None, num_antennas: int | None) -> Variable:
    variables = pair_parts(stored)
    if not variables:
        raise ValueError("it holds no array of numbers; objects and pickles are never loaded")
    if name is not None:
        return _named(name, variables, stored)
    # Scalars, and arrays without an antenna axis, are settings saved beside the channels.
    arrays = [found for found in variables if any(size > 1 for size in found.shape)]
    fitting = [found for found in arrays if num_antennas in (None, *found.shape)]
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
    if len(variables) > len(shown):
        shown.append("...")
    return " or ".join(shown)


def _require_finite(stored: Any, name: str) -> None:
    if stored.size == 0:
        raise ValueError(f"{name} is empty, of shape {stored.shape}; save the channels again")
    finite = np.isfinite(stored)
    if not finite.all():
        place = np.unravel_index(finite.argmin(), stored.shape)
        raise ValueError(
            f"{name}{[int(i) for i in place]} is {stored[place]!s}, counting from 0; "
            "remove or fill every NaN and infinity"
        )

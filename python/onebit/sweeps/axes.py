# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings that a sweep varies: their values, their order, and the objects that hold them."""

import inspect
import itertools
import math
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar

import numpy as np

from .._support import checks
from .._support.text import printable

MAX_POINTS = 1000
_MAX_PAIRS = 10_000
DAC_OPTIONS = {"phases": 4, "bits": 1}  # with their defaults
# All but those, which go to the precoders.
SWEEP_ARGUMENTS = frozenset(
    {"snr_db", "num_users", "num_antennas", "csi_error", "model", "coherence", "amplifier"}
    | {"modulation", "subcarriers", "num_taps", "used", "bandwidth", "clean_bandwidth"}
    | {"pilots", "blind", "told_scale", "seed", "max_errors", "max_vectors"}
)
Axes = dict[str, tuple[Any, ...]]
_Part = TypeVar("_Part")


def column_of(setting: str) -> str:
    """The column `bits` counts those that were sent."""
    return "dac_bits" if setting == "bits" else setting


def is_several(value: Any) -> bool:
    return isinstance(value, range | list | tuple) or np.ndim(value) > 0


def values_of(name: str, given: Any) -> tuple[Any, ...]:
    """Returns a list's numbers. Whoever takes them checks their range."""
    listed = list(itertools.islice(given, MAX_POINTS + 1))
    if len(listed) > MAX_POINTS:
        checks.refuse(name, given, f"at most {MAX_POINTS} values")
    values = tuple(each.item() if isinstance(each, np.generic) else each for each in listed)
    are_numbers = all(isinstance(each, int | float) and abs(each) < math.inf for each in values)
    if not values or not are_numbers or len(set(values)) < len(values):
        checks.refuse(name, given, "a value, or a list of distinct finite numbers")
    return values


def in_order(axes: Axes, axis: str | None) -> Axes:
    """Puts the axis first, and the setting that gives a family of curves after it."""
    if len(axes) > 2:
        *others, last = axes
        raise ValueError(f"{', '.join(others)} and {last} each have several values; vary only two")
    if (pairs := math.prod(map(len, axes.values()))) > _MAX_PAIRS:
        checks.refuse(f"the points of {' and '.join(axes)}", pairs, f"at most {_MAX_PAIRS:,}")
    if axis is None:
        axis = "snr_db" if "snr_db" in axes else max(axes, key=lambda name: len(axes[name]))
    first = [name for name in axes if column_of(name) == column_of(axis)]
    if not first:
        raise ValueError(printable(f"`axis` must be {' or '.join(axes)}, not {axis!r}"))
    return {first[0]: axes[first[0]]} | axes


def settings_of(part: object) -> tuple[str, ...]:
    """Returns the arguments of an object's class, if it keeps them all under their own names."""
    names = _arguments(type(part))  # type: ignore[arg-type]
    return names if all(hasattr(part, name) for name in names) else ()


@cache
def _arguments(kind: type) -> tuple[str, ...]:
    if not inspect.isfunction(kind.__init__):  # type: ignore[misc]
        return ()
    return tuple(inspect.signature(kind).parameters)


def rebuilt(part: _Part, changes: Mapping[str, Any]) -> _Part:
    """Makes it anew with some of its `settings_of` changed, so that all that follows does too."""
    if not changes:
        return part
    return type(part)(**{name: getattr(part, name) for name in settings_of(part)} | dict(changes))

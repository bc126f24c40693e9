# SPDX-License-Identifier: GPL-3.0-or-later
"""Sorts a sweep's rows into curves."""

from typing import Any, NamedTuple

import numpy as np


class Curve(NamedTuple):
    algorithm: str
    member: Any  # its value of the family's setting, or None
    rows: dict[Any, dict[str, Any]]  # by their places on the axis

    def values(self, column: str, places: list[Any]) -> np.ndarray:
        """NaN stands for what is unknown."""
        found = (self.rows.get(place, {}).get(column) for place in places)
        return np.array([np.nan if value is None else value for value in found])


def family_of(varied: dict[str, Any], axis: str) -> str:
    """Returns the other setting that was varied, or an empty string."""
    return next((name for name in varied if name != axis), "")


def curves_of(rows: list[dict[str, Any]], varied: dict[str, Any], axis: str) -> list[Curve]:
    """A precoder that the axis does not concern, as bits do not ideal DACs, gets a level line."""
    family = family_of(varied, axis)
    curves: dict[tuple[str, Any], Curve] = {}
    for row in rows:
        key = row["algorithm"], row.get(family)
        places = varied[axis] if row[axis] is None else [row[axis]]
        curves.setdefault(key, Curve(*key, {})).rows.update(dict.fromkeys(places, row))
    return list(curves.values())

# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives each curve a marker and a dash of its own, so that a figure can be read in grey."""

import itertools
from typing import Any

from ..precoders.registry import algorithms

# The usual precoders get the plainest styles.
_FIRST = ("fit", "amp", "zf-unquantized", "zf", "nl1p", "wf", "wf-unquantized", "mrt")
# All are dark enough to print.
_COLOURS = (
    "tab:green", "tab:red", "black", "#6b6b6b", "tab:blue", "#a6611a", "navy", "#b0457e",
    "#c85a00", "teal", "#7a7a00", "#6a3d9a", "tab:brown", "darkslategray", "#b000b0", "darkgreen",
    "royalblue", "maroon", "darkviolet", "#8a6d00",
)  # fmt: skip
# All can be drawn hollow. A tuple is a star's corners, kind and angle.
_MARKERS = (
    *"Ds*^ov<>PXdph",
    *((corners, 1, angle) for corners, angle in ((4, 0), (3, 0), (6, 0), (4, 45), (3, 180))),
    (5, 0, 180),
    "H",
)
_MARKER_SIZES = {"D": 3.4, "s": 3.6, "*": 6}
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (9, 2), (2.2, 1.2), (1, 3), (4, 4))


def styles(kinds: list[str], by_kind: bool = False) -> list[dict[str, Any]]:
    """Returns a style for each curve, given the names of their precoders, whatever the labels.

    A built-in precoder's first curve has the same style in every figure. With `by_kind`, its
    further curves keep that colour.
    """
    homes = list(dict.fromkeys([*_FIRST, *algorithms()]))
    free = (slot for slot in itertools.count() if slot >= len(homes) or homes[slot] not in kinds)
    first_slots: dict[str, int] = {}
    found = []
    for kind in kinds:
        slot = homes.index(kind) if kind in homes and kind not in first_slots else next(free)
        first_slot = first_slots.setdefault(kind, slot)
        found.append(_style(slot, first_slot if by_kind else slot))
    return found


def _style(slot: int, colour: int) -> dict[str, Any]:
    marker: Any = _MARKERS[slot] if slot < len(_MARKERS) else f"${slot}$"
    return {
        "color": _COLOURS[colour % len(_COLOURS)],
        "marker": marker,
        "markersize": _MARKER_SIZES.get(marker, 4.4) if isinstance(marker, str) else 6,
        "markeredgewidth": 0.7,
        "linestyle": (0, _dashes(slot)),
        "linewidth": 1,
    }


def _dashes(slot: int) -> tuple[float, ...]:
    if slot < len(_DASHES):
        return _DASHES[slot]
    rounds, place = divmod(slot - len(_DASHES), 4)
    long, short = ((4, 1), (9, 1), (6, 2.5), (11, 4))[place]
    return (long, 1.2, *(short, 1.2) * (rounds + 1 + (short == 1)))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a table's headings or row labels for which entries are channels, and in what order."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

from .variables import imaginary_twin

# What a column's cells are written as.
Kind = Literal["complex", "real", "words"]

_SIDE_WORDS = (
    "t|time|timestamp|date|snr|sinr|rssi|rsrp|noise|power|pathloss|freq|frequency|distance|"
    "temperature|frame|index|idx|id|label|name|remarks?|notes?|comments?"
)
_SIDE = re.compile(rf"(?<![a-z])({_SIDE_WORDS})(?![a-z])")
_MAGNITUDE = re.compile(r"(?<![a-z])(mag|magnitude|abs|ampl?|amplitude|gain|modulus|db)(?![a-z])")
_PHASE = re.compile(r"(?<![a-z])(ph|phase|phi|ang|angle|arg|theta|deg|degrees|rad)(?![a-z])")
_NUMBER = re.compile(r"\d{1,9}")


class Entry(NamedTuple):
    name: str
    place: int
    imaginary_place: int | None = None


class Selection(NamedTuple):
    entries: list[Entry]  # the channels, in order
    left_out: list[str]
    is_understood: bool  # The names pair up or count, so no guess from the values is needed.


def select(names: Sequence[str], kinds: Sequence[Kind]) -> Selection:
    """Takes the name and the kind of each column, or of each row."""
    names = [" ".join(name.lower().split()) for name in names]
    # Beside complex columns, real ones are no parts of channels.
    pairs = [] if "complex" in kinds else _pairs(names, kinds)
    if pairs:
        _require_twins(names, pairs)
        entries = pairs
    else:
        if "complex" not in kinds:
            _refuse_polar(names)
        entries = _single_columns(names, kinds)
    kept = {place for entry in entries for place in (entry.place, entry.imaginary_place)}
    left_out = [name for at, name in enumerate(names) if at not in kept and name]
    families = _families(entries)
    for family in families:
        _sort_in_place(entries, family)
    is_counted = sum(map(len, families)) == len(entries)
    return Selection(entries, left_out, bool(pairs) or is_counted)


def _stem(name: str) -> str:
    return _NUMBER.sub("#", name)


def _families(entries: list[Entry]) -> list[list[int]]:
    """Groups the entries whose names differ only in numbers, and returns their indices."""
    by_stem = defaultdict(list)
    for index, entry in enumerate(entries):
        if _NUMBER.search(entry.name):
            by_stem[_stem(entry.name)].append(index)
    return [family for family in by_stem.values() if len(family) > 1]


def _sort_in_place(entries: list[Entry], family: list[int]) -> None:
    """Sorts a family by its number, unless numbers repeat or more than one of them varies."""
    numbers = [tuple(map(int, _NUMBER.findall(entries[index].name))) for index in family]
    varying = sum(len(set(column)) > 1 for column in zip(*numbers, strict=True))
    if varying == 1 and len(set(numbers)) == len(family):
        ranked = sorted(zip(numbers, (entries[index] for index in family), strict=True))
        for index, (_, entry) in zip(family, ranked, strict=True):
            entries[index] = entry


def _pairs(names: list[str], kinds: Sequence[Kind]) -> list[Entry]:
    """Joins real columns such as "re1" and "im1". Names that repeat pair up in order."""
    unused = defaultdict(list)
    for at in reversed(range(len(names))):
        if kinds[at] == "real":
            unused[names[at].replace(" ", "")].append(at)
    known = {name: name for name in unused}
    pairs = []
    for at, name in enumerate(names):
        packed = name.replace(" ", "")
        twin = imaginary_twin(packed, known) if unused.get(packed, [])[-1:] == [at] else None
        if twin and unused[twin[1]]:
            pairs.append(Entry(name, unused[packed].pop(), unused[twin[1]].pop()))
    return pairs


def _require_twins(names: list[str], pairs: list[Entry]) -> None:
    paired = {place for entry in pairs for place in (entry.place, entry.imaginary_place)}
    stems = {_stem(name) for at, name in enumerate(names) if at in paired}
    for at, name in enumerate(names):
        if at not in paired and _stem(name) in stems:
            raise ValueError(f"'{name}' lacks its other part; give both, or remove it")


def _refuse_polar(names: list[str]) -> None:
    phases = [name for name in names if _PHASE.search(name)]
    magnitudes = [name for name in names if _MAGNITUDE.search(name) and not _PHASE.search(name)]
    if magnitudes and phases:
        raise ValueError(
            f"'{magnitudes[0]}' and '{phases[0]}' are magnitudes and phases; save complex "
            "numbers such as 0.5-1.2i, or parts named like re1 and im1"
        )


def _single_columns(names: list[str], kinds: Sequence[Kind]) -> list[Entry]:
    """Returns the columns that hold channels. Complex ones always do."""
    entries = [Entry(name, at) for at, name in enumerate(names) if kinds[at] != "words"]
    stems = [_stem(entries[family[0]].name) for family in _families(entries)]
    if "complex" in kinds:
        complex_stems = {_stem(entry.name) for entry in entries if kinds[entry.place] == "complex"}
        channel_stems = complex_stems.intersection(stems)
    else:
        channel_stems = {stem for stem in stems if not _SIDE.search(stem)}

    def holds_channels(entry: Entry) -> bool:
        if kinds[entry.place] == "complex" or _stem(entry.name) in channel_stems:
            return True
        if channel_stems or _SIDE.search(entry.name):
            return False
        if entry.name and "complex" in kinds:
            raise ValueError(
                f"'{entry.name}' is real among complex numbers; remove it, or write it with +0i "
                "if it is a channel"
            )
        return True

    # An antenna's empty column is a fault, and no remark.
    gaps = [Entry(name, at) for at, name in enumerate(names) if kinds[at] == "words"]
    kept = [
        *filter(holds_channels, entries),
        *(gap for gap in gaps if _stem(gap.name) in channel_stems),
    ]
    return sorted(kept, key=lambda entry: entry.place)

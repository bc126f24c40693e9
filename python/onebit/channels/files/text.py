# SPDX-License-Identifier: GPL-3.0-or-later
"""A matrix of complex numbers from text, as MATLAB, NumPy, pandas and spreadsheets write it."""

import cmath
import csv
import json
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .axes import without_indices
from .headings import Entry, Kind, Selection, select

# Possessive, so that no long run of digits or spaces is tried in every division.
_UNSIGNED = r"(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][+-]?\d++)?|nan|inf(?:inity)?)"
_SIGNS = r"(?:[+-]\s*+){1,2}"
_IMAGINARY = rf"(?:{_UNSIGNED}\s*+\*?\s*+[ij]m?|[ij]\s*+\*?\s*+{_UNSIGNED})"
_VALUE = re.compile(
    rf"(?P<re>[+-]?{_UNSIGNED})(?:\s*(?P<im>{_SIGNS}(?:{_IMAGINARY}|[ij])))?"
    rf"|(?P<only_im>[+-]?{_IMAGINARY})",
    re.IGNORECASE,
)
_SPACED_CELL = re.compile(rf"[+-]?{_UNSIGNED}\s*{_SIGNS}{_IMAGINARY}(?!\S)|\S+", re.IGNORECASE)
_PAIR = re.compile(rf"\(\s*([+-]?{_UNSIGNED})\s*,\s*([+-]?{_UNSIGNED})\s*\)", re.IGNORECASE)
# A spreadsheet's "(2.5)" may mean -2.5, so it must not pass for a number.
_ACCOUNTING = re.compile(r"\((\d++\.?\d*+)\)")
# A spreadsheet's "#N/A" or "#DIV/0!" is a missing value, not a comment.
_MISSING = r"#N/A|#[A-Z/0]+[!?]|#+[,;\t]"
_NUMBER_LIKE = re.compile(rf"[-+.\d<]|nan|inf|n/?a$|{_MISSING}", re.IGNORECASE)
_COMPLEX = re.compile("(?<![a-z])[ij]m?(?![a-z])", re.IGNORECASE)
_QUOTED_CELL = re.compile(r'(?<=[,;\t])"[^"]{0,1000}"(?![^,;\t\r\n])')
_COMMENT = re.compile(rf"%|```|(?!{_MISSING})#")
_SPELLINGS = str.maketrans({"\N{MINUS SIGN}": "-"} | dict.fromkeys("()[]{}\ufeff", " "))
_BLANK = ' \t,;|"\x1a\N{NO-BREAK SPACE}'


class _Row(NamedTuple):
    line: int
    cells: list[str]


def parse_text(text: str) -> tuple[np.ndarray, str]:
    """Returns the matrix in a text file, and a remark on what was left out."""
    rows = _split(text)
    count = 0
    while count < len(rows) and _is_heading(
        rows[count].cells, rows[min(count + 1, len(rows) - 1)].cells
    ):
        count += 1
    headings = [row.cells for row in rows[:count]]
    rows = rows[count:]
    if not rows:
        raise ValueError("it holds no rows of numbers; give a .npy, .npz, .mat, .h5 or CSV file")

    columns = _select_columns(rows, headings)
    places = [place for entry in columns.entries for place in entry[1:] if place is not None]
    if not places:
        raise ValueError("none of its columns holds channels; head them like ant1, ant2")
    _require_whole(rows, places, ends_with_newline=text.endswith(("\n", "\r")))
    lines = _select_rows(rows, columns, places)

    def row_values(index: int) -> np.ndarray:
        line, cells = rows[index]
        return np.array(_joined(columns, lambda at: _finite(cells[at], line, at + 1)))

    values = np.array(_joined(lines, row_values), dtype=complex).reshape(-1, len(columns.entries))
    kept_rows = slice(None) if lines.is_understood else without_indices(values.T)
    kept_columns = slice(None) if columns.is_understood else without_indices(values)
    kept = values[kept_rows, kept_columns]
    names = [f"'{name[:40]}'" for name in columns.left_out + lines.left_out]
    remarks = [f"left out {', '.join(names[:8])}"] if names else []
    if kept.shape != values.shape:
        remarks.append("an index was left out")
    return kept, "; ".join(remarks)


def is_text(start: bytes) -> bool:
    text = decode(start)
    return not re.search("[\0-\x08]", text) and len(re.findall("[ -~\t-\r]", text)) >= len(text) / 4


def decode(raw: bytes) -> str:
    # Digits are the same in every code page, and a title is skipped whatever it says.
    return raw.decode(json.detect_encoding(raw), errors="replace")


def _split(text: str) -> list[_Row]:
    # A remark may run over several lines.
    text = _QUOTED_CELL.sub(lambda cell: re.sub("[\r\n]", " ", cell[0]), text)
    lines = []
    for number, line in enumerate(re.split("\r\n|\r|\n", text), start=1):
        line = _ACCOUNTING.sub(r"<\1 in brackets>", _PAIR.sub(r"\1+\2j", line)).translate(
            _SPELLINGS
        )
        if line.strip(_BLANK) and not _COMMENT.match(line.lstrip(_BLANK)):
            lines.append((number, line.rstrip(_BLANK.replace('"', ""))))
    if not lines:
        return []
    # Titles come first and may hold any punctuation, so the last line that has data decides.
    sample = next((line for _, line in lines[::-1] if re.search(r"\d", line)), "").strip()
    unquoted = re.sub('"[^"]*"', "0", sample)
    padded_commas = re.search(r",\t|\t,", unquoted)
    marks = ";|," if padded_commas else ";|\t,"
    delimiter = next((mark for mark in marks if mark in unquoted), None)

    rows = []
    for number, line in lines:
        if delimiter is None:
            cells = _SPACED_CELL.findall(line.replace('"', " "))
        else:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        cells = [cell.strip().strip("'").replace(",", ".") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(_Row(number, cells))
    return rows


def _value(cell: str) -> complex | None:
    found = _VALUE.fullmatch(cell)
    if not found:
        return None
    imaginary = (found["im"] or found["only_im"] or "0").lower()
    signs = re.split(r"[^-+\s]", imaginary)[0]
    size = re.search(_UNSIGNED, imaginary)
    return complex(
        float((found["re"] or "0").lower().replace("d", "e")),
        (-1) ** signs.count("-") * float(size[0].replace("d", "e") if size else 1),
    )


def _finite(cell: str, line: int, column: int) -> complex:
    value = _value(cell)
    if value is None or not cmath.isfinite(value):
        raise ValueError(
            f"line {line}, column {column} holds {cell[:40]!r}; "
            "write a finite number there, such as 0.5-1.2i"
        )
    return value


def _is_numbering(cells: list[str]) -> bool:
    """Whether the cells are the numbers from 0 or 1 up, in any order."""
    return any(set(cells) == {str(first + i) for i in range(len(cells))} for first in (0, 1))


def _is_measured(cell: str) -> bool:
    """Whether a cell is a number, and not one that a title, an index or the heading "I1" holds."""
    return not re.fullmatch(r"[ijIJ]?\d+", cell) and _value(cell) is not None


def _is_heading(cells: list[str], following: list[str]) -> bool:
    if any(map(_is_measured, cells)):
        return False
    numbered = len(cells) > 1 and _is_numbering(cells) and any(map(_is_measured, following))
    return numbered or not all(cell.isdigit() for cell in cells)


def _kind(cells: list[str]) -> Kind:
    if any(_COMPLEX.search(cell) and _value(cell) is not None for cell in cells):
        return "complex"
    return "real" if any(_NUMBER_LIKE.match(cell) for cell in cells) else "words"


def _select_columns(rows: list[_Row], headings: list[list[str]]) -> Selection:
    width = max(len(row.cells) for row in rows)
    if headings and width < len(headings[-1]) <= width + 2:
        width = len(headings[-1])  # Its last columns are empty.
    kinds = [_kind([row.cells[at] for row in rows if at < len(row.cells)]) for at in range(width)]
    fitting = [cells for cells in headings if width - 1 <= len(cells) <= width + 2]
    aligned = [_aligned(cells, kinds) for cells in fitting]
    upper = [[*cells, ""][:width] for cells in fitting[:-1]]
    # A heading may take two rows, or have a title above it that happens to be as wide.
    readings = [_merged(upper, aligned[-1]), *aligned[::-1]] if upper else aligned
    selections = [select(names, kinds) for names in readings]
    if selections:
        return next((found for found in selections if found.is_understood), selections[0])
    # Without headings, only a first column of labels and a last one of remarks are no numbers.
    is_table = width > 1 and len(rows) > 1
    skipped = [at for at in (0, width - 1) if is_table and kinds[at] == "words"]
    return Selection([Entry("", at) for at in range(width) if at not in skipped], [], False)


def _aligned(heading: list[str], kinds: list[Kind]) -> list[str]:
    """Fits a heading that leaves out the rows' labels, or their remarks, to the columns."""
    if len(heading) >= len(kinds):
        return heading[: len(kinds)]
    is_open_ended = not heading[0] or (kinds[-1] == "words" and kinds[0] != "words")
    return [*heading, ""] if is_open_ended else ["", *heading]


def _merged(upper: list[list[str]], lowest: list[str]) -> list[str]:
    """Joins a heading's rows. In the upper ones, a name spans the empty cells after it."""
    return [" ".join(parts) for parts in zip(*map(_filled, upper), lowest, strict=True)]


def _filled(names: list[str]) -> list[str]:
    filled = names[:1]
    for name in names[1:]:
        filled.append(name or filled[-1])
    return filled


def _select_rows(rows: list[_Row], columns: Selection, places: list[int]) -> Selection:
    labels = [row.cells[0] for row in rows]
    if 0 in places or len(rows) < 2:
        return Selection([Entry("", at) for at in range(len(rows))], [], False)
    if _kind(labels) != "words":
        # A column of numbers is an order only if it numbers the rows.
        is_order = _is_numbering(labels)
        labels = [f"row {label}" if is_order else "" for label in labels]
    has_parts = columns.entries[0].imaginary_place is not None
    kinds = ["complex" if has_parts else _kind([row.cells[at] for at in places]) for row in rows]
    return select(labels, ["real" if kind == "words" else kind for kind in kinds])


def _joined(selection: Selection, read: Callable[[int], Any]) -> list[Any]:
    """Reads each entry, and adds its imaginary part if that has a place of its own."""
    return [
        read(place) if imaginary is None else read(place) + 1j * read(imaginary)
        for _, place, imaginary in selection.entries
    ]


def _require_whole(rows: list[_Row], places: list[int], ends_with_newline: bool) -> None:
    """Refuses rows that end before the last column of channels."""
    longest = max(rows, key=lambda row: len(row.cells))
    last = rows[-1]
    end = max(places)
    if len(longest.cells) <= end:
        raise ValueError(f"column {end + 1} is empty; fill it, or remove its heading")
    for line, cells in rows:
        if len(cells) <= end:
            raise ValueError(
                f"line {line} has {len(cells)} values but line {longest.line} has "
                f"{len(longest.cells)}; the file is ragged or cut off, so save it again"
            )
    others = [row.cells[end] for row in rows[:-1]] + last.cells[max(end - 1, 0) : end]
    lacks_part = all(map(_COMPLEX.search, others)) and not _COMPLEX.search(last.cells[end])
    if not ends_with_newline and others and lacks_part:
        raise ValueError(
            f"line {last.line} ends in {last.cells[end]!r}, with no imaginary part; "
            "the file is cut off, so save it again"
        )

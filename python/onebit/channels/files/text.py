# SPDX-License-Identifier: GPL-3.0-or-later
"""A matrix of complex numbers from text, as MATLAB, NumPy, pandas and spreadsheets write it."""

import cmath
import codecs
import csv
import re
from typing import NamedTuple

import numpy as np

from .axes import without_indices
from .variables import imaginary_twin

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
_COMMENT = re.compile(rf"%|```|(?!{_MISSING})#")
_SPELLINGS = str.maketrans({"\N{MINUS SIGN}": "-"} | dict.fromkeys("()[]{}\ufeff", " "))
_BLANK = ' \t,;|"\x1a\N{NO-BREAK SPACE}'


class _Row(NamedTuple):
    line: int
    cells: list[str]


def parse_text(text: str) -> tuple[np.ndarray, str]:
    """Returns the matrix in a text file, and a remark on numbers that were left out."""
    rows, count = _split(text), 0
    while count < len(rows) and _is_heading(
        rows[count].cells, rows[min(count + 1, len(rows) - 1)].cells
    ):
        count += 1
    headings, rows = [row.cells for row in rows[:count]], rows[count:]
    if not rows:
        raise ValueError("it holds no rows of numbers; give a .npy, .npz, .mat, .h5 or CSV file")

    _require_whole(rows, ends_with_newline=text.endswith(("\n", "\r")))
    columns = _columns_of_numbers(rows)
    values: np.ndarray = np.empty((len(rows), len(columns)), dtype=complex)
    for index, (line, cells) in enumerate(rows):
        values[index] = [_finite(cells[at], line, at + 1) for at in columns]
    kept_rows, kept = without_indices(values.T), without_indices(values)
    remark = "an index was left out" * (values[kept_rows, kept].shape != values.shape)
    values, columns = values[kept_rows, kept], columns[kept]
    for heading in (cells for cells in headings if len(cells) >= columns.stop - 1):
        # A heading may leave out the column of row labels.
        aligned = [""] * (len(rows[0].cells) - len(heading)) + heading
        values = _join_columns(values, aligned[columns.start : columns.stop])
    return values, remark


def is_text(start: bytes) -> bool:
    text = decode(start)
    return not re.search("[\0-\x08]", text) and len(re.findall("[ -~\t-\r]", text)) >= len(text) / 4


def decode(raw: bytes) -> str:
    marks = {
        (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
        (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    }
    encoding = next((name for mark, name in marks.items() if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:4]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    # Digits are the same in every code page, and a title is skipped whatever it says.
    return raw.decode(encoding, errors="replace")


def _split(text: str) -> list[_Row]:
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
    delimiter = next(
        (mark for mark in ";|" + "\t" * (not padded_commas) + "," if mark in unquoted), None
    )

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


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _is_measured(cell: str) -> bool:
    """Whether a cell is a number, and not one that a title, an index or the heading "I1" holds."""
    return not re.fullmatch(r"[ijIJ]?\d+", cell) and _value(cell) is not None


def _is_heading(cells: list[str], following: list[str]) -> bool:
    if any(map(_is_measured, cells)):
        return False
    numbered = len(cells) > 1 and _counts_up(cells) and any(map(_is_measured, following))
    return numbered or not all(cell.isdigit() for cell in cells)


def _columns_of_numbers(rows: list[_Row]) -> range:
    """Keeps all columns but a first one of labels, and a last one of remarks."""

    def is_words(column: int) -> bool:
        number_like = rf"[-+.\d<]|nan|inf|n/?a$|{_MISSING}|$"
        return not any(re.match(number_like, row.cells[column], re.IGNORECASE) for row in rows)

    width = len(rows[0].cells)
    if width < 2 or len(rows) < 2:
        return range(width)
    start = int(is_words(0))
    return range(start, width - (is_words(-1) and width - start > 1))


def _require_whole(rows: list[_Row], ends_with_newline: bool) -> None:
    first, last = rows[0], rows[-1]
    for line, cells in rows:
        if len(cells) != len(first.cells):
            raise ValueError(
                f"line {line} has {len(cells)} values but line {first.line} has "
                f"{len(first.cells)}; the file is ragged or cut off, so save it again"
            )
    others = [row.cells[-1] for row in rows[:-1]] + last.cells[-2:-1]
    are_complex = [
        bool(re.search("[ij]", cell, re.IGNORECASE)) for cell in (*others, last.cells[-1])
    ]
    if not ends_with_newline and others and all(are_complex[:-1]) and not are_complex[-1]:
        raise ValueError(
            f"line {last.line} ends in {last.cells[-1]!r}, with no imaginary part; "
            "the file is cut off, so save it again"
        )


def _join_columns(values: np.ndarray, header: list[str]) -> np.ndarray:
    """Joins real columns whose headings pair up, as "re1" and "im1" do."""
    names = [name.replace(" ", "") for name in header]
    places = {name: at for at, name in enumerate(names)}
    by_lower_case = {name.lower(): name for name in names}
    twins = [imaginary_twin(name, by_lower_case) for name in names]
    pairs = [(at, places[twin[1]]) for at, twin in enumerate(twins) if twin]
    if values.imag.any() or 2 * len(pairs) != values.shape[1]:
        return values
    if len(set(names)) < len(names):
        # Headings that repeat, "re,im,re,im", pair up in order.
        real = [at for at, _ in pairs]
        pairs = list(zip(real, sorted(set(range(len(names))) - set(real)), strict=False))
    real_columns, imaginary_columns = zip(*pairs, strict=True)
    return values[:, real_columns] + 1j * values[:, imaginary_columns]

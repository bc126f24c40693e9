# SPDX-License-Identifier: GPL-3.0-or-later
"""The text that Octave's `save` writes by default."""

import math
import re
from collections.abc import Iterator

import numpy as np

from .variables import Variable, damaged, from_cells

_Entry = tuple[str, str, str]  # name, type and body
_VARIABLE = re.compile(r"^# name: (.*?)\r?\n# type: (.*?)\r?\n", re.MULTILINE)
_SIZES = re.compile(r"# rows: (\d+)\s+# columns: (\d+)|# ndims: \d+\r?\n([ \d]+)")
_MATRIX = re.compile(r"(float |u?int\d+ )?(complex )?matrix")
_PLAIN = re.compile(r".*(scalar|string|bool|bool matrix|range|null_matrix)")


def is_octave(text: str) -> bool:
    return bool(_VARIABLE.search(text))


def octave_variables(text: str) -> list[Variable]:
    _, *pieces = _VARIABLE.split(text)
    entries = zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True)
    return [found for entry in entries for found in _variables(*entry, entries)]


def _variables(name: str, kind: str, body: str, later: Iterator[_Entry]) -> list[Variable]:
    """Lists an entry's arrays. Those that it contains follow it, and are taken from `later`."""
    kind = kind.removeprefix("global ")
    if _MATRIX.fullmatch(kind):
        return [Variable.of(name, _matrix(name, body, "complex" in kind))]
    if _PLAIN.fullmatch(kind):
        return []

    def members(count: int, prefix: str | None) -> Iterator[list[Variable]]:
        for _ in range(count):
            entry = next(later, None)
            if entry is None:
                raise damaged(f"in Octave's {name}")
            yield _variables("" if prefix is None else prefix + entry[0], *entry[1:], later)

    if kind == "cell":
        return from_cells(name, list(members(math.prod(_sizes(name, body)[0]), None)))
    # A struct has its fields, and a function the variables that it captured.
    length = re.search(r"^# length: (\d+)", body, re.MULTILINE)
    fields = list(members(int(length[1]) if length else kind == "lazy_index", f"{name}."))
    if kind.endswith("struct"):
        return [found for field in fields for found in field]
    return [Variable.passed_over(name, f"Octave's {kind}")]


def _sizes(name: str, body: str) -> tuple[list[int], re.Match[str]]:
    sizes = _SIZES.match(body)
    if not sizes:
        raise damaged(f"in Octave's {name}")
    return [int(size) for size in (sizes[3].split() if sizes[3] else sizes.groups()[:2])], sizes


def _matrix(name: str, body: str, is_complex: bool) -> np.ndarray:
    shape, sizes = _sizes(name, body)
    cells = re.sub("[(,)]", " ", body[sizes.end() :].partition("#")[0].replace("NA", "nan")).split()
    if len(cells) != math.prod(shape) * (1 + is_complex) or not body.endswith("\n"):
        raise damaged(f"in Octave's {name}")
    values = np.array(cells, dtype=float).view(complex if is_complex else float)
    return values.reshape(shape, order="F" if sizes[3] else "C")

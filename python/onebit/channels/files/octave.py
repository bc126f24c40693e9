# SPDX-License-Identifier: GPL-3.0-or-later
"""The text that Octave's `save` writes by default."""

import math
import re

import numpy as np

from .variables import Variable, damaged

_VARIABLE = re.compile(r"^# name: (.*?)\r?\n# type: (.*?)\r?\n", re.MULTILINE)
_SIZES = re.compile(r"# rows: (\d+)\s+# columns: (\d+)|# ndims: \d+\r?\n([ \d]+)")
_MATRIX = re.compile(r"(global )?(float |u?int\d+ )?(complex )?matrix")
_PLAIN = re.compile(r".*(scalar|string|bool|bool matrix|range)")


def is_octave(text: str) -> bool:
    return bool(_VARIABLE.search(text))


def octave_variables(text: str) -> list[Variable]:
    _, *pieces = _VARIABLE.split(text)
    variables = []
    for name, kind, body in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
        if _MATRIX.fullmatch(kind):
            variables.append(Variable.of(name, _matrix(name, body, "complex" in kind)))
        elif kind.endswith(("cell", "struct")):
            raise ValueError(f"it is Octave's text with the {kind} {name}; use save -v7")
        elif not _PLAIN.fullmatch(kind):
            variables.append(Variable.passed_over(name, f"Octave's {kind}"))
    return variables


def _matrix(name: str, body: str, is_complex: bool) -> np.ndarray:
    if not (sizes := _SIZES.match(body)):
        raise damaged(f"in Octave's {name}")
    shape = [int(size) for size in (sizes[3].split() if sizes[3] else sizes.groups()[:2])]
    cells = re.sub("[(,)]", " ", body[sizes.end() :].partition("#")[0].replace("NA", "nan")).split()
    if len(cells) != math.prod(shape) * (1 + is_complex) or not body.endswith("\n"):
        raise damaged(f"in Octave's {name}")
    values = np.array(cells, dtype=float).view(complex if is_complex else float)
    return values.reshape(shape, order="F" if sizes[3] else "C")

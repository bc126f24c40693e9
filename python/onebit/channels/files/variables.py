# SPDX-License-Identifier: GPL-3.0-or-later
"""An array in a file, known by name and shape before it is read."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_PART_NAMES = [("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q")]


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[], np.ndarray]

    @property
    def bytes_needed(self) -> int:
        return math.prod(self.shape) * complex_type(self.dtype).itemsize

    @classmethod
    def from_parts(cls, name: str, real: "Variable", imaginary: "Variable") -> "Variable":
        if real.shape != imaginary.shape or "c" in (real.dtype.kind, imaginary.dtype.kind):
            raise ValueError(
                f"{real.name} {real.shape} and {imaginary.name} {imaginary.shape} must be real "
                "arrays of one shape to be the parts of a channel"
            )
        dtype = complex_type(np.result_type(real.dtype, imaginary.dtype))
        return cls(name, real.shape, dtype, lambda: join_parts(real.read(), imaginary.read()))


def complex_type(dtype: np.dtype) -> np.dtype:
    single = np.result_type(dtype, np.complex64) == np.complex64
    return np.dtype(np.complex64 if single else np.complex128)


def join_parts(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    values = real.astype(complex_type(np.result_type(real, imaginary)))
    values.imag = imaginary
    return values


def imaginary_twin(name: str, names: list[str]) -> tuple[str, str] | None:
    """For "H_real" among names with "H_imag": the common stem "H", and the twin."""
    by_lower_case = {other.lower(): other for other in names}
    for real, imaginary in _PART_NAMES:
        for found in re.finditer(real, name.lower()):
            before, after = name[: found.start()], name[found.end() :]
            if twin := by_lower_case.get((before + imaginary + after).lower()):
                return re.sub(r"\(\)|^[_./]+|[_./]+$", "", before + after) or "H", twin
    return None


def pair_parts(variables: list[Variable]) -> list[Variable]:
    """Replaces each real and imaginary array with one complex array."""
    real = {found.name: found for found in variables if found.dtype.kind != "c"}
    result = {found.name: found for found in variables}
    for name, part in real.items():
        stem, twin = imaginary_twin(name, list(real)) or ("", "")
        if name in result and twin in result and real[twin].shape == part.shape:
            del result[name], result[twin]
            stem = f"{name},{twin}" if stem in result else stem
            result[stem] = Variable.from_parts(stem, part, real[twin])
    return list(result.values())


def from_records(name: str, records: Variable) -> list[Variable]:
    """The numeric fields of an array of records, such as (real, imag), as variables."""

    def field(key: str) -> Variable:
        kind = records.dtype[key]
        return Variable(f"{name}.{key}", records.shape, kind, lambda: records.read()[key])

    return [field(key) for key in records.dtype.names or () if records.dtype[key].kind in "iufc"]


def numeric(variable: Variable) -> list[Variable]:
    """The arrays of numbers in a variable: itself, its fields, or none."""
    return [variable] if variable.dtype.kind in "iufc" else from_records(variable.name, variable)


def require_room(needed: int, max_bytes: int) -> None:
    if needed > max_bytes:
        raise ValueError(
            f"it would need {needed:,} bytes of memory, over the limit of {max_bytes:,}; "
            "raise `max_bytes` or save fewer draws"
        )


def damaged(place: str) -> ValueError:
    return ValueError(f"it is cut off or damaged {place}; copy or save it again")

# SPDX-License-Identifier: GPL-3.0-or-later
"""An array in a file, known by name and shape before it is read."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

_PART_NAMES = [("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q")]


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[], np.ndarray]
    overhead: int = 0  # bytes that reading takes, where that is more than the array
    remark: str = ""  # on how it was read, or why it cannot be
    readable: bool = True
    users_axis: int | None = None  # where the file itself says so
    roles: tuple[str, ...] = ()  # of all axes, likewise

    @classmethod
    def of(cls, name: str, values: np.ndarray, remark: str = "") -> "Variable":
        return cls(name, values.shape, values.dtype, lambda: values, remark=remark)

    @classmethod
    def passed_over(cls, name: str, reason: object) -> "Variable":
        return replace(cls.of(name, np.empty(0), str(reason)), readable=False)

    @property
    def bytes_needed(self) -> int:
        return max(math.prod(self.shape) * complex_type(self.dtype).itemsize, self.overhead)

    @classmethod
    def from_parts(cls, name: str, real: "Variable", imaginary: "Variable") -> "Variable":
        if real.shape != imaginary.shape or "c" in (real.dtype.kind, imaginary.dtype.kind):
            raise ValueError(
                f"{real.name} {real.shape} and {imaginary.name} {imaginary.shape} must be real "
                "arrays of one shape to be the parts of a channel"
            )
        dtype = complex_type(np.result_type(real.dtype, imaginary.dtype))
        overhead = max(real.overhead, imaginary.overhead)
        return cls(
            name, real.shape, dtype, lambda: join_parts(real.read(), imaginary.read()), overhead
        )


def complex_type(dtype: np.dtype) -> np.dtype:
    single = np.result_type(dtype, np.complex64) == np.complex64
    return np.dtype(np.complex64 if single else np.complex128)


def join_parts(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    values = real.astype(complex_type(np.result_type(real, imaginary)))
    values.imag = imaginary
    return values


def imaginary_twin(name: str, by_lower_case: Mapping[str, str]) -> tuple[str, str] | None:
    """Finds "H_imag" among the names for "H_real", and returns their stem "H" with that twin."""
    if len(name) >= 200:
        return None
    for real, imaginary in _PART_NAMES:
        for found in re.finditer(real, name.lower()):
            before = name[: found.start()]
            after = name[found.end() :]
            if twin := by_lower_case.get((before + imaginary + after).lower()):
                return re.sub(r"\(\)|^[_./]+|[_./]+$", "", before + after) or "H", twin
    return None


def pair_parts(variables: list[Variable]) -> list[Variable]:
    """Replaces each real and imaginary array with one complex array."""
    real = {found.name: found for found in variables if found.dtype.kind != "c"}
    result = {found.name: found for found in variables}
    names = {name.lower(): name for name in real}
    for name, part in real.items():
        stem, twin = imaginary_twin(name, names) or ("", "")
        if name in result and twin in result and real[twin].shape == part.shape:
            del result[name], result[twin]
            stem = f"{name},{twin}" if stem in result else stem
            result[stem] = Variable.from_parts(stem, part, real[twin])
    return list(result.values())


def from_records(name: str, records: Variable) -> list[Variable]:
    """Gives the numeric fields of an array of records, such as (real, imag), as variables."""

    whole = max(math.prod(records.shape) * records.dtype.itemsize, records.overhead)

    def field(key: str) -> Variable:
        kind = records.dtype[key]
        return Variable(
            f"{name}.{key}", records.shape, kind, lambda: records.read()[key].copy(), whole
        )

    return [field(key) for key in records.dtype.names or () if records.dtype[key].kind in "iufc"]


def numeric(variable: Variable) -> list[Variable]:
    """Gives the arrays of numbers in a variable: itself, its fields, or none."""
    return [variable] if variable.dtype.kind in "iufc" else from_records(variable.name, variable)


def from_cells(name: str, cells: list[list[Variable]]) -> list[Variable]:
    """Stacks what every cell holds in one shape along a last axis, and names the rest like H{3}.

    The cells' variables are named relative to their cell: "" or ".field".
    """
    by_name: dict[str, dict[int, Variable]] = {}
    for number, cell in enumerate(cells, start=1):
        for found in cell:
            by_name.setdefault(found.name, {})[number] = found
    variables = []
    for suffix, numbered in by_name.items():
        first, *others = numbered.values()
        alike = len(numbered) == len(cells) and all(found.shape == first.shape for found in others)
        if len(cells) == 1 or not first.readable:
            variables.append(replace(first, name=name + suffix))
        elif alike:
            # DeepMIMO has a cell for each user, and one round those for each base station.
            of_users = re.search(r"(^|\.)users?$", name)
            users_axis = len(first.shape) if of_users else first.users_axis
            stacked = _stacked(name + suffix, [first, *others])
            variables.append(replace(stacked, users_axis=users_axis))
        else:
            variables += [
                replace(found, name=f"{name}{{{n}}}{suffix}") for n, found in numbered.items()
            ]
    return variables


def _stacked(name: str, parts: list[Variable]) -> Variable:
    return Variable(
        name,
        (*parts[0].shape, len(parts)),
        np.result_type(*{part.dtype for part in parts}),
        lambda: np.stack([part.read() for part in parts], axis=-1),
        max(part.overhead for part in parts),
    )


class ListingLimit:
    """Bounds the memory of a file's list of arrays: a small file can name millions."""

    def __init__(self, max_bytes: int) -> None:
        self._used = 0
        self._max_bytes = max_bytes

    def add_entry(self) -> None:
        self._used += 1000
        require_room(self._used, max(self._max_bytes, 10**6))


def require_room(needed: int, max_bytes: int) -> None:
    if needed > max_bytes:
        raise ValueError(
            f"it would need {needed:,} bytes of memory, over the limit of {max_bytes:,}; "
            "raise `max_bytes` or save fewer draws"
        )


def damaged(place: str) -> ValueError:
    return ValueError(f"it is cut off or damaged {place}; copy or save it again")

# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists and reads the arrays in MATLAB's v4 to v7 files, by MathWorks' "MAT-File Format".

SciPy reads v4's values. The rest is ours, as two promises would be lost with SciPy 1.10:
- A refusal of damaged files. From v5 on, one wrong byte in a type can crash its reader, and the
  interpreter with it.
- The limit `max_bytes`. It lists neither a struct's or a cell's members nor whether an array is
  complex, so all would have to be loaded first, and a compressed file can grow a thousandfold.
"""

import math
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import IO, Any, NamedTuple

import numpy as np

from .variables import (
    ListingLimit,
    Variable,
    complex_type,
    damaged,
    from_cells,
    join_parts,
    require_room,
)

_COMPRESSED = 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CELL = 1
_STRUCT = 2
_CHAR = 4
_SPARSE = 5
_OPAQUE = 17
_NUMBERS = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), start=6))
_COMPLEX = 0x800
_LOGICAL = 0x200
_V4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")


class _Element(NamedTuple):
    kind: int
    start: int
    end: int


class _Header(NamedTuple):
    name: str
    flags: int
    shape: tuple[int, ...]
    rest: Iterator[_Element]


class MatFile:
    """A MATLAB file of v5 to v7. One variable at a time is unpacked in memory."""

    def __init__(self, file: IO[bytes], size: int, max_bytes: int) -> None:
        self._file = file
        self._size = size
        self._max_bytes = max_bytes
        self._order = "<" if file.read(128)[126:] == b"IM" else ">"
        self._listing_limit = ListingLimit(max_bytes)
        self._content = lru_cache(1)(self._unpack)

    def variables(self) -> list[Variable]:
        variables = []
        position = 128
        while position != self._size:
            self._file.seek(position)
            length = self._words(self._file.read(8).ljust(8, b"\xff"), 0)[1]
            if position + 8 + length > self._size:
                raise damaged(
                    f"at byte {self._size:,}, in the variable that starts at {position:,}"
                )
            variables += self._variable(position, length)
            position += 8 + length
        return variables

    def _variable(self, position: int, length: int) -> list[Variable]:
        start = self._unpack(position, min(length, 4096), 4096)
        whole = _Element(0, 8, 8 + self._words(start, 0)[1])
        header = self._header(start, whole)

        def content() -> bytes:
            require_room(max(whole.end, length), self._max_bytes)
            # One byte more than is due, so that zlib reaches and checks its checksum.
            return self._content(position, length, whole.end + 1)

        if not header.name:  # The data of MATLAB's objects.
            return []
        if header.flags & 0xFF in (_CELL, _STRUCT):
            try:
                start = content()
            except ValueError as fault:
                return [Variable.passed_over(header.name, fault)]
        return self._members(header.name, start, whole, content)

    def _unpack(self, position: int, length: int, limit: int) -> bytes:
        self._file.seek(position)
        stored = self._file.read(8 + length)
        if self._words(stored, 0)[0] != _COMPRESSED:
            return stored
        return zlib.decompressobj().decompress(memoryview(stored)[8:], limit)

    def _words(self, data: bytes, at: int) -> tuple[int, ...]:
        return struct.unpack_from(f"{self._order}II", data, at)

    def _elements(self, data: bytes, within: _Element) -> Iterator[_Element]:
        at = within.start
        while at < within.end:
            kind, length = self._words(data, at)
            if kind >> 16:
                yield _Element(kind & 0xFFFF, at + 4, at + 4 + (kind >> 16))
                length = 0
            elif at + 8 + length > within.end:
                raise damaged("inside a variable")
            else:
                yield _Element(kind, at + 8, at + 8 + length)
            at += 8 + length + -length % 8

    def _array(self, data: bytes, element: _Element) -> np.ndarray:
        values = memoryview(data)[element.start : element.end]
        return np.frombuffer(values, self._order + _TYPES[element.kind])

    def _header(self, data: bytes, matrix: _Element) -> _Header:
        rest = self._elements(data, matrix)
        flags = self._words(data, next(rest).start)[0]
        shape: Any = () if flags & 0xFF == _OPAQUE else self._array(data, next(rest))[:64].tolist()
        name = next(rest)
        return _Header(
            data[name.start : name.end][:200].decode("latin1"), flags, tuple(shape), rest
        )

    def _members(
        self, name: str, data: bytes, matrix: _Element, content: Callable[[], bytes]
    ) -> list[Variable]:
        self._listing_limit.add_entry()
        if matrix.start == matrix.end:
            return []
        _, flags, shape, rest = self._header(data, matrix)
        kind = flags & 0xFF
        if kind == _CHAR or flags & _LOGICAL:
            return []
        if kind in _NUMBERS:
            dtype = np.dtype(_NUMBERS[kind])
            dtype = complex_type(dtype) if flags & _COMPLEX else dtype
            return [Variable(name, shape, dtype, partial(self._numbers, name, matrix, content))]
        if kind == _CELL:
            cells = [self._members("", data, cell, content) for cell in rest]
        elif kind == _STRUCT:
            width = int(self._array(data, next(rest))[0])
            names = next(rest)
            keys = range(names.start, names.end, width)
            cells = [
                [
                    found
                    for at in keys
                    for found in self._members(
                        "." + data[at : at + width].partition(b"\0")[0].decode("latin1"),
                        data,
                        next(rest),
                        content,
                    )
                ]
                for _ in range(math.prod(shape) if keys else 0)
            ]
        else:
            return [Variable.passed_over(name, "sparse" if kind == _SPARSE else "a MATLAB object")]
        if cells and len(cells) != math.prod(shape):
            raise damaged(f"in {name}")
        return from_cells(name, cells)

    def _numbers(self, name: str, matrix: _Element, content: Callable[[], bytes]) -> np.ndarray:
        data = content()
        _, flags, shape, rest = self._header(data, matrix)
        # MATLAB stores whole numbers in the narrowest type that holds them.
        parts = [
            self._array(data, part).astype(_NUMBERS[flags & 0xFF], copy=False) for part in rest
        ]
        num_parts = 2 if flags & _COMPLEX else 1
        if len(parts) != num_parts or any(part.size != math.prod(shape) for part in parts):
            raise damaged(f"in {name or 'a cell'}")
        return (join_parts(*parts) if flags & _COMPLEX else parts[0]).reshape(shape, order="F")


def v4_order(start: bytes) -> str:
    """Returns the byte order of a v4 header, which has no mark of its own, or "" if it is none."""
    if len(start) <= 20:
        return ""
    for machine, order in enumerate("<>"):
        kind, _, _, is_complex, length = struct.unpack_from(f"{order}5I", start)
        if (
            re.fullmatch(f"{machine}0[0-5][0-2]", f"{kind:04}")
            and is_complex < 2
            and re.fullmatch(rb"[A-Za-z_]\w*\0", start[20 : 20 + length])
        ):
            return order
    return ""


def v4_variables(file: IO[bytes], size: int, max_bytes: int) -> list[Variable]:
    def read(name: str) -> np.ndarray:
        from scipy.io import loadmat  # Slow to import, and seldom needed.

        with np.errstate(invalid="ignore"):  # NaN is refused later, with its place.
            return loadmat(file, variable_names=[name])[name]

    variables = []
    position = 0
    listing_limit = ListingLimit(max_bytes)
    while position < size:
        listing_limit.add_entry()
        file.seek(position)
        start = file.read(300)
        order = v4_order(start)
        if not order:
            break
        kind, rows, columns, is_complex, length = struct.unpack_from(f"{order}5I", start)
        dtype = np.dtype(order + _V4_TYPES[kind // 10 % 10])
        if kind % 10 == 0:
            name = start[20 : 19 + length].decode()
            result_type = complex_type(dtype) if is_complex else dtype
            variables.append(Variable(name, (rows, columns), result_type, partial(read, name)))
        num_parts = 2 if is_complex else 1
        position += 20 + length + num_parts * rows * columns * dtype.itemsize
    if position != size:
        raise damaged(f"within its {size:,} bytes")
    return variables

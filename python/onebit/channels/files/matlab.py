# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's v5 to v7 files. SciPy reads them, once their structure is known to be sound."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from .variables import Variable, damaged, numeric, require_room

NUMBER_CLASSES = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}

# From the MAT-file format: types of data elements, classes of arrays, and an array flag.
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _CHAR, _SPARSE, _LAST_NUMBER = 1, 2, 4, 5, 15
_COMPLEX = 0x800


def matlab_variables(file: IO[bytes], size: int, max_bytes: int) -> list[Variable]:
    from scipy.io import loadmat, whosmat  # Slow to import, and seldom needed.

    header = file.read(128)
    order = "<" if header[126:] == b"IM" else ">"

    def load(name: str, position: int, length: int, unpacked: int) -> Any:
        require_room(unpacked, max_bytes)
        file.seek(position)
        element = _unpack(file.read(8 + length), order, 8 + unpacked)
        # SciPy crashes the interpreter on some damage.
        if not _is_sound(memoryview(element)[8:], order):
            raise damaged(f"in {name}, after byte {position:,}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return loadmat(io.BytesIO(header + element))[name]

    places = list(_places(file, size, order))
    file.seek(0)
    variables = []
    for (name, shape, kind), (*place, is_complex) in zip(whosmat(file), places, strict=True):
        if kind in NUMBER_CLASSES:
            dtype = np.result_type(kind, np.complex64) if is_complex else np.dtype(kind)
            variables.append(Variable(name, shape, dtype, partial(load, name, *place)))
        elif kind in ("struct", "cell"):
            variables += _members(name, load(name, *place))
    return variables


def _unpack(element: bytes, order: str, limit: int) -> bytes:
    if struct.unpack_from(f"{order}I", element)[0] != _COMPRESSED:
        return element
    # One byte more than is due, so that zlib reaches and checks its checksum.
    return zlib.decompressobj().decompress(element[8:], limit + 1)


def _places(file: IO[bytes], size: int, order: str) -> Iterator[tuple[int, int, int, bool]]:
    """Each variable's position, stored and unpacked length, and whether it is complex."""
    position = 128
    while position != size:
        file.seek(position)
        start = file.read(1024).ljust(8, b"\xff")
        length = struct.unpack_from(f"{order}II", start)[1]
        if position + 8 + length > size:
            raise damaged(f"at byte {size:,}, in the variable that starts at {position:,}")
        _, unpacked, _, _, flags = struct.unpack_from(f"{order}5I", _unpack(start, order, 20))
        yield position, length, unpacked, bool(flags & _COMPLEX)
        position += 8 + length


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while len(content):
        kind, length = struct.unpack_from(f"{order}II", content)
        if kind >> 16:
            yield kind & 0xFFFF, content[4 : 4 + (kind >> 16)]
            length = 0
        else:
            yield kind if 8 + length <= len(content) else 0, content[8 : 8 + length]
        content = content[8 + length + -length % 8 :]


def _is_sound(matrix: memoryview, order: str) -> bool:
    """Whether an array holds the elements that its class and its dimensions call for."""
    if not len(matrix):
        return True
    elements = list(_elements(matrix, order))
    plain = [content for kind, content in elements if kind in _PLAIN_TYPES]
    arrays = [content for kind, content in elements[len(plain) :] if kind == _MATRIX]
    if len(plain) + len(arrays) != len(elements) or len(plain) < 3 or len(plain[0]) != 8:
        return False
    flags = struct.unpack_from(f"{order}I", plain[0])[0]
    kind, parts = flags & 0xFF, 1 + bool(flags & _COMPLEX)
    if _CHAR <= kind <= _LAST_NUMBER:
        return not arrays and len(plain) == 3 + parts + 2 * (kind == _SPARSE)
    if kind in (_CELL, _STRUCT):
        count = math.prod(np.frombuffer(plain[1], f"{order}i4").tolist())
        if kind == _STRUCT:
            count *= len(plain[4]) // struct.unpack_from(f"{order}i", plain[3])[0]
        if len(arrays) != count:
            return False
    return all(_is_sound(array, order) for array in arrays)


def _members(name: str, value: Any) -> list[Variable]:
    """The arrays in a struct or a cell array. Cells of one shape become a last axis."""
    if not isinstance(value, np.ndarray):
        return []
    if value.dtype.names:
        return [
            found for key in value.dtype.names for found in _members(f"{name}.{key}", value[key])
        ]
    if not value.dtype.hasobject:
        return numeric(Variable(name, value.shape, value.dtype, lambda: value))
    cells = list(value.ravel(order="F"))
    if len(cells) == 1:
        return _members(name, cells[0])
    alike = all(np.shape(cell) == np.shape(cells[0]) for cell in cells)
    if cells and alike and all(np.asarray(cell).dtype.kind in "iufc" for cell in cells):
        return _members(name, np.stack(cells, axis=-1))
    return []

# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists the arrays in each kind of file. The kind is told by content, not by name."""

import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from .text import parse_text
from .variables import Variable, numeric, require_room

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MATLAB_NUMBERS = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}


@contextmanager
def open_container(path: Path, max_bytes: int) -> Iterator[list[Variable]]:
    """The file's arrays of numbers, readable inside the context. Any fault is a ValueError."""
    try:
        file = path.open("rb")
    except OSError as fault:
        raise ValueError(f"{fault.strerror}; give the path of a channel file") from None
    size = path.stat().st_size
    try:
        with file:
            start = file.read(520)
            file.seek(0)
            if start.startswith(b"\x93NUMPY"):
                yield _npy("H", lambda: path.open("rb"), size)
            elif start.startswith(b"PK\x03\x04"):
                with zipfile.ZipFile(file) as archive:
                    yield _npz(archive)
            elif _HDF5 in (start[:8], start[512:]) or start.startswith(b"MATLAB 7.3"):
                import h5py  # Slow to import, and seldom needed.

                with h5py.File(path, "r") as root:
                    yield _hdf5(root, from_matlab=start.startswith(b"MATLAB"))
            elif start.startswith(b"MATLAB 5") or start[124:128] in (b"\0\1IM", b"\1\0MI"):
                yield _matlab(file, size, max_bytes)
            elif start[:1] == b"\x80":
                raise ValueError("it is a pickle, which is never loaded; save it with numpy.save")
            else:
                # The bytes, their text and its cells are in memory together.
                require_room(4 * size, max_bytes)
                values = parse_text(file.read())
                yield [Variable("H", values.shape, values.dtype, lambda: values)]
    except (ValueError, MemoryError):
        raise
    except Exception as fault:  # Each library has its own ways to fail on damaged bytes.
        raise ValueError(_damaged(f"within its {size:,} bytes ({fault})")) from None


def _damaged(place: str) -> str:
    return f"it is cut off or damaged {place}; copy or save it again"


def _npy(name: str, opener: Callable[[], IO[bytes]], size: int) -> list[Variable]:
    npy = np.lib.format
    with opener() as file:
        try:
            old = npy.read_magic(file) == (1, 0)
            shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                file
            )
        except ValueError:
            raise ValueError(_damaged(f"in the header of {name}")) from None
        whole = file.tell() + math.prod(shape) * dtype.itemsize

    def read() -> np.ndarray:
        if size < whole:
            raise ValueError(_damaged(f"at byte {size:,} of the {whole:,} that {name} takes"))
        with opener() as file:
            return npy.read_array(file, allow_pickle=False)

    return [] if dtype.hasobject else numeric(Variable(name, shape, dtype, read))


def _npz(archive: zipfile.ZipFile) -> list[Variable]:
    return [
        found
        for member in archive.infolist()
        if member.filename.endswith(".npy")
        for found in _npy(member.filename[:-4], partial(archive.open, member), member.file_size)
    ]


def _hdf5(root: Any, from_matlab: bool) -> list[Variable]:
    variables = []

    def visit(name: str, node: Any) -> None:
        # Data that live in other files are not followed.
        if getattr(node, "shape", None) is None or node.external or node.is_virtual:
            return
        kind = node.attrs.get("MATLAB_class", b"double")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if not from_matlab:
            variables.extend(numeric(Variable(name, node.shape, node.dtype, lambda: node[...])))
        elif kind in _MATLAB_NUMBERS and not name.startswith("#"):
            # MATLAB writes the axes in reverse.
            found = Variable(
                name.replace("/", "."), node.shape[::-1], node.dtype, lambda: node[...].T
            )
            variables.extend(numeric(found))

    root.visititems(visit)
    return variables


def _matlab(file: IO[bytes], size: int, max_bytes: int) -> list[Variable]:
    from scipy import io  # Slow to import, and seldom needed.

    def load(name: str, unpacked: int) -> Any:
        require_room(unpacked, max_bytes)
        file.seek(0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return io.loadmat(file, variable_names=[name])[name]

    variables = []
    headers = _matlab_headers(file, size)
    file.seek(0)
    for (name, shape, kind), (unpacked, is_complex) in zip(io.whosmat(file), headers, strict=True):
        if kind in _MATLAB_NUMBERS:
            dtype = np.result_type(kind, np.complex64) if is_complex else np.dtype(kind)
            variables.append(Variable(name, shape, dtype, partial(load, name, unpacked)))
        elif kind in ("struct", "cell"):
            variables += _matlab_members(name, load(name, unpacked))
    return variables


def _matlab_headers(file: IO[bytes], size: int) -> list[tuple[int, bool]]:
    """Each variable's unpacked size and whether it is complex, which SciPy does not tell."""
    compressed, complex_flag = 15, 0x800
    order = "<" if file.read(128)[126:] == b"IM" else ">"
    headers: list[tuple[int, bool]] = []
    position = 128
    while position != size:
        file.seek(position)
        start = file.read(1024)
        kind, length = struct.unpack_from(f"{order}II", start.ljust(8, b"\xff"))
        if position + 8 + length > size:
            raise ValueError(_damaged(f"at byte {size:,}, in its variable {len(headers) + 1}"))
        if kind == compressed:
            start = zlib.decompressobj().decompress(start[8:], 20)
        _, unpacked, _, _, flags = struct.unpack_from(f"{order}5I", start)
        headers.append((unpacked, bool(flags & complex_flag)))
        position += 8 + length
    return headers


def _matlab_members(name: str, value: Any) -> list[Variable]:
    """The arrays in a struct or a cell array. Cells of one shape become a last axis."""
    if not isinstance(value, np.ndarray):
        return []
    if value.dtype.names:
        fields = value.dtype.names
        return [found for key in fields for found in _matlab_members(f"{name}.{key}", value[key])]
    if not value.dtype.hasobject:
        return numeric(Variable(name, value.shape, value.dtype, lambda: value))
    cells = list(value.ravel(order="F"))
    if len(cells) == 1:
        return _matlab_members(name, cells[0])
    alike = all(np.shape(cell) == np.shape(cells[0]) for cell in cells)
    if cells and alike and all(np.asarray(cell).dtype.kind in "iufc" for cell in cells):
        return _matlab_members(name, np.stack(cells, axis=-1))
    return []

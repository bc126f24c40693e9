# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists the arrays in each kind of file. The kind is told by content, not by name."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from .matlab import NUMBER_CLASSES, matlab_variables
from .text import parse_text
from .variables import Variable, damaged, numeric, require_room

_HDF5 = b"\x89HDF\r\n\x1a\n"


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
                yield matlab_variables(file, size, max_bytes)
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
        raise damaged(f"within its {size:,} bytes ({fault})") from None


def _npy(name: str, opener: Callable[[], IO[bytes]], size: int) -> list[Variable]:
    npy = np.lib.format
    with opener() as file:
        try:
            old = npy.read_magic(file) == (1, 0)
            shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                file
            )
        except ValueError:
            raise damaged(f"in the header of {name}") from None
        whole = file.tell() + math.prod(shape) * dtype.itemsize

    def read() -> np.ndarray:
        if size < whole:
            raise damaged(f"at byte {size:,} of the {whole:,} that {name} takes")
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
        elif kind in NUMBER_CLASSES and not name.startswith("#"):
            # MATLAB writes the axes in reverse.
            found = Variable(
                name.replace("/", "."), node.shape[::-1], node.dtype, lambda: node[...].T
            )
            variables.extend(numeric(found))

    root.visititems(visit)
    return variables

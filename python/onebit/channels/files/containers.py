# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists the arrays in each kind of file. The kind is told by content, not by name."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from .matlab import MatFile, v4_order, v4_variables
from .octave import is_octave, octave_variables
from .text import decode, is_text, parse_text
from .variables import Variable, damaged, numeric, require_room

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml", "Index/Document.iwa"}
_WORKBOOK = "it is a spreadsheet's workbook; save the sheet with the channels as CSV"


@contextmanager
def open_container(
    path: Path, max_bytes: int, as_raw: Callable[[IO[bytes], int], Variable]
) -> Iterator[list[Variable]]:
    """Opens a file's arrays of numbers for reading inside the context. A fault is a ValueError."""
    try:
        file = path.open("rb")
    except OSError as fault:
        raise ValueError(f"{fault.strerror}; give the path of a channel file") from None
    size = path.stat().st_size
    try:
        with file:
            start = file.read(4096)
            file.seek(0)
            if start.startswith(b"\x93NUMPY"):
                yield _npy("H", lambda: path.open("rb"), size)
            elif start.startswith(b"PK\x03\x04"):
                with zipfile.ZipFile(file) as archive:
                    yield _npz(archive)
            elif start.startswith(_OLD_OFFICE):
                raise ValueError(_WORKBOOK)
            elif _HDF5 in (start[:8], start[512:520]) or start.startswith(b"MATLAB 7.3"):
                from .hdf5 import Hdf5File, open_hdf5  # Slow to import, and seldom needed.

                with open_hdf5(path) as root:
                    tree = Hdf5File(root, max_bytes)
                    yield tree.matlab_variables() if start[:6] == b"MATLAB" else tree.variables()
            elif start.startswith(b"MATLAB 5") or start[124:128] in (b"\0\1IM", b"\1\0MI"):
                yield MatFile(file, size, max_bytes).variables()
            elif v4_order(start):
                yield v4_variables(file, size, max_bytes)
            elif re.match(rb"\x80([\2\3][c(\]}]|[\4\5]\x95)", start):
                raise ValueError("it is a pickle, which is never loaded; save it with numpy.save")
            elif is_text(start):
                yield _text(file, size, max_bytes)
            else:
                yield [as_raw(file, size)]
    except (ValueError, MemoryError):
        raise
    except Exception as fault:  # Each library has its own ways to fail on damaged bytes.
        raise damaged(f"within its {size:,} bytes ({fault})") from None


def _text(file: IO[bytes], size: int, max_bytes: int) -> list[Variable]:
    # The bytes, their text, its lines and its cells are in memory together.
    require_room(4 * size, max_bytes)
    text = decode(file.read())
    marks = {mark: text.count(mark) for mark in ",;|\t\n\r"}
    words = sum(1 for _ in re.finditer(r"\S+", text))
    cells = max(words, *marks.values()) + 4 * max(marks["\n"], marks["\r"])
    require_room(4 * size + 80 * cells, max_bytes)
    return octave_variables(text) if is_octave(text) else [Variable.of("H", *parse_text(text))]


def _npy(name: str, opener: Callable[[], IO[bytes]], size: int) -> list[Variable]:
    npy = np.lib.format
    with opener() as whole_file:
        file = io.BytesIO(whole_file.read(2**16))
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
    if _WORKBOOK_PARTS & set(archive.namelist()):
        raise ValueError(_WORKBOOK)
    # zipfile unpacks bzip2 and LZMA without a bound on memory.
    if any(
        member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        for member in archive.infolist()
    ):
        raise ValueError(
            "it is compressed in a way that NumPy never uses; save it with numpy.savez"
        )
    return [
        found
        for member in archive.infolist()
        if member.filename.endswith(".npy")
        for found in _npy(member.filename[:-4], partial(archive.open, member), member.file_size)
    ]

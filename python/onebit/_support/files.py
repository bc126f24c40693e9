# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing files so that a reader, or a crash, never meets half of one."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from . import checks


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def new_file(name: Any, *endings: str) -> Path:
    """Returns a path, with the date and time for its % codes, if nothing there would be replaced.

    With `endings`, it is the stem of several files.
    """
    if not isinstance(name, str | os.PathLike) or not os.fspath(name):
        checks.refuse("path", name, "a file's name")
    path = Path(time.strftime(os.fspath(name))).expanduser()
    for file in [Path(f"{path}{ending}") for ending in endings] or [path]:
        if os.path.lexists(file):
            raise ValueError(
                f"{file} exists, and is never overwritten; choose another name, or put %F-%T in "
                "it for the date and time"
            )
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(
            f"cannot write {path}: its folder is missing or read-only; choose another path"
        )
    return path

# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that a resumable job writes again and again, told from any other by their hashes."""

import hashlib
from collections.abc import Callable, Iterable
from pathlib import Path

from .files import OVERWRITE_CURE, replacing, require_new

Hashes = dict[str, list[str]]  # of what each file may hold, by its name
# What tells our files in a job that kept no hashes, as none did up to release 1.2.
_MARKS = {
    ".csv": b"algorithm,",
    ".pdf": b"Matplotlib",
    ".png": b"Matplotlib",
}


class OwnFiles:
    def __init__(self, hashes: Hashes, overwrite: bool) -> None:
        self._hashes = hashes
        self._overwrite = overwrite

    def adopt(self, paths: Iterable[Path]) -> None:
        """Takes over the files of a job that kept no hashes, if they look like its own."""
        for path in filter(Path.is_file, paths):
            if _MARKS[path.suffix] in path.read_bytes():
                self._hashes[path.name] = [_hash_of(path)]

    def check(self, paths: Iterable[Path]) -> None:
        """Raises ValueError if one of these is somebody else's, or has been edited."""
        for path in paths:
            if not self._overwrite and not self._own_hash(path):
                require_new(path, OVERWRITE_CURE)

    def write(self, contents: dict[Path, bytes], keep: Callable[[Hashes], None]) -> None:
        """Writes the files, after `keep` has stored their old and new hashes.

        After a kill, each file then matches one of the two.
        """
        self.check(contents)
        for path, content in contents.items():
            old = self._own_hash(path)
            new = hashlib.sha256(content).hexdigest()
            self._hashes[path.name] = [old, new] if old else [new]
        keep(self._hashes)
        for path, content in contents.items():
            with replacing(path) as file:
                file.write(content)

    def _own_hash(self, path: Path) -> str | None:
        """Returns the file's hash if it is one of ours."""
        # Under any name, as a job's files may have been renamed together.
        known = {each for hashes in self._hashes.values() for each in hashes}
        found = _hash_of(path) if known and path.is_file() else None
        return found if found in known else None


def _hash_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of a recording, on their own or inside an archive."""

import hashlib
import json
import lzma
import os
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np

META, DATA, JOURNAL = ".sigmf-meta", ".sigmf-data", ".onebit-tags"
_ARCHIVE = r"\.sigmf(\.gz|\.xz|\.zip)?$"


def stem_of(path: str | os.PathLike[str]) -> Path:
    return Path(re.sub(r"\.sigmf(-data|-meta)?$", "", os.fspath(path)))


def with_ending(stem: Path, ending: str) -> Path:
    return stem.with_name(stem.name + ending)


def digest(annotations: list[dict[str, Any]]) -> str:
    return hashlib.sha256(json.dumps(annotations, sort_keys=True).encode()).hexdigest()


def damaged(file: Path, cause: str) -> ValueError:
    return ValueError(f"{file} is damaged: {cause}; copy or record it again")


class Folder:
    """Where a recording's files lie. `name` is the recording's, without an ending."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        stem = stem_of(path)
        self._members: dict[str, np.ndarray] | None = None
        self.path, self.name = stem.parent, stem.name
        archive = (
            Path(path) if re.search(_ARCHIVE, os.fspath(path)) else with_ending(stem, ".sigmf")
        )
        # A sink that was given NAME.sigmf wrote a pair of files.
        if archive.is_file() and (archive == Path(path) or not with_ending(stem, META).exists()):
            self._open_archive(archive)

    def has(self, file: str) -> bool:
        return (self.path / file).is_file() if self._members is None else file in self._members

    def content(self, file: str) -> np.ndarray:
        """Returns a file's bytes, mapped and not read."""
        if not self.has(file):
            raise ValueError(
                f"{self.path / file} is missing; keep a recording's files together, or record again"
            )
        return _mapped(self.path / file) if self._members is None else self._members[file]

    def _open_archive(self, archive: Path) -> None:
        try:
            zipped = zipfile.is_zipfile(archive) and archive.suffix == ".zip"
            members = _unzipped(archive) if zipped else _untarred(archive)
        except (
            tarfile.TarError,
            zipfile.BadZipFile,
            EOFError,
            zlib.error,
            lzma.LZMAError,
        ) as fault:
            raise damaged(archive, str(fault).splitlines()[0]) from None
        self.path = archive
        self._members = {Path(name).name: data for name, data in members.items()}
        visible = [name for name in self._members if not name.startswith(".")]
        names = [name.removesuffix(META) for name in visible if name.endswith(META)]
        names = [name for name in names if not re.search(r"-channels(-\d+)?$", name)] or names
        self.name = re.sub(_ARCHIVE, "", archive.name)
        if self.name not in names:
            if len(names) != 1:
                raise ValueError(
                    f"{archive} holds {', '.join(names) or 'no recording'}; unpack it and name one"
                )
            self.name = names[0]


def _mapped(file: Path | IO[bytes]) -> np.ndarray:
    size = file.stat().st_size if isinstance(file, Path) else file.tell()
    return np.memmap(file, np.uint8, "r") if size else np.empty(0, np.uint8)


def _unpacked(packed: Any) -> np.ndarray:
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(packed, copy)
        copy.flush()
        return _mapped(copy)


def _untarred(archive: Path) -> dict[str, np.ndarray]:
    with tarfile.open(archive) as tar:
        files = [member for member in tar if member.isfile()]
        if _mapped(archive)[257:262].tobytes() == b"ustar":
            return {file.name: _mapped(archive)[file.offset_data :][: file.size] for file in files}
        return {file.name: _unpacked(tar.extractfile(file)) for file in files}


def _unzipped(archive: Path) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(archive) as zipped:
        return {name: _unpacked(zipped.open(name)) for name in zipped.namelist()}

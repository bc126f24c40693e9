# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of a recording, on their own or inside an archive."""

import contextlib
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

META = ".sigmf-meta"
DATA = ".sigmf-data"
JOURNAL = ".onebit-tags"
COLLECTION = ".sigmf-collection"
_ARCHIVE = r"\.sigmf(\.gz|\.xz|\.zip)?$"
_Members = list[tuple[Path, np.ndarray]]  # of an archive, in which a name can repeat


def stem_of(path: str | os.PathLike[str]) -> Path:
    return Path(re.sub(r"\.sigmf(-data|-meta|-collection)?$", "", os.path.expanduser(path)))


def with_ending(stem: Path, ending: str) -> Path:
    return stem.with_name(stem.name + ending)


def digest(annotations: list[dict[str, Any]]) -> str:
    return hashlib.sha256(json.dumps(annotations, sort_keys=True).encode()).hexdigest()


def damaged(file: Path, cause: str) -> ValueError:
    return ValueError(f"{file} is damaged: {cause}; copy or record it again")


class Folder:
    """Where a recording's files lie. `name` is its own or a collection's, without an ending."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        given = Path(os.path.expanduser(path))
        stem = stem_of(path)
        self._members: _Members | None = None
        self._inside = ""  # the recording's folder in an archive
        self.path = stem.parent
        self.name = stem.name
        self.is_collection = given.suffix == COLLECTION
        archive = given if re.search(_ARCHIVE, given.name) else with_ending(stem, ".sigmf")
        # A sink that was given NAME.sigmf wrote a pair of files.
        found = self.is_collection or self.has(self.name + META)
        if archive.is_file() and (archive == given or not found):
            self._open_archive(archive)
        elif not found and self.has(self.name + COLLECTION):
            self.is_collection = True
        elif not found and given == stem and given.is_file():
            self.name = _recording_of(given)

    def has(self, file: str) -> bool:
        return (self.path / file).is_file() if self._members is None else bool(self._find(file))

    def content(self, file: str) -> np.ndarray:
        """Returns a file's bytes, mapped and not read."""
        if not self.has(file):
            raise ValueError(
                f"{self.path / file} is missing; keep a recording's files together, or record again"
            )
        if self._members is None:
            return _mapped(self.path / file)
        found = self._find(file)
        if len(found) > 1:
            raise ValueError(f"{self.path} holds {file} {len(found)} times; unpack it and name one")
        return found[0]

    def _find(self, file: str) -> list[np.ndarray]:
        """Looks in an archive: beside the recording, or else in any folder."""
        members = self._members or []
        beside = Path(self._inside, file)
        return [data for name, data in members if name == beside] or [
            data for name, data in members if name.name == beside.name
        ]

    def _open_archive(self, archive: Path) -> None:
        try:
            zipped = zipfile.is_zipfile(archive) and archive.suffix == ".zip"
            self._members = _unzipped(archive) if zipped else _untarred(archive)
        except (
            tarfile.TarError,
            zipfile.BadZipFile,
            EOFError,
            zlib.error,
            lzma.LZMAError,
        ) as fault:
            raise damaged(archive, str(fault).splitlines()[0]) from None
        visible = [name for name, _ in self._members if not name.name.startswith(".")]
        metas = [name for name in visible if name.suffix == META]
        metas = [name for name in metas if not re.search(r"-channels(-\d+)?$", name.stem)] or metas
        namesakes = [name for name in metas if name.stem == re.sub(_ARCHIVE, "", archive.name)]
        choices = namesakes or [name for name in visible if name.suffix == COLLECTION] or metas
        if len(choices) != 1:
            listing = ", ".join(str(name.with_suffix("")) for name in choices) or "no recording"
            raise ValueError(f"{archive} holds {listing}; unpack it and name one")
        self.path = archive
        self._inside = str(choices[0].parent)
        self.name = choices[0].stem
        self.is_collection = choices[0].suffix == COLLECTION


def _recording_of(dataset: Path) -> str:
    """Returns the name of the recording beside a file that has it as its `core:dataset`."""
    names = []
    for meta in sorted(dataset.parent.glob("*" + META)):
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            if json.loads(meta.read_bytes())["global"]["core:dataset"] == dataset.name:
                names.append(meta.stem)
    if len(names) != 1:
        who = f"{' and '.join(names)} both describe" if names else f"no {META} file describes"
        raise ValueError(
            f"{who} {dataset}; give its {META} file, or play bare samples with a File Source"
        )
    return names[0]


def _mapped(file: Path | IO[bytes]) -> np.ndarray:
    size = file.stat().st_size if isinstance(file, Path) else file.tell()
    return np.memmap(file, np.uint8, "r") if size else np.empty(0, np.uint8)


def _unpacked(packed: Any) -> np.ndarray:
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(packed, copy)
        copy.flush()
        return _mapped(copy)


def _untarred(archive: Path) -> _Members:
    with tarfile.open(archive) as tar:
        files = [member for member in tar if member.isfile()]
        if _mapped(archive)[257:262].tobytes() == b"ustar":
            return [
                (Path(file.name), _mapped(archive)[file.offset_data :][: file.size])
                for file in files
            ]
        return [(Path(file.name), _unpacked(tar.extractfile(file))) for file in files]


def _unzipped(archive: Path) -> _Members:
    with zipfile.ZipFile(archive) as zipped:
        return [(Path(file.filename), _unpacked(zipped.open(file))) for file in zipped.infolist()]

# SPDX-License-Identifier: GPL-3.0-or-later
"""A checked recording with its tags."""

import base64
import json
import math
import os
from typing import Any

import numpy as np
import pmt

from ... import _streams
from ..._support.text import printable
from .collection import Collection
from .dataset import Dataset
from .files import DATA, JOURNAL, META, Folder, damaged, digest


def _stated_rate(rate: Any) -> float | None:
    """Reads a rate, even as text. Up to release 1.2, ours wrote 1 where none was given."""
    try:
        number = float(rate)
    except (TypeError, ValueError):
        return None
    return number if 1 < number < math.inf else None


class Recording:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        try:
            self._open(path)
        except ValueError as fault:  # It quotes the files.
            raise ValueError(printable(fault)) from None

    def _open(self, path: str | os.PathLike[str]) -> None:
        folder = Folder(path)
        self.antennas = Collection(folder) if folder.is_collection else Dataset(folder, folder.name)
        fields = self.antennas.fields
        self.sample_rate = _stated_rate(fields.get("core:sample_rate"))
        self.is_ours = str(fields.get("core:recorder")).startswith("gr-onebit")
        extensions = fields.get("core:extensions")
        if not isinstance(extensions, list):
            extensions = []
        for extension in extensions:
            if not isinstance(extension, dict) or extension.get("name") != "onebit":
                continue
            version = str(extension.get("version", "1."))
            if not version.startswith("1."):
                raise ValueError(f"{path} has the format {version}; upgrade gr-onebit")
        has_journal = self.antennas.unfinished and not folder.is_collection
        self._tags = self._journal(folder) if has_journal else self._annotations(folder)
        self._offsets = np.array([note["core:sample_start"] for note in self._tags])
        if any("onebit:start" in note for note in self._tags):
            name = folder.name + fields.get("onebit:channels", "-channels")
            self._matrices = Dataset(folder, name, self.antennas.unfinished)
            checksum = fields.get("onebit:channels_sha512")
            if (
                not self.antennas.unfinished
                and self._matrices.fields.get("core:sha512") != checksum
            ):
                raise damaged(folder.path / (name + DATA), "it is another recording's")

    def tags(self, start: int, stop: int) -> list[tuple[int, Any, Any]]:
        """Gives (offset, key, value) of each tag on the items from `start` up to `stop`."""
        notes = self._tags[slice(*np.searchsorted(self._offsets, [start, stop]))]
        return [
            (n["core:sample_start"], pmt.intern(n["onebit:tag"]), self._value(n)) for n in notes
        ]

    def _annotations(self, folder: Folder) -> list[dict[str, Any]]:
        notes = self.antennas.annotations
        tags = [note for note in notes if any(key.startswith("onebit:") for key in note)]
        if self.antennas.fields.get("onebit:tags_sha256", digest([])) != digest(tags):
            raise damaged(
                folder.path / (folder.name + META), "its tags do not match their checksum"
            )
        return tags

    def _journal(self, folder: Folder) -> list[dict[str, Any]]:
        *lines, _unfinished_line = folder.content(folder.name + JOURNAL).tobytes().split(b"\n")
        try:
            notes = map(json.loads, lines)
            return [note for note in notes if note["core:sample_start"] < self.antennas.count]
        except (ValueError, KeyError, TypeError):
            raise damaged(folder.path / (folder.name + JOURNAL), "a line is no tag") from None

    def _value(self, note: dict[str, Any]) -> Any:
        if "onebit:pmt" in note:
            return pmt.deserialize_str(base64.b64decode(note["onebit:pmt"]))
        return _streams.to_c32vector(
            self._matrices.read(note["onebit:start"], note["onebit:length"])
        )

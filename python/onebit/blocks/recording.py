# SPDX-License-Identifier: GPL-3.0-or-later
"""Antenna streams and their tags as SigMF recordings.

NAME.sigmf-data holds the antennas as interleaved channels, and each tag is an annotation. Complex
vectors such as channel matrices are too large for that: they go to a second recording,
NAME-channels, which the annotations point into.
"""

import base64
import hashlib
import json
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pmt

from .. import _native, _streams
from .._support.files import replacing

FORMAT_VERSION = "1.0.0"
_SAMPLE = np.dtype("<c8")


def _sigmf() -> Any:
    try:
        import sigmf
    except ImportError:
        raise ValueError("recordings need the package sigmf: pip install sigmf") from None
    return sigmf


def _file(path: str | os.PathLike[str], ending: str) -> Path:
    return Path(re.sub(r"\.sigmf(-data|-meta)?$", "", os.fspath(path)) + ending)


def _digest(annotations: list[dict[str, Any]]) -> str:
    return hashlib.sha256(json.dumps(annotations, sort_keys=True).encode()).hexdigest()


class _Dataset:
    """One SigMF recording being written."""

    def __init__(self, path: Path, num_channels: int) -> None:
        self._path, self._num_channels = path, num_channels
        self._hash = hashlib.sha512()
        self.count = 0
        for ending in (".sigmf-meta", ".sigmf-data"):
            _file(path, ending).unlink(missing_ok=True)

    def append(self, values: np.ndarray) -> None:
        octets = np.ascontiguousarray(values, dtype=_SAMPLE).tobytes()
        with _file(self._path, ".sigmf-data").open("ab") as file:
            file.write(octets)
        self._hash.update(octets)
        self.count += len(values)

    def digest(self) -> str:
        return self._hash.hexdigest()

    def describe(self, fields: dict[str, Any], annotations: list[dict[str, Any]]) -> None:
        general = {
            "core:datatype": "cf32_le",
            "core:num_channels": self._num_channels,
            "core:sha512": self.digest(),
            "core:recorder": f"gr-onebit {_native.VERSION}",
            "core:version": "1.2.0",
        }
        captures = [{"core:sample_start": 0}]
        document = _sigmf().SigMFFile(
            {"global": general | fields, "captures": captures, "annotations": annotations}
        )
        with replacing(_file(self._path, ".sigmf-meta")) as file:
            file.write(document.dumps().encode())


class RecordingWriter:
    def __init__(self, path: str | os.PathLike[str], num_antennas: int, sample_rate: float) -> None:
        _sigmf()
        self._sample_rate = sample_rate
        self._annotations: list[dict[str, Any]] = []
        self._last_matrix: tuple[Any, int] = (None, 0)
        try:
            self._antennas = _Dataset(_file(path, ""), num_antennas)
            self._matrices = _Dataset(_file(path, "-channels"), 1)
            self._antennas.append(np.empty(0))
        except OSError as fault:
            raise ValueError(
                f"cannot write {path}: {fault.strerror}; choose another path"
            ) from None

    def append(self, vectors: np.ndarray, tags: list[tuple[int, Any, Any]]) -> None:
        """`tags` are (index into `vectors`, key, value)."""
        for index, key, value in tags:
            self._annotations.append(
                {
                    "core:sample_start": self._antennas.count + index,
                    "core:sample_count": 1,
                    "onebit:tag": str(key),
                    **self._stored(value),
                }
            )
        self._antennas.append(vectors)

    def finish(self) -> None:
        """Writes the metadata. More may be appended afterwards."""
        if self._matrices.count:
            self._matrices.describe({"core:description": "channel matrices, row by row"}, [])
        fields = {
            "core:sample_rate": self._sample_rate,
            "core:extensions": [{"name": "onebit", "version": FORMAT_VERSION, "optional": True}],
            "onebit:tags_sha256": _digest(self._annotations),
            "onebit:channels_sha512": self._matrices.digest(),
        }
        self._antennas.describe(fields, self._annotations)

    def _stored(self, value: Any) -> dict[str, Any]:
        if not pmt.is_c32vector(value) or pmt.length(value) == 0:
            return {"onebit:pmt": base64.b64encode(pmt.serialize_str(value)).decode()}
        # A perfect estimate is the very object that the channel tag holds.
        if self._last_matrix[0] is None or not pmt.eq(value, self._last_matrix[0]):
            self._last_matrix = value, self._matrices.count
            self._matrices.append(_streams.from_c32vector(value))
        return {"onebit:start": self._last_matrix[1], "onebit:length": pmt.length(value)}


class Recording:
    """A checked recording. `vectors` is (items, antennas), mapped from the file."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        general, annotations, self.vectors = _open(_file(path, ""))
        self.sample_rate = general.get("core:sample_rate")
        for extension in general.get("core:extensions", []):
            if extension["name"] == "onebit" and not extension["version"].startswith("1."):
                raise ValueError(f"{path} has the format {extension['version']}; upgrade gr-onebit")
        self._tags = [
            note for note in annotations if any(key.startswith("onebit:") for key in note)
        ]
        if general.get("onebit:tags_sha256", _digest([])) != _digest(self._tags):
            raise _damaged(_file(path, ".sigmf-meta"), "its tags do not match their checksum")
        self._offsets = np.array([note["core:sample_start"] for note in self._tags])
        if any("onebit:start" in note for note in self._tags):
            channels, _, self._matrices = _open(_file(path, "-channels"))
            if channels.get("core:sha512") != general.get("onebit:channels_sha512"):
                raise _damaged(_file(path, "-channels.sigmf-data"), "it is another recording's")

    def tags(self, start: int, stop: int) -> list[tuple[int, Any, Any]]:
        """(offset, key, value) of the tags on those items."""
        notes = self._tags[slice(*np.searchsorted(self._offsets, [start, stop]))]
        return [
            (n["core:sample_start"], pmt.intern(n["onebit:tag"]), self._value(n)) for n in notes
        ]

    def _value(self, note: dict[str, Any]) -> Any:
        if "onebit:pmt" in note:
            return pmt.deserialize_str(base64.b64decode(note["onebit:pmt"]))
        return _streams.to_c32vector(
            self._matrices[note["onebit:start"] :][: note["onebit:length"]]
        )


def _open(path: Path) -> tuple[dict[str, Any], list[dict[str, Any]], np.ndarray]:
    sigmf = _sigmf()
    meta, data = _file(path, ".sigmf-meta"), _file(path, ".sigmf-data")
    for file in (meta, data):
        if not file.is_file():
            raise ValueError(
                f"{file} is missing; keep a recording's files together, or record again"
            )
    try:
        document = json.loads(meta.read_bytes())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            sigmf.validate.validate(document)
    except Exception as fault:  # JSON's errors, and those of the schema checker behind sigmf.
        raise _damaged(meta, str(fault).splitlines()[0][:200]) from None

    general = document["global"]
    if general["core:datatype"] != "cf32_le":
        raise ValueError(
            f"{meta} holds {general['core:datatype']} samples; convert them to cf32_le"
        )
    num_channels, size = general.get("core:num_channels", 1), data.stat().st_size
    if size % (num_channels * _SAMPLE.itemsize):
        raise _damaged(data, f"it is cut off within an item, at byte {size:,}")
    if "core:sha512" in general:
        with data.open("rb") as content:
            if hashlib.file_digest(content, "sha512").hexdigest() != general["core:sha512"].lower():
                raise _damaged(data, f"its {size:,} bytes do not match their checksum")
    values = np.memmap(data, _SAMPLE, "r") if size else np.empty(0, _SAMPLE)
    return general, document["annotations"], values.reshape(-1, num_channels)


def _damaged(file: Path, cause: str) -> ValueError:
    return ValueError(f"{file} is damaged: {cause}; copy or record it again")

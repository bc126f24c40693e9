# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a recording so that, whenever it is cut off, every whole item in it can be replayed."""

import base64
import contextlib
import hashlib
import itertools
import json
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pmt

from ... import _native, _streams
from ..._support.files import claimed, creating, replacing, require_folder, require_new
from .files import DATA, JOURNAL, META, digest, stem_of, with_ending

FORMAT_VERSION = "1.1.0"
_MATRICES = "channel matrices, row by row"
_CURE = "choose another name, put %F-%T in it for the date and time, or set overwrite=True"


class _Dataset:
    """One SigMF recording being written."""

    def __init__(self, stem: Path, num_channels: int, fields: dict[str, Any]) -> None:
        self.stem = stem
        self.hash = hashlib.sha512()
        self.count = 0
        self._size = 0
        self.capture: dict[str, Any] = {"core:sample_start": 0}
        self.fields = {
            "core:datatype": "cf32_le",
            "core:num_channels": num_channels,
            "core:recorder": f"gr-onebit {_native.VERSION}",
            "core:version": "1.2.0",
            **fields,
        }

    def create(self) -> None:
        """Makes the empty data file, or raises FileExistsError."""
        with creating(with_ending(self.stem, DATA)) as file:
            self._identity = os.fstat(file.fileno())

    def require_unchanged(self) -> None:
        data = with_ending(self.stem, DATA)
        now = data.stat()
        if not os.path.samestat(now, self._identity) or now.st_size != self._size:
            raise OSError(f"{data} has changed since this block wrote it; make a new sigmf_sink")

    def append(self, values: np.ndarray) -> None:
        octets = np.ascontiguousarray(values, dtype="<c8").tobytes()
        try:
            with with_ending(self.stem, DATA).open("ab") as file:
                file.write(octets)
        except OSError:
            # Other tools would refuse part of an item.
            with contextlib.suppress(OSError):
                written = with_ending(self.stem, DATA).stat().st_size - self._size
                whole = written - written % (len(octets) // len(values))
                os.truncate(with_ending(self.stem, DATA), self._size + whole)
            raise
        self.hash.update(octets)
        self.count += len(values)
        self._size += len(octets)

    def describe(self, fields: dict[str, Any], annotations: list[dict[str, Any]]) -> None:
        document = {
            "global": self.fields | fields,
            "captures": [self.capture],
            "annotations": annotations,
        }
        with replacing(with_ending(self.stem, META)) as file:
            file.write(json.dumps(document, indent=1).encode())


class RecordingWriter:
    def __init__(self, path: Path, num_antennas: int, overwrite: bool) -> None:
        """Prepares a recording, without touching any file yet."""
        self._stem = stem_of(path)
        self._overwrite = overwrite
        self._claim = contextlib.ExitStack()
        require_folder(self._stem)
        self._require_free()
        extensions = [{"name": "onebit", "version": FORMAT_VERSION, "optional": True}]
        self._antennas = _Dataset(self._stem, num_antennas, {"core:extensions": extensions})
        self._matrices = _Dataset(self._stem, 1, {"core:description": _MATRICES})
        self._journal = with_ending(self._stem, JOURNAL)
        self._last_matrix: tuple[Any, int] = (None, 0)
        self._open = False

    @property
    def stem(self) -> Path:
        return self._stem

    def set_sample_rate(self, sample_rate: float) -> None:
        self._antennas.fields["core:sample_rate"] = sample_rate

    def set_frequency(self, frequency: float) -> None:
        self._antennas.capture["core:frequency"] = frequency

    def append(self, vectors: np.ndarray, tags: list[tuple[int, Any, Any]]) -> None:
        """Writes vectors, and before them their `tags`: (index into `vectors`, key, value)."""
        if not self._open:
            self._begin()
        self._note(
            {
                "core:sample_start": self._antennas.count + index,
                "core:sample_count": 1,
                "onebit:tag": str(key),
                **self._stored(value),
            }
            for index, key, value in tags
        )
        self._antennas.append(vectors)

    def finish(self) -> None:
        """Moves the tags into the metadata, and adds checksums. More may be appended afterwards."""
        if not self._open:
            return
        annotations = [json.loads(line) for line in self._journal.read_bytes().splitlines()]
        if self._matrices.count:
            self._matrices.describe({"core:sha512": self._matrices.hash.hexdigest()}, [])
        fields = {
            "core:sha512": self._antennas.hash.hexdigest(),
            "onebit:tags_sha256": digest(annotations),
            "onebit:channels": self._matrices.stem.name.removeprefix(self._stem.name),
            "onebit:channels_sha512": self._matrices.hash.hexdigest(),
        }
        self._antennas.describe(fields, annotations)
        self._journal.unlink()
        self._open = False

    def release(self) -> None:
        """Lets others have the name, whether or not the recording could be finished."""
        self._claim.close()

    def _require_free(self) -> None:
        for ending in (META, DATA, JOURNAL):
            file = with_ending(self._stem, ending)
            if not self._overwrite or file.is_dir():
                require_new(file, _CURE)

    def _take_name(self) -> None:
        try:
            self._claim.enter_context(claimed(with_ending(self._stem, META)))
            if not self._antennas.count:
                self._require_free()
        except ValueError as refusal:  # Another writer has come since this one was made.
            raise FileExistsError(refusal) from None

    def _begin(self) -> None:
        self._take_name()
        earlier = []
        if self._antennas.count:
            self._antennas.require_unchanged()
            earlier = json.loads(with_ending(self._stem, META).read_bytes())["annotations"]
        else:
            self._matrices.stem = self._place_for_matrices()
            for stem, ending in itertools.product((self._stem, self._matrices.stem), (META, DATA)):
                with_ending(stem, ending).unlink(missing_ok=True)
            self._antennas.create()
            self._antennas.capture["core:datetime"] = f"{datetime.now(UTC):%FT%T.%f}Z"
        self._journal.write_bytes(b"")
        self._note(earlier)
        suffix = self._matrices.stem.name.removeprefix(self._stem.name)
        self._antennas.describe({"onebit:unfinished": True, "onebit:channels": suffix}, [])
        if self._matrices.count:
            self._matrices.describe({}, [])
        self._open = True

    def _place_for_matrices(self) -> Path:
        """Returns where channel matrices go: NAME-channels, unless that must stay."""
        for suffix in itertools.chain(
            ["-channels"], map("-channels-{}".format, itertools.count(2))
        ):
            stem = with_ending(self._stem, suffix)
            if not any(os.path.lexists(with_ending(stem, ending)) for ending in (META, DATA)):
                break
            if self._overwrite and _holds_matrices(stem):
                break
        return stem

    def _note(self, annotations: Any) -> None:
        if lines := "".join(json.dumps(annotation) + "\n" for annotation in annotations):
            with self._journal.open("a") as file:
                file.write(lines)

    def _stored(self, value: Any) -> dict[str, Any]:
        if not pmt.is_c32vector(value) or pmt.length(value) == 0:
            return {"onebit:pmt": base64.b64encode(pmt.serialize_str(value)).decode()}
        # A perfect estimate is the very object that the channel tag holds.
        if self._last_matrix[0] is None or not pmt.eq(value, self._last_matrix[0]):
            if not self._matrices.count:
                self._matrices.create()
                self._matrices.describe({}, [])
            self._last_matrix = value, self._matrices.count
            self._matrices.append(_streams.from_c32vector(value))
        return {"onebit:start": self._last_matrix[1], "onebit:length": pmt.length(value)}


def _holds_matrices(stem: Path) -> bool:
    try:
        fields = json.loads(with_ending(stem, META).read_bytes())["global"]
        return fields["core:description"] == _MATRICES
    except (OSError, ValueError, LookupError, TypeError):
        return False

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
from ..._support.files import replacing
from .files import DATA, JOURNAL, META, digest, stem_of, with_ending

FORMAT_VERSION = "1.1.0"
_MATRICES = "channel matrices, row by row"


class _Dataset:
    """One SigMF recording being written."""

    def __init__(self, stem: Path, num_channels: int, fields: dict[str, Any]) -> None:
        self.stem, self.hash, self.count, self._size = stem, hashlib.sha512(), 0, 0
        self.capture: dict[str, Any] = {"core:sample_start": 0}
        self.fields = {
            "core:datatype": "cf32_le",
            "core:num_channels": num_channels,
            "core:recorder": f"gr-onebit {_native.VERSION}",
            "core:version": "1.2.0",
            **fields,
        }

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
        self.count, self._size = self.count + len(values), self._size + len(octets)

    def describe(self, fields: dict[str, Any], annotations: list[dict[str, Any]]) -> None:
        document = {
            "global": self.fields | fields,
            "captures": [self.capture],
            "annotations": annotations,
        }
        with replacing(with_ending(self.stem, META)) as file:
            file.write(json.dumps(document, indent=1).encode())


class RecordingWriter:
    def __init__(self, path: str | os.PathLike[str], num_antennas: int, sample_rate: float) -> None:
        """Prepares a recording, without touching any file yet."""
        self._stem = stem_of(path)
        data = with_ending(self._stem, DATA)
        if (
            data.is_dir()
            or not self._stem.parent.is_dir()
            or not os.access(self._stem.parent, os.W_OK)
        ):
            raise ValueError(
                f"cannot write {path}: its folder is missing or read-only; choose another path"
            )
        extensions = [{"name": "onebit", "version": FORMAT_VERSION, "optional": True}]
        fields = {"core:sample_rate": sample_rate, "core:extensions": extensions}
        self._antennas = _Dataset(self._stem, num_antennas, fields)
        self._matrices = _Dataset(self._stem, 1, {"core:description": _MATRICES})
        self._journal = with_ending(self._stem, JOURNAL)
        self._last_matrix: tuple[Any, int] = (None, 0)
        self._open = False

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

    def _begin(self) -> None:
        earlier = []
        if self._antennas.count:
            earlier = json.loads(with_ending(self._stem, META).read_bytes())["annotations"]
        else:
            self._matrices.stem = self._place_for_matrices()
            for stem, ending in itertools.product((self._stem, self._matrices.stem), (META, DATA)):
                with_ending(stem, ending).unlink(missing_ok=True)
            with_ending(self._stem, DATA).touch()
            self._antennas.capture["core:datetime"] = f"{datetime.now(UTC):%FT%T.%f}Z"
        self._journal.write_bytes(b"")
        self._note(earlier)
        suffix = self._matrices.stem.name.removeprefix(self._stem.name)
        self._antennas.describe({"onebit:unfinished": True, "onebit:channels": suffix}, [])
        if self._matrices.count:
            self._matrices.describe({}, [])
        self._open = True

    def _place_for_matrices(self) -> Path:
        """Returns where channel matrices go: NAME-channels, unless that is another recording."""
        for suffix in itertools.chain(
            ["-channels"], map("-channels-{}".format, itertools.count(2))
        ):
            stem = with_ending(self._stem, suffix)
            if not any(with_ending(stem, ending).exists() for ending in (META, DATA)):
                break
            with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
                if (
                    json.loads(with_ending(stem, META).read_bytes())["global"]["core:description"]
                    == _MATRICES
                ):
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
                self._matrices.describe({}, [])
            self._last_matrix = value, self._matrices.count
            self._matrices.append(_streams.from_c32vector(value))
        return {"onebit:start": self._last_matrix[1], "onebit:length": pmt.length(value)}

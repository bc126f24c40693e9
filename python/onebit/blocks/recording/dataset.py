# SPDX-License-Identifier: GPL-3.0-or-later
"""Any tool's SigMF recording, as complex vectors.

The schema is not enforced: many recorders break it in ways that do not touch the samples.
"""

import bisect
import hashlib
import itertools
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from .files import DATA, META, Folder, damaged


class Dataset:
    """The samples of one SigMF recording. If it is `unfinished`, its last item may be cut off."""

    def __init__(self, folder: Folder, name: str, unfinished: bool = False) -> None:
        meta = folder.path / (name + META)
        metadata = folder.content(name + META).tobytes()
        try:
            document = json.loads(metadata)
            self.fields: dict[str, Any] = dict(document["global"])
            self.annotations = [dict(note) for note in document.get("annotations") or []]
            datatype = str(self.fields["core:datatype"])
            self.num_channels = int(self.fields.get("core:num_channels", 1))
            first, trailing = (
                int(self.fields.get(f"core:{key}", 0)) for key in ("offset", "trailing_bytes")
            )
            headers = [
                (
                    max(int(capture.get("core:sample_start", 0)) - first, 0),
                    int(capture.get("core:header_bytes", 0)),
                )
                for capture in document.get("captures") or []
            ]
        except (ValueError, LookupError, TypeError, AttributeError) as fault:
            raise damaged(meta, f"{type(fault).__name__}: {fault}") from None
        form = re.fullmatch(r"([cr])(f16|f32|f64|[iu](?:8|16|32))(?:_([lb])e)?", datatype)
        if not form or self.num_channels < 1:
            raise ValueError(
                f"{meta} holds {self.num_channels} channels of {datatype}, which SigMF does not "
                "define; convert them to cf32_le"
            )
        self._part = np.dtype(
            f"{'>' if form[3] == 'b' else '<'}{form[2][0]}{int(form[2][1:]) // 8}"
        )
        self._is_complex = form[1] == "c"
        num_parts = 2 if self._is_complex else 1
        self._item_bytes = self._part.itemsize * num_parts * self.num_channels
        self.unfinished = unfinished or bool(self.fields.get("onebit:unfinished"))

        named = str(self.fields.get("core:dataset", ""))
        beside = str(Path(name).parent / named)
        file = beside if named and "/" not in named and folder.has(beside) else name + DATA
        if self.fields.get("core:metadata_only") and not folder.has(file):
            raise ValueError(f"{meta} says that it has no samples; give a recording with data")
        data = folder.path / file
        content = folder.content(file)
        size = len(content) - trailing - sum(length for _, length in headers)
        if size < 0 or (size % self._item_bytes and not self.unfinished):
            raise damaged(data, f"it is cut off within an item, at byte {len(content):,}")
        checksum = self.fields.get("core:sha512")
        if checksum and hashlib.sha512(content.data).hexdigest() != str(checksum).lower():
            raise damaged(data, f"its {len(content):,} bytes do not match their checksum")
        self._content = content
        self.count = size // self._item_bytes
        # The item that follows each header, and the bytes of headers before that item.
        headers = sorted((start, length) for start, length in headers if length)
        self._starts = [0, *(start for start, _ in headers)]
        self._skipped = [0, *itertools.accumulate(length for _, length in headers)]

    def read(self, start: int, count: int) -> np.ndarray:
        """Returns up to `count` (items, channels). Integers are scaled to a full scale of 1."""
        capture = bisect.bisect_right(self._starts, start) - 1
        stop = min(start + count, self.count, *self._starts[capture + 1 : capture + 2])
        octets = self._content[self._skipped[capture] :][
            start * self._item_bytes : stop * self._item_bytes
        ]
        parts = np.frombuffer(octets.tobytes(), self._part).astype(np.float32, copy=False)
        if self._part.kind != "f":
            parts = parts / np.float32(2 ** (8 * self._part.itemsize - 1)) - (
                self._part.kind == "u"
            )
        values = parts.view(np.complex64) if self._is_complex else parts.astype(np.complex64)
        return values.reshape(-1, self.num_channels)

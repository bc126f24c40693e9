# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from ... import _streams
from ..review.running import warn_once
from .wiring import Wiring


class TaggedMatrix:
    """A matrix that rides a stream in tags, each holding until the next valid one."""

    # Items. A stream that is joined late soon brings a tag.
    _PATIENCE = 256

    def __init__(
        self, key: Any, shape: tuple[int, ...], log: Any, owner: Wiring, origin: str
    ) -> None:
        self._key = key
        self._shape = shape
        self._origin = origin
        self._log = log
        self._owner = owner
        self._state = _streams.ChannelState(str(key), int(np.prod(shape[:-1])), shape[-1])
        self._untagged = 0
        self.value: np.ndarray | None = None

    def refused(self) -> int:
        return self._state.refused()

    def spans(self, tags: list[Any], first: int, count: int) -> Iterator[slice]:
        """Cuts `count` items from offset `first` at the tags; `value` is that of each span."""
        start = 0
        for tag in (tag for tag in tags if pmt.eq(tag.key, self._key)):
            end = tag.offset - first
            if end > start:
                yield slice(start, end)
                start = end
            if self._state.offer(tag.value, self._log):
                self.value = self._state.entries().reshape(self._shape)
        if self.value is None:
            self._untagged += count
        if self._untagged >= self._PATIENCE:
            self.warn_if_missing()
        yield slice(start, count)

    def rows(self, tags: list[Any], first: int, count: int) -> np.ndarray:
        """Returns the one-row matrix that holds at each item; 1 + j before the first tag."""
        rows = np.empty((count, self._shape[-1]), np.complex64)
        for span in self.spans(tags, first, count):
            rows[span] = 1 + 1j if self.value is None else self.value
        return rows

    def warn_if_missing(self) -> None:
        if self._untagged and self.value is None and not self.refused():
            warn_once(
                self._owner,
                f"items arrive but no '{self._key}' tag has; put {self._origin} before this block, "
                "and let tags pass any ZeroMQ link (pass_tags) or file (sigmf_sink)",
            )

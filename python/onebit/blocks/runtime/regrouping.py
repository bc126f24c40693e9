# SPDX-License-Identifier: GPL-3.0-or-later
import collections
from typing import Any

import numpy as np
from gnuradio import gr

from .block import PythonBlock
from .tags import tag_offset


class QueuedOutput(PythonBlock, gr.basic_block):
    """Makes its output in pieces of any size, and hands them over as there is room.

    An output multiple would do the same, but it hangs the flowgraph under a small buffer.
    """

    def __init__(self, in_sig: Any, out_sig: Any, **settings: Any) -> None:
        super().__init__(in_sig, out_sig, **settings)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def take(self, items: np.ndarray, ending: bool) -> int:
        """Calls `_queue_output` for what it can make, and returns how many items it has used.

        Until `ending`, it must leave an item of any unfinished work unused, or the scheduler
        would end the block with the stream.
        """
        raise NotImplementedError

    def start(self) -> bool:
        self._pieces: collections.deque[np.ndarray] = collections.deque()
        self._items_queued = 0  # items since the start
        return super().start()

    def forecast(self, room: int, num_inputs: int) -> list[int]:
        if self._pieces:
            return [0]
        return [self._least_input() if self._items_to_come() is None else 1]

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._pieces:
            self.consume(0, self.take(inputs[0], len(inputs[0]) == self._items_to_come()))
        count = 0
        while self._pieces and count < len(outputs[0]):
            piece = self._pieces.popleft()
            room = len(outputs[0]) - count
            if len(piece) > room:
                self._pieces.appendleft(piece[room:])
            outputs[0][count : count + len(piece)] = piece[:room]
            count += min(len(piece), room)
        return count

    def _least_input(self) -> int:
        return 2

    def _queue_output(self, items: np.ndarray, tags: Any = ()) -> None:
        """Queues items with tags (key, value, source): on the first, or `tx_eob` on the last."""
        for key, value, source in tags:
            offset = tag_offset(key, self._items_queued, len(items))
            self.gateway.add_item_tag(0, offset, key, value, source)
        self._pieces.append(items)
        self._items_queued += len(items)


class Regrouping(QueuedOutput):
    """Turns each `group` of vectors into some other number of vectors."""

    def __init__(self, in_sig: Any, out_sig: Any, group: int, /, **settings: Any) -> None:
        super().__init__(in_sig, out_sig, **settings)
        self._group = np.empty(group, in_sig[0])

    def convert(self, group: np.ndarray, tags: list[tuple[Any, Any, Any]]) -> None:
        """Calls `_queue_output` with new arrays. A stream's last group may be short."""
        raise NotImplementedError

    def start(self) -> bool:
        self._held = 0
        self._tags = list[tuple[Any, Any, Any]]()
        return super().start()

    def take(self, items: np.ndarray, ending: bool) -> int:
        used = 0
        while used < len(items):
            missing = len(self._group) - self._held
            left = len(items) - used
            complete = left >= missing or ending
            count = min(missing, left) if complete else left - 1
            self._group[self._held : self._held + count] = items[used : used + count]
            tags = self.gateway.get_tags_in_window(0, used, used + count)
            self._tags += [(tag.key, tag.value, tag.srcid) for tag in tags]
            self._held += count
            used += count
            if not complete:
                break
            self.convert(self._group[: self._held], self._tags)
            self._held = 0
            self._tags = []
        return used

    def _least_input(self) -> int:
        return min(len(self._group) - self._held, 2)

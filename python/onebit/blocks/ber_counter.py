# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._support import checks
from .base import FRAME, FRAME_LOST, WORK_DONE, Guarded, vector
from .counting import ErrorCounts


class ber_counter(ErrorCounts, Guarded, gr.sync_block):
    """Counts errors between sent labels (input 0) and decided ones (input 1).

    The optional output is the running BER, a float for each item.

    Args:
        max_errors: ends the flowgraph at the item that brings this many bit errors; 0 never.
        coherence: items that share a channel. Errors cluster there, which widens `interval`.
        window: the running BER covers this many items; 0 covers all since the last reset.
    """

    def __init__(
        self,
        num_users: int,
        modulation: Any,
        max_errors: int = 0,
        coherence: int = 1,
        window: int = 0,
    ) -> None:
        num_users = checks.users(num_users)
        self._window = checks.integer("window", window, 0, 10**6)
        self.set_max_errors(max_errors)
        self._start_counting(num_users, modulation, checks.integer("coherence", coherence, 1))
        labels = vector(np.uint8, num_users)
        super().__init__([labels, labels], gr.py_io_signature(0, 1, [np.float32]))
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def reset(self) -> None:
        with self._lock:
            super().reset()
            self._recent_totals = np.zeros(self._window, dtype=np.int64)

    def set_max_errors(self, max_errors: int) -> None:
        self._max_errors = checks.integer("max_errors", max_errors, 0)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        errors = self._modulation.bit_errors(*inputs)
        with self._lock:
            if 0 < self._max_errors <= self.bit_errors():
                return WORK_DONE
            totals = self._totals_with(errors)
            if self._max_errors:
                count = np.searchsorted(totals, self._max_errors) + 1
                errors, totals = errors[:count], totals[:count]
            if outputs:
                outputs[0][: len(totals)] = self._running_ber(totals)
            self._count(errors, totals)
        return len(totals)

    def _running_ber(self, totals: np.ndarray) -> np.ndarray:
        items = self._vectors + np.arange(1, len(totals) + 1)
        if self._window:
            history = np.concatenate([self._recent_totals, totals])
            self._recent_totals = history[-self._window :]
            totals, items = totals - history[: len(totals)], np.minimum(items, self._window)
        return totals / (items * self._bits_per_item)


class frame_ber_counter(ErrorCounts, Guarded, gr.basic_block):
    """Counts one user's errors frame by frame, aligned by the `frame_receiver`'s tags.

    Input 0 takes the labels sent to all users, and input 1 this user's decided ones. A frame that
    was not received counts in `lost_frames` and not in the BER.
    """

    def __init__(
        self, num_users: int, modulation: Any, user: int, payload_length: int = 1024
    ) -> None:
        num_users = checks.users(num_users)
        self._user = checks.integer("user", user, 0, num_users - 1)
        self._payload = checks.integer("payload_length", payload_length, 1, 2**15)
        self._start_counting(1, modulation, self._payload)
        super().__init__([vector(np.uint8, num_users), np.uint8], None)

    def reset(self) -> None:
        with self._lock:
            super().reset()
            self._frames = self._lost_frames = 0

    def frames(self) -> int:
        """Frames received and compared."""
        return self._frames

    def lost_frames(self) -> int:
        return self._lost_frames

    def start(self) -> bool:
        self.set_output_multiple(1)
        self._sent_is_over = False
        return super().start()

    def _size_buffers(self) -> None:
        # The sent labels must wait out the link's delay, or they would stall the transmitter.
        # An output multiple that lasts only until start() enlarges the buffer upstream.
        self.set_output_multiple(4 * self._payload + 4096)

    def forecast(self, room: int, num_inputs: int) -> list[int]:
        return [self._payload + 1 if self._items_to_come() is None else 1, self._payload]

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        sent, decided = inputs[0][: self._payload], inputs[1][: self._payload]
        last = len(sent) == self._items_to_come()
        if self._sent_is_over or (len(inputs[0]) <= self._payload and not last):
            self.consume(1, len(decided) if self._sent_is_over else 0)
            return 0
        marks = [
            tag
            for tag in self.gateway.get_tags_in_window(1, 0, 1)
            if (pmt.eq(tag.key, FRAME) or pmt.eq(tag.key, FRAME_LOST)) and pmt.is_integer(tag.value)
        ]
        if not marks:
            raise ValueError(
                "a payload has no `frame` tag: give the receiver the same payload_length"
            )
        ahead = pmt.to_long(marks[0].value) - self.nitems_read(0) // self._payload
        with self._lock:
            if ahead == 0 and pmt.eq(marks[0].key, FRAME):
                errors = self._modulation.bit_errors(sent[:, self._user], decided[: len(sent)])[
                    :, None
                ]
                self._count(errors, self._totals_with(errors))
                self._frames += 1
            elif ahead >= 0:
                self._lost_frames += 1
        # The last labels stay unread: ending early would cut off the other users' streams too.
        self._sent_is_over = last and ahead >= 0
        self.consume(0, len(sent) if ahead >= 0 and not last else 0)
        self.consume(1, len(decided) if ahead <= 0 else 0)
        return 0

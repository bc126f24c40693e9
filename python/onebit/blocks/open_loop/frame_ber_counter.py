# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import _streams
from ..._support import checks
from ...open_loop.frames import FRAME_NUMBERS
from ...open_loop.sent_labels import SentLabels
from ...phy.measurement.loss_counter import LossCounter
from ..link.counting import ErrorCounts
from ..runtime.block import PythonBlock, vector
from ..runtime.tags import FRAME, FRAME_LOST

# A receiver that starts with its transmitter may still miss this many frames.
_MISSED_AT_START = 4


class frame_ber_counter(ErrorCounts, PythonBlock, gr.basic_block):
    """Counts one user's errors frame by frame, aligned by the `frame_receiver`'s tags.

    Input 0 takes the labels sent to all users, from the transmitter's own source or from a copy
    of it, and input 1 this user's decided ones. A frame that was not received, or is not found
    among the sent labels, counts in `lost_frames` and not in the BER.
    """

    def __init__(
        self, num_users: int, modulation: Any, user: int, payload_length: int = 1024
    ) -> None:
        num_users = checks.users(num_users)
        self._user = checks.user(user, num_users)
        self._payload = checks.integer("payload_length", payload_length, 1, 2**15)
        self._input_reserve = 8 * self._payload
        self._frames = LossCounter(2**63)  # The receiver's numbers do not wrap.
        self._start_counting(1, modulation, self._payload)
        settings = {"modulation": self._modulation, "user": user, "payload_length": self._payload}
        super().__init__([vector(np.uint8, num_users), np.uint8], None, **settings)

    def reset(self) -> None:
        with self._lock:
            super().reset()
            self._frames.received = 0
            self._frames.lost = 0

    def frames(self) -> int:
        """The number of frames received and compared."""
        return self._frames.received

    def lost_frames(self) -> int:
        return self._frames.lost

    def start(self) -> bool:
        super().start()
        sent, decided = (set(source.upstream()) for source in self._wiring.node.sources)
        # The transmitter then waits for us, so its labels must be taken as they come.
        self._shares_source = bool(sent & decided)
        self._sent = SentLabels(self._modulation)
        self._sent_is_over = False
        self._origin = 0  # the place of frame 0
        self._wanted = 0  # how far labels are needed
        self._frames.restart(0)
        self._counting = False
        self._unmatched_frames = 0  # frames in a row that were not where their numbers said
        self._search_until = 0
        return True

    def forecast(self, room: int, num_inputs: int) -> list[int]:
        waiting, ended = _streams.waiting(self.gateway, 0)
        unread = self.nitems_read(0) + waiting > self._sent.end
        self._sent_is_over = ended and not unread
        if not self._sent_is_over and (
            self._sent.end < self._wanted or (self._shares_source and unread)
        ):
            return [1 if ended else self._sent.end - self.nitems_read(0) + 1, 0]
        return [0, self._payload]

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        fresh = inputs[0][self._sent.end - self.nitems_read(0) :, self._user]
        if not self._shares_source and self._sent.end >= self._wanted:
            fresh = fresh[:0]
        self._sent.append(fresh)
        # The last item stays unread: ending with it would cut off the other users' streams too.
        self.consume(0, max(self._sent.end - 1 - self.nitems_read(0), 0))
        decided = inputs[1][: self._payload]
        if len(decided) == self._payload and self._take_frame(decided, len(fresh)):
            self.consume(1, self._payload)
        return 0

    def _take_frame(self, decided: np.ndarray, fresh: int) -> bool:
        """Counts one frame's errors, or returns False to wait for more of the sent labels."""
        number, received = self._mark()
        place = self._origin + number * self._payload
        if self._needs(place + (self._payload if received else 1)):
            return False
        errors = self._sent.errors(place, decided) if received else None
        if received and errors is None:
            found = self._sent.find(decided, fresh if self._search_until else None)
            if found is None and self._keeps_searching():
                return False
            if found is not None:
                self._origin += found - place
                if self._needs(found + self._payload):
                    return False
                errors = self._sent.errors(found, decided)
        self._search_until = 0
        if errors is not None:
            self._unmatched_frames = 0
        elif received:
            self._unmatched_frames += 1
        if self._unmatched_frames == 3:
            self._warn_once(
                "frames arrive that are not among the sent labels; check the source's seed and "
                "maximum, num_users and user"
            )
        if errors is not None or place < self._sent.end:
            self._count_frame(number, errors)
        return True

    def _mark(self) -> tuple[int, bool]:
        for tag in self.gateway.get_tags_in_window(1, 0, 1):
            received = pmt.eq(tag.key, FRAME)
            if pmt.is_integer(tag.value) and (received or pmt.eq(tag.key, FRAME_LOST)):
                return pmt.to_long(tag.value), received
        raise ValueError("a payload has no `frame` tag: give the receiver the same payload_length")

    def _needs(self, end: int) -> bool:
        self._wanted = end
        return self._sent.end < end and not self._sent_is_over

    def _keeps_searching(self) -> bool:
        """Whether to search further labels: a late receiver knows numbers only modulo a wrap."""
        if self._shares_source or not self._unmatched_frames:
            return False
        if not self._search_until:
            self._search_until = self._sent.end + (FRAME_NUMBERS + 2) * self._payload
        return self._sent.end < self._search_until and self._needs(self._sent.end + 1)

    def _count_frame(self, number: int, errors: np.ndarray | None) -> None:
        with self._lock:
            joined_late = not self._shares_source and number > _MISSED_AT_START
            if number < self._frames.next_number or (joined_late and not self._counting):
                self._frames.restart(number)
            self._counting = True
            if errors is None:
                self._frames.skip(self._frames.gap(number) + 1)
            else:
                self._count(errors[:, None], self._totals_with(errors[:, None]))
                self._frames.add(number)

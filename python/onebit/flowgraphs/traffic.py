# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets that keep a base station's queues full, to measure what a link can carry."""

from typing import Any

from ..blocks.closed_loop.base_station import base_station
from ..blocks.closed_loop.messages import BYTES, DATA, FEEDBACK, bytes_of, integer_in, to_pdu
from ..blocks.runtime.message_block import MessageBlock
from ..closed_loop.feedback import Feedback

PACKET_BYTES = 1400


def queue_depth(station: base_station) -> int:
    """Returns the packets that last for 16 frames at any rate."""
    return 8 * station.frame_length() // PACKET_BYTES


class full_queues(MessageBlock):
    """Tops a user's queue up at each of its terminal's messages on `feedback`."""

    def __init__(self, station: base_station, num_users: int, settled: int) -> None:
        super().__init__(DATA)
        self._station = station
        self._settled = settled
        self._offered = [0] * num_users
        self._early_bytes = [0] * num_users
        self._total_bytes = [0] * num_users
        self._take(FEEDBACK, self._top_up)

    def settled_bytes(self, user: int) -> int:
        """The bytes of packets that the frames from number `settled` on have brought."""
        return max(self._total_bytes[user] - self._early_bytes[user], 0)

    def _top_up(self, message: Any) -> None:
        report = Feedback.unpack(bytes_of(message))
        user = report.user
        self._total_bytes[user] = integer_in(message, BYTES) or 0
        if report.number < self._settled:
            self._early_bytes[user] = self._total_bytes[user]
        while self._offered[user] < self._station.sent_packets(user) + queue_depth(self._station):
            self.message_port_pub(DATA, to_pdu(user, self._packet(user, self._offered[user])))
            self._offered[user] += 1

    def _packet(self, user: int, number: int) -> bytes:
        return bytes(PACKET_BYTES)

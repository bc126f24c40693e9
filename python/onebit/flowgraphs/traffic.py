# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets that keep a base station's queues full, to measure what a link can carry."""

from typing import Any

import pmt
from gnuradio import gr

from ..blocks.closed_loop.base_station import base_station
from ..blocks.closed_loop.messages import DATA, bytes_of, to_pdu
from ..blocks.runtime.block import PythonBlock
from ..closed_loop.feedback import Feedback

PACKET_BYTES = 1400
# Arguments for the station: none of these packets is late, however long it waits.
PATIENT_QUEUES = {"max_wait": 2**40, "queue_length": 1024}
_HEARD = pmt.intern("heard")


def queue_depth(station: base_station) -> int:
    """Returns the packets that last for 16 frames at any rate."""
    return 8 * station.frame_length() // PACKET_BYTES


class full_queues(PythonBlock, gr.basic_block):
    """Tops a user's queue up at each feedback, and counts what arrives before frame `settled`.

    Both the `feedback` and the `data` of each terminal go to the port `heard`, which keeps them
    in order.
    """

    def __init__(self, station: base_station, num_users: int, settled: int) -> None:
        super().__init__(None, None)
        self._station, self._settled = station, settled
        self._offered, self._latest_frames = [0] * num_users, [0] * num_users
        self.early_packets = [0] * num_users
        self.message_port_register_in(_HEARD)
        self.message_port_register_out(DATA)
        self.set_msg_handler(_HEARD, self._hear)

    def _hear(self, message: Any) -> None:
        user, octets = pmt.to_python(pmt.car(message))["user"], bytes_of(message)
        if not any(octets):  # Packets come here only if they are zeros, which feedback never is.
            self.early_packets[user] += self._latest_frames[user] < self._settled
            return
        self._latest_frames[user] = Feedback.unpack(octets).number
        while self._offered[user] < self._station.sent_packets(user) + queue_depth(self._station):
            self.message_port_pub(DATA, to_pdu(user, self._packet(user, self._offered[user])))
            self._offered[user] += 1

    def _packet(self, user: int, number: int) -> bytes:
        return bytes(PACKET_BYTES)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets and signals that keep a base station busy, to measure what a link can carry."""

import math
from typing import Any

import numpy as np
from gnuradio import gr

from ..blocks.closed_loop.base_station import base_station
from ..blocks.closed_loop.messages import BYTES, DATA, FEEDBACK, bytes_of, integer_in, to_pdu
from ..blocks.runtime.block import PythonBlock, vector
from ..blocks.runtime.message_block import MessageBlock
from ..closed_loop.feedback import Feedback
from ..phy.receiver.synchronization import energy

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


class repeated_signals(PythonBlock, gr.sync_block):
    """Gives the users' (T, K) signals again and again."""

    def __init__(self, signals: np.ndarray) -> None:
        self._signals = signals
        super().__init__(None, [vector(np.complex64, signals.shape[1])])

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        outputs[0][:] = _part_of(self._signals, self.nitems_written(0), len(outputs[0]))
        return len(outputs[0])


class repeated_error(PythonBlock, gr.sync_block):
    """Compares a stream with one of the `repeated_signals`, sample for sample."""

    def __init__(self, signal: np.ndarray) -> None:
        self._signal = signal.copy()
        self._signal_energy = 0.0
        self._error_energy = 0.0
        super().__init__([np.complex64], None)

    def error_db(self) -> float:
        if not self._signal_energy:
            return math.nan
        return 10 * math.log10(self._error_energy / self._signal_energy)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        sent = _part_of(self._signal, self.nitems_read(0), len(inputs[0]))
        self._signal_energy += energy(sent)
        self._error_energy += energy(inputs[0] - sent)
        return len(sent)


def _part_of(period: np.ndarray, first: int, count: int) -> np.ndarray:
    return period[np.arange(first, first + count) % len(period)]

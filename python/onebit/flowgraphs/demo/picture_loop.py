# SPDX-License-Identifier: GPL-3.0-or-later
"""The testbed demo's link: each user is sent its picture over and over, in packets."""

from typing import Any

import numpy as np
import pmt

from ... import _streams
from ...blocks.closed_loop.base_station import base_station
from ...blocks.closed_loop.messages import DATA, bytes_of
from ...blocks.closed_loop.user_terminal import SCHEME, SYMBOLS
from ...blocks.runtime.faults import faults
from ...blocks.runtime.message_block import MessageBlock
from ..testbed import ClosedLoop
from ..traffic import full_queues
from ..transmitter import TransmitterSettings

SIDE = 128
_ROWS = 4  # in a packet, after a byte with the number of the first


class _picture_packets(full_queues):
    def __init__(self, station: base_station, num_users: int, pictures: np.ndarray) -> None:
        super().__init__(station, num_users, settled=0)
        self._pictures = pictures

    def _packet(self, user: int, number: int) -> bytes:
        row = number * _ROWS % SIDE
        picture = self._pictures[user % len(self._pictures)]
        return bytes([row]) + picture[row : row + _ROWS].tobytes()


class Viewer(MessageBlock):
    """Keeps a terminal's latest frame and its picture. The last copy fades when a new begins."""

    def __init__(self) -> None:
        super().__init__()
        self.frame: tuple[str, np.ndarray | None] = "", None  # its scheme, and its symbols
        self.picture = np.full((SIDE, SIDE, 3), 220, np.uint8)
        self._last_row = 0
        self._take(SYMBOLS, self._keep_symbols)
        self._take(DATA, self._paint)

    def _keep_symbols(self, message: Any) -> None:
        scheme = pmt.dict_ref(pmt.car(message), SCHEME, pmt.PMT_NIL)
        self.frame = str(scheme), _streams.from_c32vector(pmt.cdr(message))

    def _paint(self, message: Any) -> None:
        packet = np.frombuffer(bytes_of(message), np.uint8)
        row = int(packet[0])
        if row < self._last_row:
            self.picture[:] = 190 + self.picture // 4
        self.picture[row : row + _ROWS] = packet[1:].reshape(_ROWS, SIDE, 3)
        self._last_row = row


class PictureLoop(ClosedLoop):
    """A closed loop with full queues, and a `Viewer` at each of the first terminals."""

    def __init__(self, settings: TransmitterSettings, pictures: np.ndarray, **radios: Any) -> None:
        super().__init__(settings, **radios)
        num_users = settings.num_users
        self.viewers = [Viewer() for _ in pictures[:num_users]]
        traffic = _picture_packets(self.station, num_users, pictures)
        self.msg_connect(traffic, "data", self.station, "data")
        for terminal in self.terminals:
            self.msg_connect(terminal, "feedback", traffic, "feedback")
        for terminal, viewer in zip(self.terminals, self.viewers, strict=False):
            for port in ("symbols", "data"):
                self.msg_connect(terminal, port, viewer, port)

    def error(self) -> str:
        return next(faults([self.station, self.radios, *self.terminals]), "")

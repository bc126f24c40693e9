# SPDX-License-Identifier: GPL-3.0-or-later
"""A terminal's record of the frames that arrived, from which it makes its ACKs."""

import math

from .beacon import Header
from .feedback import ACK_FRAMES, BlockAck


class AckWindow:
    def __init__(self) -> None:
        self._last: Header | None = None
        self.ack = BlockAck(0, 0, math.nan)

    def advance(self, header: Header) -> None:
        """Shifts the bitmap on to this frame, or starts it afresh for another run of a station."""
        gap = header.frames_since(self._last)
        self._last = header
        if gap:
            bitmap = (self.ack.bitmap << min(gap, ACK_FRAMES)) % 2**ACK_FRAMES
            self.ack = BlockAck(bitmap, min(self.ack.frames + gap, ACK_FRAMES), math.nan)
        else:
            self.ack = BlockAck(0, 1, math.nan)

    def record(self, is_intact: bool, sinr_db: float) -> None:
        self.ack = self.ack._replace(bitmap=self.ack.bitmap | is_intact, sinr_db=sinr_db)

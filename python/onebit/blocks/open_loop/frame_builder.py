# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np
import pmt

from ..._support import checks
from ...open_loop.frames import FrameFormat
from ..runtime.block import vector
from ..runtime.regrouping import Regrouping
from ..runtime.tags import TX_EOB

_FRAME_START = (pmt.intern("frame_start"), pmt.PMT_T, pmt.PMT_F)


class frame_builder(Regrouping):
    """Packs symbol vectors into frames of `frame_length(payload_length)`, ready for precoding.

    Each run starts with a lead-in of one frame's length and then frame 0, and a stream's last
    frame is filled up. A tag moves to the start of its frame, or of the lead-in, and `tx_eob` to
    the end. If a precoder follows, each frame gets a tag `frame_start` for it.

    Args:
        tag_frames: True gives those tags in any case, for a precoder in another process.
    """

    def __init__(
        self, num_users: int, modulation: Any, payload_length: int = 1024, tag_frames: bool = False
    ) -> None:
        self._tag_frames = checks.flag("tag_frames", tag_frames)
        users = range(checks.users(num_users))
        self._formats = [FrameFormat(modulation, payload_length, user) for user in users]
        layout = self._formats[0]
        symbols = [vector(np.complex64, len(users))]
        settings = {"modulation": layout.modulation, "payload_length": layout.payload_length}
        super().__init__(symbols, symbols, layout.payload_length, **settings)
        self.set_relative_rate(layout.length, layout.payload_length)

    def start(self) -> bool:
        super().start()
        wanted = self._tag_frames or bool(self._wiring.downstream("onebit_precoder"))
        self._marks = [_FRAME_START] if wanted else []
        return True

    def convert(self, group: np.ndarray, tags: list[tuple[Any, Any, Any]]) -> None:
        if not self._items_queued:
            early = [tag for tag in tags if not pmt.eq(tag[0], TX_EOB)]
            tags = [tag for tag in tags if pmt.eq(tag[0], TX_EOB)]
            lead_in = np.column_stack([layout.lead_in() for layout in self._formats])
            self._queue_output(lead_in, [*self._marks, *early])
        number = self._items_queued // self._formats[0].length - 1
        frames = [layout.build(group[:, user], number) for user, layout in enumerate(self._formats)]
        self._queue_output(np.column_stack(frames), [*self._marks, *tags])

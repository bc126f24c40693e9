# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..._support import checks
from ...open_loop.frame_finder import Frame, FrameFinder
from ...open_loop.frames import FRAME_NUMBERS, FrameFormat
from ...phy.measurement.loss_counter import LossCounter
from ...phy.receiver.synchronization import MatchedFilter
from ..link.psk import psk_decision
from ..runtime.block import numpy_lock
from ..runtime.contracts import ReportsFaults
from ..runtime.regrouping import QueuedOutput
from ..runtime.tags import FRAME, FRAME_LOST

# Until the first frame is found, how many frames late it may be.
_UNKNOWN_DELAY = 4
# A receiver is not thought to have dropped more frames' samples than this across a wrap.
_LONGEST_DROP = 64


class _frame_sync(QueuedOutput):
    """Puts out the payloads of one user's frames, numbered without a wrap."""

    def __init__(
        self, layout: FrameFormat, matched: MatchedFilter, fill_lost: bool, user: int
    ) -> None:
        self._layout = layout
        self._matched = matched
        self._fill_lost = fill_lost
        self.frames = LossCounter(FRAME_NUMBERS)
        settings = {"payload_length": layout.payload_length, "oversampling": matched.oversampling}
        super().__init__(
            [np.complex64], [np.complex64], modulation=layout.modulation, user=user, **settings
        )
        self.set_relative_rate(layout.payload_length, layout.length * matched.oversampling)

    def start(self) -> bool:
        self._finder = FrameFinder(self._layout, self._matched)
        self._locked = False
        self.frames.restart(0)
        self._due = 1.0  # in frames: after the lead-in
        return super().start()

    def take(self, items: np.ndarray, ending: bool) -> int:
        items = items if ending else items[:-1]
        with numpy_lock:
            for frame in self._finder.feed(items, ending):
                self._put_frame(frame)
        patience = 0.5 if self._locked or ending else _UNKNOWN_DELAY
        while self._fill_lost and self._finder.searched() > self._due + patience:
            self._put_blank()
        return len(items)

    def _put_frame(self, frame: Frame) -> None:
        missed = self.frames.gap(frame.number)
        # A number that falls has wrapped only if the time since the last frame allows it.
        restarted = missed > frame.number and missed > frame.time - self._due + _LONGEST_DROP
        if restarted or not (self._locked or self._fill_lost):
            self.frames.restart(frame.number)
        while self._fill_lost and self.frames.gap(frame.number):
            self._put_blank()
        self.frames.add(frame.number)
        self._locked = True
        self._due = frame.time
        self._put(FRAME, frame.payload)

    def _put_blank(self) -> None:
        self.frames.skip(1)
        self._put(FRAME_LOST, np.broadcast_to(np.complex64(0), self._layout.payload_length))

    def _put(self, key: Any, payload: np.ndarray) -> None:
        self._queue_output(payload, [(key, pmt.from_long(self.frames.next_number - 1), pmt.PMT_F)])
        self._due += 1


class frame_receiver(gr.hier_block2, ReportsFaults):
    """One user's receiver: it finds each frame by itself, at any level and time.

    Input: samples, `oversampling` to a symbol, with a carrier offset of up to a quarter of the
    symbol rate. Outputs: the payload's labels, and optionally its symbols. Each payload starts
    with a tag `frame` that holds its number.

    Args:
        user: the user's index in the transmitter's vectors.
        rolloff: that of the DAC's `reconstruction_filter`.
        fill_lost: put out a blank payload, tagged `frame_lost`, for each frame that is not
            found, so that the stream stays aligned. Clear it if the transmitter starts at
            another time.
    """

    def __init__(
        self,
        modulation: Any,
        user: int,
        payload_length: int = 1024,
        oversampling: int = 4,
        rolloff: float = 0.5,
        fill_lost: bool = True,
    ) -> None:
        layout = FrameFormat(modulation, payload_length, user)
        matched = MatchedFilter(oversampling, rolloff)
        self._sync = _frame_sync(layout, matched, checks.flag("fill_lost", fill_lost), user)
        self._decision = psk_decision(1, modulation)
        for part in (self._sync, self._decision):
            part._wiring.kind = "frame_receiver"
        super().__init__(
            "frame_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature.makev(2, 2, [gr.sizeof_char, gr.sizeof_gr_complex]),
        )
        self.connect(self, self._sync, self._decision, self)
        self.connect(self._sync, (self, 1))

    def frames(self) -> int:
        """The number of frames found."""
        return self._sync.frames.received

    def lost_frames(self) -> int:
        return self._sync.frames.lost

    def error(self) -> str:
        """The fault that ended the last run, or an empty string."""
        return self._sync.error() or self._decision.error()

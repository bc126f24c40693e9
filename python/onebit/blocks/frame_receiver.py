# SPDX-License-Identifier: GPL-3.0-or-later
"""The framed link: frames for all users at the base station, and one user's receiver."""

from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, digital, filter, gr

from .._support import checks
from ..phy.dac import FILTER_SPAN
from ..phy.frames import FRAME_NUMBERS, FrameFormat
from .base import FRAME, FRAME_LOST, Guarded, vector
from .symbols import psk_decision


class frame_builder(Guarded, gr.basic_block):
    """Packs symbol vectors into frames of `frame_length(payload_length)`, ready for precoding.

    A lead-in of one frame's length comes first, and a stream's last frame is filled up. A tag
    moves to the start of its frame, or of the lead-in.
    """

    def __init__(self, num_users: int, modulation: Any, payload_length: int = 1024) -> None:
        users = range(checks.users(num_users))
        self._formats = [FrameFormat(modulation, payload_length, user) for user in users]
        self._payload, self._length = self._formats[0].payload_length, self._formats[0].length
        self._number = 0
        symbols = [vector(np.complex64, len(users))]
        super().__init__(symbols, symbols)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_relative_rate(self._length, self._payload)
        self.set_output_multiple(self._length)

    def forecast(self, room: int, num_inputs: int) -> list[int]:
        return [self._payload if self._items_to_come() is None else 1]

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        payload, start = inputs[0][: self._payload], self.nitems_written(0)
        if len(payload) < self._payload and len(payload) != self._items_to_come():
            return 0
        # The first payload is seen twice, and its tags go out with the lead-in.
        if start != self._length:
            for tag in self.gateway.get_tags_in_window(0, 0, len(payload)):
                self.gateway.add_item_tag(0, start, tag.key, tag.value, tag.srcid)
        for user, layout in enumerate(self._formats):
            frame = layout.build(payload[:, user], self._number) if start else layout.lead_in()
            outputs[0][: self._length, user] = frame
        if start:
            self._number += 1
            self.consume(0, len(payload))
        return self._length


class frame_sync(Guarded, gr.basic_block):
    """Finds frames in one user's symbols, and puts out their payloads with the carrier removed."""

    # Until the first frame is found, how many frames late it may be.
    _UNKNOWN_DELAY = 4

    def __init__(self, modulation: Any, user: int, payload_length: int, fill_lost: bool) -> None:
        self._format = FrameFormat(modulation, payload_length, user)
        self._fill_lost = checks.flag("fill_lost", fill_lost)
        self._next_number = self.frames = self.lost = 0
        self._waited = -self._format.length  # symbols since the next frame was due
        super().__init__([np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_relative_rate(self._format.payload_length, self._format.length)
        self.set_output_multiple(self._format.payload_length)

    def forecast(self, room: int, num_inputs: int) -> list[int]:
        # One more than is ever taken, so that the end of the stream is seen.
        return [self._format.body_length + 1 if self._items_to_come() is None else 1]

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        layout, ending = self._format, len(inputs[0]) == self._items_to_come()
        symbols = np.nan_to_num(inputs[0][: 2 * layout.length], posinf=0, neginf=0)
        usable = symbols if ending else symbols[:-1]
        if len(usable) < layout.body_length:
            # No frame fits in a stream's last symbols; any that was due there is lost.
            if ending and self._fill_lost and self._waited + len(symbols) > layout.length // 2:
                return self._emit_lost(outputs[0])
            self.consume(0, len(symbols) if ending else 0)
            return 0

        for start in map(int, layout.find(usable)):
            if frame := layout.read(usable[start:]):
                return self._emit_frame(outputs[0], start, *frame)
        patience = layout.length * (0.5 if self.frames else self._UNKNOWN_DELAY)
        if self._fill_lost and self._waited > patience:
            return self._emit_lost(outputs[0])
        searched = len(usable) - layout.body_length + 1
        self._waited += searched
        self.consume(0, searched)
        return 0

    def _emit_frame(self, output: np.ndarray, start: int, number: int, payload: np.ndarray) -> int:
        missed = (number - self._next_number) % FRAME_NUMBERS
        if missed > FRAME_NUMBERS // 2 and (self.frames or self.lost):
            # The transmitter is later than was thought, or has started again.
            self._next_number, missed = number, 0
        if missed and self._fill_lost:
            return self._emit_lost(output)
        self.lost += missed if self.frames else 0
        self.frames += 1
        self._next_number += missed
        self._waited = self._format.body_length - self._format.length
        self.consume(0, start + self._format.body_length)
        return self._emit(output, FRAME, payload)

    def _emit_lost(self, output: np.ndarray) -> int:
        self.lost += 1
        self._waited -= self._format.length
        return self._emit(output, FRAME_LOST, 0)

    def _emit(self, output: np.ndarray, key: Any, payload: np.ndarray | int) -> int:
        output[: self._format.payload_length] = payload
        self.gateway.add_item_tag(0, self.nitems_written(0), key, pmt.from_long(self._next_number))
        self._next_number += 1
        return self._format.payload_length


class frame_receiver(gr.hier_block2):
    """One user's receiver: matched filter, gain control, timing, frame search and carrier.

    Input: samples, `oversampling` to a symbol. Outputs: the payload's labels, and optionally its
    symbols. Each payload starts with a tag `frame` that holds its number.

    Args:
        user: the user's index in the transmitter's vectors.
        rolloff: that of the DAC's `reconstruction_filter`.
        fill_lost: put out a blank payload, tagged `frame_lost`, for each frame that is not
            found, so that the stream stays aligned. Clear it if the transmitter starts at
            another time.
        timing_bandwidth: of the timing loop, in radians for each symbol.
    """

    def __init__(
        self,
        modulation: Any,
        user: int,
        payload_length: int = 1024,
        oversampling: int = 4,
        rolloff: float = 0.5,
        fill_lost: bool = True,
        timing_bandwidth: float = 0.01,
    ) -> None:
        oversampling = checks.integer("oversampling", oversampling, 2, 64)
        rolloff = checks.number("rolloff", rolloff, 0.2, 0.8)
        timing_bandwidth = checks.number("timing_bandwidth", timing_bandwidth, 1e-4, 0.2)
        self._sync = frame_sync(modulation, user, payload_length, fill_lost)
        self._decision = psk_decision(1, modulation)
        super().__init__(
            "frame_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature.makev(2, 2, [gr.sizeof_char, gr.sizeof_gr_complex]),
        )
        taps = filter.firdes.root_raised_cosine(
            1, oversampling, 1, rolloff, FILTER_SPAN * oversampling + 1
        )
        matched, scaled = filter.fir_filter_ccf(1, taps), blocks.divide_cc()
        # Gardner's detector needs no carrier phase, but it does need a known level. GNU Radio's
        # AGC blocks settle slowly on weak signals, or turn silence into NaN.
        level = [
            blocks.rms_cf(0.01 / oversampling),
            blocks.add_const_ff(1e-18),
            blocks.float_to_complex(),
        ]
        timing = digital.symbol_sync_cc(
            digital.TED_GARDNER, oversampling, timing_bandwidth, 1.0, 1.0, 0.001 * oversampling
        )
        self.connect(self, matched, scaled, timing, self._sync, self._decision, self)
        self.connect(matched, *level, (scaled, 1))
        self.connect(self._sync, (self, 1))

    def frames(self) -> int:
        """Frames found."""
        return self._sync.frames

    def lost_frames(self) -> int:
        return self._sync.lost

    def error(self) -> str:
        """The fault that ended the last run, or an empty string."""
        return self._sync.error() or self._decision.error()

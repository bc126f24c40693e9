# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks within the simulated radios."""

import collections
import threading
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, filter, gr

from ...closed_loop.alarms import slowness
from ...closed_loop.hardware import Air, FrontEnds, Hardware, overlaps
from ..runtime.block import LONGEST_WAIT, PythonBlock, numpy_lock, vector
from .messages import FEEDBACK

RETURNED = pmt.intern("returned")
# A receiver's gain puts signal and noise this far below its ADC's full scale.
_ADC_BACKOFF = 0.1
# Beyond so many messages that the station has yet to take, feedback is lost as on a network.
_MAX_RETURNED = 4096
_PACE_SECONDS = 10


class simulated_air(PythonBlock, gr.sync_block):
    """Applies the channel and the front ends, sets the pace, and delays or loses feedback."""

    def __init__(
        self,
        air: Air,
        front_ends: FrontEnds,
        symbol_rate: float,
        oversampling: int,
        blackouts: list[tuple[int, int]],
        feedback_delay: int,
        feedback_loss: float,
        rng: np.random.Generator,
    ) -> None:
        self.air = air
        self.lock = threading.Lock()
        self._blackouts = blackouts
        self._symbol_rate = symbol_rate
        self._oversampling = oversampling
        self.front_ends = front_ends
        self._delay = feedback_delay
        self._loss = feedback_loss
        self._rng = rng
        num_users, num_antennas = air.channel.shape
        self.blocked = np.zeros(num_users, dtype=bool)
        self.path_gains = np.ones((num_users, 1), dtype=np.float32)
        self._in_transit: collections.deque[tuple[int, Any]] = collections.deque()
        self._samples = 0
        self._due = 0.0
        super().__init__([vector(np.complex64, num_antennas)], [np.complex64] * num_users)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_in(FEEDBACK)
        self.message_port_register_out(RETURNED)
        self.set_msg_handler(FEEDBACK, self._take_feedback)

    def start(self) -> bool:
        self._last_check = time.monotonic(), self._samples
        return super().start()

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        early = self._due - time.monotonic()
        if early > 0:
            time.sleep(min(early, LONGEST_WAIT))
            if early > LONGEST_WAIT:
                return 0
        antennas = inputs[0][:4096]
        count = len(antennas)
        with self.lock:  # One long product, which can run beside the terminals.
            received = self.air(antennas)
        with numpy_lock:
            parts = received.view(np.float32)
            parts *= self.path_gains
            for span in overlaps(self._blackouts, self._samples, count):
                received[:, span] = 0
            received[self.blocked] = 0
            for port, signal in zip(outputs, self.front_ends(received), strict=True):
                port[:count] = signal
        self._samples += count
        self._return_feedback()
        if self._symbol_rate:
            duration = count / (self._symbol_rate * self._oversampling)
            # A radio cannot make up for lost time.
            self._due = max(self._due, time.monotonic() - 0.01) + duration
            self._check_pace()
        return count

    def _check_pace(self) -> None:
        then, first = self._last_check
        seconds = time.monotonic() - then
        if seconds < _PACE_SECONDS:
            return
        self._last_check = then + seconds, self._samples
        symbols = (self._samples - first) / self._oversampling
        if trouble := slowness(symbols, seconds, self._symbol_rate):
            self._warn(trouble)

    def _take_feedback(self, message: Any) -> None:
        if self._rng.random() >= self._loss:
            self._in_transit.append((self._samples + self._delay, message))
            self._return_feedback()

    def _return_feedback(self) -> None:
        while self._in_transit and self._in_transit[0][0] <= self._samples:
            _, message = self._in_transit.popleft()
            if self._backlog(RETURNED) < _MAX_RETURNED:
                self.message_port_pub(RETURNED, message)


class sample_dropper(PythonBlock, gr.basic_block):
    def __init__(self, spans: list[tuple[int, int]]) -> None:
        self._spans = spans
        self._samples = 0
        super().__init__([np.complex64], [np.complex64])

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        samples = inputs[0][: len(outputs[0])]
        kept = samples
        if lost := overlaps(self._spans, self._samples, len(samples)):
            kept = np.delete(samples, np.r_[tuple(lost)])
        outputs[0][: len(kept)] = kept
        self._samples += len(samples)
        self.consume(0, len(samples))
        return len(kept)


def receiver_chain(
    hardware: Hardware, oversampling: int, offset: float, rng: np.random.Generator
) -> list[Any]:
    """Returns GNU Radio's blocks for one user's delay, clocks, DC offset, ADC and level."""
    delay = int(hardware.max_delay * oversampling * rng.random())
    clock = 1 + 1e-6 * hardware.clock_offset_ppm * rng.uniform(-1, 1)
    dc = hardware.dc_offset * np.exp(2j * np.pi * rng.random())
    level = _ADC_BACKOFF * 10 ** (-hardware.level_range_db * rng.random() / 20)
    chain = [
        blocks.delay(gr.sizeof_gr_complex, delay),
        filter.mmse_resampler_cc(0, clock),
        blocks.rotator_cc(2 * np.pi * offset / oversampling),
        blocks.add_const_cc(dc),
    ]
    if not hardware.adc_bits:
        return [*chain, blocks.multiply_const_cc(level)]
    steps = _ADC_BACKOFF * 2 ** (hardware.adc_bits - 1)
    chain.append(blocks.complex_to_interleaved_short(True, steps))
    return [*chain, blocks.interleaved_short_to_complex(True, False, steps / level)]

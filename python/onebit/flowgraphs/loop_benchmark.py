# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of the closed loop's two ends."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import analog, blocks, gr

from .. import _streams
from .._support.random import Purpose, complex_normal, generator
from ..blocks.closed_loop.base_station import base_station
from ..blocks.closed_loop.messages import DATA, to_pdu
from ..blocks.closed_loop.user_terminal import user_terminal
from ..blocks.link.onebit_dac import onebit_dac
from ..blocks.link.onebit_precoder import onebit_precoder
from ..blocks.link.psk import psk_mapper
from ..blocks.open_loop.frame_builder import frame_builder
from ..blocks.runtime.tags import CSI
from ..closed_loop.feedback import ACK_FRAMES, BlockAck, Feedback
from ..closed_loop.payload_kinds import ADAPTIVE
from ..phy.transmitter.pulses import reconstruction_filter
from ..precoders.native import Amp
from ..studies.benchmark.solvers import baseline_timer
from ..studies.benchmark.timing import Row, TimedPrecoder, Workload, best_of
from .benchmark import time_chain
from .testbed import ClosedLoop, SaturatedLoop
from .traffic import PACKET_BYTES, queue_depth
from .transmitter import TransmitterSettings

_OVERSAMPLING = 4
# At which four users on 32 antennas all get 64-QAM at the rate 5/6.
_SNR_DB = 25


class _AmpWithoutMemo(Amp):
    """A subclass of amp: unlike the built-in one, it solves a repeated vector again."""


class _BusyStation(base_station):
    """A base station with a new channel from every user before every frame, and no air.

    On the adaptive link its queues stay full, and each frame is confirmed at the fastest scheme.
    """

    def __init__(
        self, num_users: int, num_antennas: int, modulation: str, bare_signs: bool
    ) -> None:
        super().__init__(num_users, num_antennas, modulation, bare_signs=bare_signs)
        self._shape_of_channel = (num_users, num_antennas)
        self._rng = generator(0, Purpose.CHANNEL)
        self._still = complex_normal(self._rng, self._shape_of_channel) * 10 ** (_SNR_DB / 20)

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.frames() and not self._unsent:
            rows = complex_normal(self._rng, self._shape_of_channel)
            ack = None
            if self._station.has_acks:
                rows = self._still + rows / 4
                ack = BlockAck(2**ACK_FRAMES - 1, ACK_FRAMES, _SNR_DB)
                self._top_up()
            for user, row in enumerate(rows):
                report = Feedback(self._station.identity, user, self.frames() - 1, row, ack)
                self._take_feedback(to_pdu(user, report.pack()))
        return super().general_work(inputs, outputs)

    def _top_up(self) -> None:
        for user in range(self._num_users):
            for _ in range(queue_depth(self) - self.queued_packets(user)):
                self.gateway._post(DATA, to_pdu(user, bytes(PACKET_BYTES)))


def loop(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """The rates of the closed loop's ends at 4 samples a symbol, and of separate blocks."""
    small = Workload(2, 8, "qpsk", 1000).draw(100_000)
    qpsk = _received(ClosedLoop(TransmitterSettings(2, 8, "qpsk", 50)))
    coded = _received(SaturatedLoop(TransmitterSettings(2, 32, ADAPTIVE, 50), snr_db=_SNR_DB))
    timers: dict[str, Callable[[], float]] = {
        "plain baseline": baseline_timer(),
        "separate blocks, 2 x 8": partial(_time_separate_blocks, round(4e5 * seconds)),
        "base_station, 2 x 8 qpsk": partial(_time_station, 2, 8, "qpsk", round(6e6 * seconds)),
        "base_station, 4 x 32 8psk": partial(_time_station, 4, 32, "8psk", round(6e5 * seconds)),
        "base_station, 4 x 32 adaptive": partial(
            _time_station, 4, 32, ADAPTIVE, round(4e6 * seconds)
        ),
        "base_station, 4 x 32 adaptive, bare signs": partial(
            _time_station, 4, 32, ADAPTIVE, round(4e6 * seconds), bare_signs=True
        ),
        "user_terminal, one core": partial(_time_terminal, qpsk, 8, round(4e6 * seconds)),
        "user_terminal, 64qam 5/6, one core": partial(
            _time_terminal, coded, 32, round(2e6 * seconds)
        ),
        "precode, 2 x 8, one thread": partial(TimedPrecoder("", "amp").seconds_per_vector, small),
    }
    times = best_of(rounds, timers)
    baseline, separate, *_ = times.values()
    return [
        {
            "path": path,
            "symbols_per_second": 1 / taken,
            "times_separate_blocks": separate / taken,
            "times_baseline": baseline / taken,
        }
        for path, taken in times.items()
    ]


def _head(width: int, symbols: int, oversampling: int = _OVERSAMPLING) -> Any:
    return blocks.head(gr.sizeof_gr_complex * width, symbols * oversampling)


def _time_separate_blocks(symbols: int) -> float:
    precoder = onebit_precoder(2, 8, "qpsk", _AmpWithoutMemo())
    channel = complex_normal(generator(0, Purpose.CHANNEL), (2, 8))
    precoder.to_basic_block()._post(CSI, _streams.to_c32vector(channel))
    return time_chain(
        symbols,
        analog.random_uniform_source_b(0, 4, 1),
        blocks.stream_to_vector(1, 2),
        psk_mapper(2, "qpsk"),
        frame_builder(2, "qpsk"),
        precoder,
        onebit_dac(8, oversampling=_OVERSAMPLING, filter_taps=reconstruction_filter(_OVERSAMPLING)),
        _head(8, symbols),
        blocks.vector_to_streams(gr.sizeof_gr_complex, 8),
    )


def _time_station(
    users: int, antennas: int, modulation: str, symbols: int, bare_signs: bool = False
) -> float:
    station = _BusyStation(users, antennas, modulation, bare_signs)
    head = _head(antennas, symbols, 1 if bare_signs else _OVERSAMPLING)
    head.set_min_output_buffer(0, 8192)
    return time_chain(symbols, station, head)


def _received(graph: ClosedLoop) -> list[complex]:
    """Returns the samples that user 0 hears once it is served."""
    sink = blocks.vector_sink_c()
    graph.connect((graph.radios, 0), sink)
    graph.run_to_end()
    return sink.data()[10 * graph.station.frame_length() * _OVERSAMPLING :]


def _time_terminal(samples: list[complex], antennas: int, symbols: int) -> float:
    chain = blocks.vector_source_c(samples, True), _head(1, symbols), user_terminal(0, antennas)
    cores = os.sched_getaffinity(0)
    # The scheduler's threads inherit it.
    os.sched_setaffinity(0, {min(cores)})
    try:
        return time_chain(symbols, *chain)
    finally:
        os.sched_setaffinity(0, cores)

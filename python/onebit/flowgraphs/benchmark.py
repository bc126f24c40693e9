# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed and memory of flowgraphs, against `precode` on the same cores."""

import dataclasses
import math
import os
import time
from functools import partial
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from .. import _streams
from ..blocks.link.onebit_precoder import onebit_precoder
from ..blocks.runtime.tags import CSI
from ..phy.batch import Batch
from ..phy.settings import LinkSettings
from ..studies.benchmark import waveforms
from ..studies.benchmark.timing import Row, TimedPrecoder, Workload, best_of
from .link import Link
from .waveform_link import WaveformLink

STREAMED = (
    TimedPrecoder("nl1p", "nl1p"),
    TimedPrecoder("amp, low effort", "amp", {"effort": "low"}),
    TimedPrecoder("amp", "amp"),
)
_FITS = (TimedPrecoder("fit, low effort", "fit", {"effort": "low"}), TimedPrecoder("fit", "fit"))


def rates(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """The rates of the block alone and of the whole link, on all cores."""
    rows = []
    for timed in STREAMED:
        batch = workload.draw(timed.vectors_in(10 * seconds, workload))
        vectors = batch.symbols.size // workload.num_users
        timers = {
            "precode": partial(timed.seconds_per_vector, batch, 0),
            "block, vector port": partial(_time_block, timed, batch),
            "block, scalar ports": partial(_time_block, timed, batch, vector_output=False),
            "whole link": partial(_time_link, timed, workload, vectors),
        }
        rows += _shares(timed, best_of(rounds, timers))
    return rows


def waveform_rates(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """Waveforms at 4 x 32: the block with one thread, and the whole link on all cores."""
    load = Workload(4, 32, "waveform", waveforms.COHERENCE, workload.seed)
    repeats = math.ceil(200 * seconds)
    same_channel = [load.draw(load.coherence)] * (4 * repeats)
    batch = load.draw(16 * load.coherence)
    rows = []
    for timed in _FITS:
        block = partial(_time_block, timed, batch, repeats, num_threads=1)
        timers = {
            "precode": partial(waveforms.mean_time, timed.seconds_per_vector, same_channel),
            "block": block,
            "block, packed signs": partial(block, packed_signs=True),
            "whole link": partial(_time_link, timed, load, 4 * repeats * load.coherence),
        }
        rows += _shares(timed, best_of(rounds, timers))
    return rows


def _shares(timed: TimedPrecoder, times: dict[str, float]) -> list[Row]:
    return [
        {
            "precoder": timed.label,
            "path": path,
            "vectors_per_second": 1 / taken,
            "share_of_precode": times["precode"] / taken,
        }
        for path, taken in times.items()
    ]


def memory(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """The resident memory in the course of one long run of the link."""
    timed = STREAMED[-1]
    vectors = timed.vectors_in(20 * seconds * rounds, workload)
    link = _link(timed, workload, vectors)
    readings: list[Row] = []

    def read(count: int) -> None:
        readings.append({"vectors": count, "resident_mb": resident_mb()})

    link.run_to_end(read)
    read(vectors)  # A short run may end before its first reading.
    return readings[:: -max(1, len(readings) // 4)][::-1]


def resident_mb() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def _time_block(timed: TimedPrecoder, batch: Batch, repeats: int = 1, **arguments: Any) -> float:
    """Times the precoder between GNU Radio's own source and sink, with their default buffers."""
    num_channels, coherence, users = batch.symbols.shape
    antennas = batch.channels.shape[2]
    tags = [
        gr.python_to_tag((block * coherence, CSI, _streams.to_c32vector(channel), CSI))
        for block, channel in enumerate(batch.channels)
    ]
    source = blocks.vector_source_c(batch.symbols.ravel().tolist(), repeats > 1, users, tags)
    count = repeats * num_channels * coherence
    ends = [blocks.head(gr.sizeof_gr_complex * users, count)] if repeats > 1 else []
    precoder = onebit_precoder(
        users, antennas, batch.signal.modulation, timed.algorithm, **arguments, **timed.options
    )
    return time_chain(count, source, *ends, precoder)


def time_chain(count: int, *chain: Any) -> float:
    """Returns the seconds for each of `count` items. The last block's outputs go to a null sink."""
    graph = gr.top_block()
    outputs = chain[-1].output_signature()
    graph.connect(*chain)
    if outputs.min_streams():  # Without ports, sizeof_stream_item crashes GNU Radio 3.10.12.
        sink = blocks.null_sink(outputs.sizeof_stream_item(0))
        for port in range(outputs.min_streams()):
            graph.connect((chain[-1], port), (sink, port))
    started = time.perf_counter()
    graph.run()
    return (time.perf_counter() - started) / count


def _link(timed: TimedPrecoder, workload: Workload, vectors: int) -> Link | WaveformLink:
    algorithm = {"algorithm": timed.algorithm, "options": timed.options}
    kind = WaveformLink if workload.modulation == "waveform" else Link
    return kind(LinkSettings(**dataclasses.asdict(workload), **algorithm, vectors=vectors))


def _time_link(timed: TimedPrecoder, workload: Workload, vectors: int) -> float:
    return _link(timed, workload, vectors).run_to_end() / vectors

# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed and memory of flowgraphs, against `precode` on the same cores."""

import dataclasses
import os
import time
from functools import partial
from pathlib import Path

from gnuradio import blocks, gr

from .. import _streams
from ..blocks.link.onebit_precoder import onebit_precoder
from ..blocks.runtime.tags import CSI
from ..phy.batch import Batch
from ..phy.settings import LinkSettings
from ..studies.benchmark.timing import Row, TimedPrecoder, Workload, best_of
from .link import Link

STREAMED = (
    TimedPrecoder("nl1p", "nl1p"),
    TimedPrecoder("amp, low effort", "amp", {"effort": "low"}),
    TimedPrecoder("amp", "amp"),
)


def rates(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """Measures the rates of the block alone and of the whole link, on all cores."""
    rows = []
    for timed in STREAMED:
        batch = workload.draw(timed.vectors_in(10 * seconds, workload))
        vectors = batch.symbols.size // workload.num_users
        times = best_of(
            rounds,
            {
                "precode": partial(timed.seconds_per_vector, batch, 0),
                "block, vector port": partial(_time_block, timed, batch, True),
                "block, scalar ports": partial(_time_block, timed, batch, False),
                "whole link": partial(_time_link, timed, workload, vectors),
            },
        )
        rows += [
            {
                "precoder": timed.label,
                "path": path,
                "vectors_per_second": 1 / taken,
                "share_of_precode": times["precode"] / taken,
            }
            for path, taken in times.items()
        ]
    return rows


def memory(workload: Workload, seconds: float, rounds: int) -> list[Row]:
    """Measures resident memory in the course of one long run of the link."""
    timed = STREAMED[-1]
    link = _link(timed, workload, timed.vectors_in(20 * seconds * rounds, workload))
    readings: list[Row] = []
    link.run_to_end(lambda count: readings.append({"vectors": count, "resident_mb": resident_mb()}))
    return readings[:: -max(1, len(readings) // 4)][::-1]


def resident_mb() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def _time_block(timed: TimedPrecoder, batch: Batch, vector_output: bool) -> float:
    """Times the precoder between GNU Radio's own source and sink, with their default buffers."""
    num_channels, coherence, users = batch.symbols.shape
    antennas = batch.channels.shape[2]
    tags = [
        gr.python_to_tag((block * coherence, CSI, _streams.to_c32vector(channel), CSI))
        for block, channel in enumerate(batch.channels)
    ]
    source = blocks.vector_source_c(batch.symbols.ravel().tolist(), False, users, tags)
    precoder = onebit_precoder(
        users,
        antennas,
        batch.waveform.modulation,
        timed.algorithm,
        vector_output,
        **timed.options,
    )
    sink = blocks.null_sink(gr.sizeof_gr_complex * (antennas if vector_output else 1))
    graph = gr.top_block()
    graph.connect(source, precoder)
    for port in range(1 if vector_output else antennas):
        graph.connect((precoder, port), (sink, port))
    started = time.perf_counter()
    graph.run()
    return (time.perf_counter() - started) / (num_channels * coherence)


def _link(timed: TimedPrecoder, workload: Workload, vectors: int) -> Link:
    return Link(
        LinkSettings(
            **dataclasses.asdict(workload),
            algorithm=timed.algorithm,
            options=timed.options,
            vectors=vectors,
        )
    )


def _time_link(timed: TimedPrecoder, workload: Workload, vectors: int) -> float:
    return _link(timed, workload, vectors).run_to_end() / vectors

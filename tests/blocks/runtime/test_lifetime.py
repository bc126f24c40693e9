# SPDX-License-Identifier: GPL-3.0-or-later
import ctypes
import gc
import os
import re
import weakref
from pathlib import Path

import flowgraph_kinds as kinds
import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from support import ROOT, MatchedFilter, rayleigh, source, stream, tag, wait_until

(H,), (S,) = rayleigh(3, 10, 8, vectors=100)


def test_a_python_precoder_lives_exactly_as_long_as_its_block():
    precoder = MatchedFilter()
    watched = weakref.ref(precoder)
    block = onebit.onebit_precoder(3, 10, "8psk", precoder)
    graph = gr.top_block()
    sink = blocks.vector_sink_c(10)
    graph.connect(source(S, [tag(0, "csi", H)]), block, sink)
    del precoder, block
    gc.collect()
    graph.run()
    assert np.array_equal(sink.data(), onebit.precode(H, S, "8psk", "mrt").ravel())
    del graph, sink
    gc.collect()
    assert watched() is None


def test_python_blocks_are_freed_after_their_flowgraph():
    block = onebit.onebit_dac(3)
    watched = weakref.ref(block)
    stream(S, block)
    del block
    gc.collect()
    onebit.onebit_dac(1)
    gc.collect()
    assert watched() is None


FLOWGRAPHS = {
    "psk": (kinds.symbol_link, 8, 256, "8psk", 50, "amp", 4, 0, 1),
    "qam": (kinds.symbol_link, 8, 256, "16qam", 4, "nl1p", 4, 0, 1),
    "ofdm": (kinds.symbol_link, 8, 256, "qpsk", 1, "zf", 4, 16, 2),
    "monitor": (kinds.monitored_link, 8, "qpsk", 500),
    "views": (kinds.viewed_array, 8),
    "waveform": (kinds.waveform_link, 8, 256, 200, "fit", "little"),
    "soft": (kinds.soft_bits, 64, "qpsk", 1000),
    "uplink": (kinds.uplink, 64, 256, 512, "lmmse"),
    "frames": (kinds.framed_link, 4, 1, "qpsk", 4096, 4),
    "recording": (kinds.recording, 256, 200),
    "loop": (kinds.closed_loop, 2, 16, "qpsk", 4, 0.5, 0),
    "adaptive": (kinds.closed_loop, 2, 16, "adaptive", 4, 0.5, 0),
    "cable": (kinds.waveform_loop, 2, 16, 4, 0),
    "bits": (kinds.written_bits, 256),
    "feeder": (kinds.fed_radio, 8),
    "array": (kinds.radio_array, 8, 4),
    "log": (kinds.logged_loop, 8),
    "network": (kinds.networked_loop, 8),
}


class Watcher:
    """Makes blocks as `onebit` does, and remembers them weakly."""

    def __init__(self):
        self.names = set()
        self.blocks = []

    def __getattr__(self, name):
        def make(*arguments, **keywords):
            block = getattr(onebit, name)(*arguments, **keywords)
            self.names.add(name)
            self.blocks.append(weakref.ref(block))
            return block

        return make


class HeapFigures(ctypes.Structure):
    _fields_ = (("figures", ctypes.c_size_t * 10),)


def shared_segments():
    return len(re.findall(r" r[w-]-s ", Path("/proc/self/maps").read_text()))


def held():
    """Threads, open files, shared segments and heap bytes, once unused blocks are gone."""
    for _ in range(3):
        gc.collect()
        onebit.onebit_dac(1)  # A new block releases the old ones.
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = HeapFigures
    heap = mallinfo().figures
    threads, files = (len(os.listdir(f"/proc/self/{name}")) for name in ("task", "fd"))
    return np.array([threads, files, shared_segments(), heap[4] + heap[7]])  # mapped, and in arenas


@pytest.mark.parametrize("name", FLOWGRAPHS)
def test_blocks_give_back_their_threads_files_segments_and_memory(name):
    run, *arguments = FLOWGRAPHS[name]
    watcher = Watcher()
    rounds = 6

    def bytes_kept_by_a_run():
        before = held()
        for _ in range(rounds):
            run(watcher, *arguments)
        # Threads that have been told to end may take a moment.
        wait_until(lambda: ((held() - before)[:3] <= 0).all(), 20)
        assert [block() for block in watcher.blocks if block()] == []
        return (held() - before)[3] / rounds

    for _ in range(2):
        run(watcher, *arguments)
    # A leak comes again. A table that doubles, such as Python's of interned strings, does not.
    assert any(bytes_kept_by_a_run() < 30_000 for _ in range(2))


@pytest.mark.parametrize("name", FLOWGRAPHS)
def test_segments_do_not_wait_for_the_garbage_collector(name, request):
    """Linux has 4096, which a loop over flowgraphs uses up between two collections."""
    run, *arguments = FLOWGRAPHS[name]
    held()
    before = shared_segments()
    gc.disable()
    request.addfinalizer(gc.enable)
    run(onebit, *arguments)
    for _ in range(3):
        onebit.onebit_dac(1)
    assert shared_segments() <= before


def test_those_flowgraphs_hold_every_block():
    watcher = Watcher()
    for run, *arguments in FLOWGRAPHS.values():
        run(watcher, *arguments)
    # A widget alone, and blocks that need a network of their own.
    others = {"status_panel", "radio_receiver", "station_tun", "terminal_tun"}
    assert watcher.names | others == {
        path.name.removeprefix("onebit_").removesuffix(".block.yml")
        for path in (ROOT / "grc").glob("*.yml")
    }


def test_simulated_radios_serve_again_while_they_are_kept():
    radios = onebit.simulated_radios(1, 1)
    for _ in range(2):
        assert len(stream(np.ones((5000, 1), "c8"), radios)[0]) > 4900
        held()

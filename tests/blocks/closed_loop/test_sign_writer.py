# SPDX-License-Identifier: GPL-3.0-or-later
"""The writer's pace is tested on a clock that moves only when the writer waits."""

import fcntl
import os
import sys
import termios
import types

import numpy as np
import pytest
from gnuradio import gr, onebit
from gnuradio.onebit.blocks.closed_loop import sign_writer
from support import running, source, wait_until

SIGNS = np.full((300, 16), 1 + 1j, "c8")
BYTE_RATE = 4 * 250e3
LEAD_BYTES = 10_000


class Bench:
    """A writer, and a reader that takes `speed` times the symbol rate from its pipe."""

    def __init__(self, monkeypatch, speed, symbol_rate=250e3):
        self.now = 0.0
        self.speed = speed
        self.read = 0
        self.starved = 0
        self.most_unread = 0
        self._wanted = 0.0
        self._pipe, writing_end = os.pipe()
        self.writer = onebit.sign_writer(16, f"/dev/fd/{writing_end}", symbol_rate)
        monkeypatch.setattr(sign_writer, "time", types.SimpleNamespace(monotonic=lambda: self.now))
        self.writer._wait = lambda descriptor, seconds: self.pass_time(seconds)
        self.writer._packed = onebit.pack_signs
        self.writer._size_buffers = lambda: None
        monkeypatch.setattr(sign_writer.SignPacking, "start", lambda block: True)
        self.writer.start()
        self.writer.work([SIGNS], [])
        os.close(writing_end)

    def unread(self):
        return int.from_bytes(fcntl.ioctl(self._pipe, termios.FIONREAD, bytes(4)), sys.byteorder)

    def pass_time(self, seconds):
        self.now += seconds
        self._wanted += seconds * self.speed * BYTE_RATE
        count = min(int(self._wanted), self.unread())
        self.starved += count < int(self._wanted)
        self._wanted %= 1
        self.read += len(os.read(self._pipe, count)) if count else 0

    def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            self.writer.work([SIGNS], [])
            self.most_unread = max(self.most_unread, self.unread())
        return self


def test_a_greedy_reader_gets_the_symbol_rate_and_the_lead(monkeypatch):
    bench = Bench(monkeypatch, speed=1000).run(3)
    assert bench.read - bench.now * BYTE_RATE == pytest.approx(0.9 * LEAD_BYTES, abs=1000)
    assert bench.writer.underflows() == 0


@pytest.mark.parametrize("symbol_rate", [250e3, 0])
@pytest.mark.parametrize("speed", [0, 0.5, 0.998, 1.002])
def test_a_reader_with_its_own_clock_never_starves_or_lags(speed, symbol_rate, monkeypatch):
    """In 8 s, the last of these would use up the lead."""
    bench = Bench(monkeypatch, speed, symbol_rate).run(8)
    assert 0.9 * LEAD_BYTES < bench.most_unread <= LEAD_BYTES
    assert (bench.starved, bench.writer.underflows()) == (0, 0)


def test_a_stall_is_counted_and_never_made_up_for(monkeypatch):
    bench = Bench(monkeypatch, speed=1000).run(0.5)
    bench.pass_time(1)
    bench.run(0.5)
    assert bench.writer.underflows() == 1
    assert bench.read == pytest.approx(BYTE_RATE + 2 * LEAD_BYTES, abs=5000)


def test_a_serial_port_gets_every_byte_as_it_is():
    hardware, port = os.openpty()
    octets = np.tile(np.arange(256, dtype=np.uint8), 400)
    graph = gr.top_block()
    graph.connect(
        source(onebit.unpack_signs(octets[:, None], 4)), onebit.sign_writer(4, os.ttyname(port), 0)
    )
    with running(graph), open(hardware, "rb") as pins:
        assert pins.read(len(octets)) == octets.tobytes()
    os.close(port)


def test_a_reader_that_goes_with_bytes_unread_is_a_fault(tmp_path):
    os.mkfifo(tmp_path / "bits")
    writer = onebit.sign_writer(16, tmp_path / "bits", 0)
    graph = gr.top_block()
    graph.connect(source(SIGNS, repeat=True), writer)
    with running(graph):
        with open(tmp_path / "bits", "rb"):
            wait_until(lambda: writer.nitems_read(0) > 0.75 * LEAD_BYTES / 4)
        wait_until(writer.error)
    assert "has gone" in writer.error()

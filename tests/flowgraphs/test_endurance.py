# SPDX-License-Identifier: GPL-3.0-or-later
"""Long runs and rough handling. ONEBIT_FULL_SOAK=1 gives the full lengths."""

import itertools
import os
import select
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pmt
import psutil
import pytest
import warm_start
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.flowgraphs.link import Link, LinkSettings
from gnuradio.onebit.flowgraphs.testbed import ClosedLoop, SaturatedLoop, WaveformLoop
from gnuradio.onebit.flowgraphs.transmitter import TransmitterSettings
from gnuradio.onebit.flowgraphs.waveform_link import WaveformLink
from services import free_ports, inbox
from support import (
    BUFFERED_FRAMES,
    FULL_SOAK,
    ROOT,
    MatchedFilter,
    own_megabytes,
    rayleigh,
    running,
    source,
    tag,
    wait_until,
)

VECTORS, CYCLES = (10_000_000, 200) if FULL_SOAK else (300_000, 15)
pytestmark = pytest.mark.timeout(7200 if FULL_SOAK else 420)
(H,), (S,) = rayleigh(3, 10, 8, vectors=100)


class TagCounter(gr.sync_block):
    def __init__(self, users, period):
        super().__init__("tag counter", [(np.uint8, users)], None)
        self.period = period
        self.tags = 0
        self.misplaced = 0

    def work(self, inputs, outputs):
        for found in self.get_tags_in_window(0, 0, len(inputs[0])):
            self.misplaced += (
                str(found.key) != "note" or found.offset != self.tags * self.period + 7
            )
            self.tags += 1
        return len(inputs[0])


class MemoryProbe(gr.sync_block):
    """Reads the memory as the stream passes, so the host's speed decides nothing."""

    def __init__(self, item, early_items):
        super().__init__("memory probe", [item], None)
        self.early_items = early_items
        self.early = 0
        self.late = 0

    def work(self, inputs, outputs):
        self.late = own_megabytes()
        if self.nitems_read(0) <= self.early_items:
            self.early = max(self.early, self.late)
        return len(inputs[0])

    def assert_flat(self):
        print(f"{self.early:.0f} MB early, {self.late:.0f} MB at the end")
        assert 0 < self.late < self.early + 10


def test_a_soak_loses_no_item_or_tag_and_holds_its_memory():
    period = 1000
    users = 2
    antennas = 32
    pattern = np.random.default_rng(0).integers(4, size=(period, users), dtype=np.uint8)
    tags = [tag(7, "note", pmt.PMT_T), tag(333, "csi", pmt.PMT_F), tag(555, "channel", np.ones(3))]
    graph = gr.top_block()
    labels = blocks.head(users, VECTORS)
    tagger = onebit.channel_tagger(users, antennas, coherence=20)
    precoder = onebit.onebit_precoder(users, antennas, "qpsk", "amp")
    channel = onebit.fading_channel(users, antennas, 40)
    decision = onebit.psk_decision(users, "qpsk")
    counter = onebit.ber_counter(users, "qpsk")
    tag_counter = TagCounter(users, period)
    graph.connect(source(pattern, tags, repeat=True), labels, (counter, 0))
    graph.connect(labels, onebit.psk_mapper(users, "qpsk"), tagger, precoder)
    graph.connect(precoder, onebit.onebit_dac(antennas), channel, decision, (counter, 1))
    graph.connect(decision, tag_counter)
    finished = threading.Event()
    memory = MemoryProbe((np.uint8, users), VECTORS // 3)
    graph.connect(decision, memory)

    def meddle():
        algorithms = itertools.cycle(["amp", "anl1p", "amp", "zf", "amp", "nl1p", "amp", "amp"])
        for step in itertools.count():
            if finished.wait(0.02):
                return
            precoder.set_algorithm(next(algorithms))
            channel.set_snr_db(40 + step % 5)
            tagger.set_csi_error(0.001 * (step % 2))
            counter.interval()

    meddler = threading.Thread(target=meddle)
    meddler.start()
    try:
        graph.run()
    finally:
        finished.set()
        meddler.join()

    assert counter.vectors() == VECTORS
    assert counter.ber() < 1e-5
    assert (tag_counter.tags, tag_counter.misplaced) == (VECTORS // period, 0)
    assert precoder.bad_tags() == channel.bad_tags() == VECTORS // period
    memory.assert_flat()


def test_a_soak_of_the_closed_loop_loses_no_frame_and_holds_its_memory():
    frames = VECTORS // 1000
    loop = ClosedLoop(TransmitterSettings(2, 8, "qpsk", frames), snr_db=25, seed=1)
    memory = MemoryProbe(np.complex64, frames // 2 * loop.station.frame_length() * 4)
    loop.connect((loop.radios, 0), memory)
    loop.run_to_end()
    for terminal in loop.terminals:
        assert frames - BUFFERED_FRAMES <= terminal.frames() < frames
        assert terminal.lost_frames() == 0
        assert terminal.ber() < 1e-6
    memory.assert_flat()


def test_a_soak_of_the_adaptive_link_loses_no_packet_and_holds_its_memory():
    frames = VECTORS // 1000
    loop = SaturatedLoop(TransmitterSettings(2, 8, "adaptive", frames), snr_db=20, seed=1)
    memory = MemoryProbe(np.complex64, frames // 2 * loop.station.frame_length() * 4)
    loop.connect((loop.radios, 0), memory)
    loop.run_to_end()
    assert [terminal.lost_packets() for terminal in loop.terminals] == [0, 0]
    assert min(map(loop.goodput, range(2))) > 1.8
    memory.assert_flat()


def test_a_soak_of_the_waveform_link_loses_no_sample_and_holds_its_memory():
    frames = VECTORS // 1000
    loop = WaveformLoop(TransmitterSettings(2, 8, "waveform", frames), snr_db=25, seed=1)
    memory = MemoryProbe(np.complex64, frames // 2 * loop.station.frame_length() * 4)
    loop.connect((loop.radios, 0), memory)
    loop.run_to_end()
    errors = [loop.error_db(user) for user in range(2)]
    print(f"errors of {np.round(errors, 1)} dB")
    assert [terminal.lost_samples() for terminal in loop.terminals] == [0, 0]
    assert -20 < min(errors) <= max(errors) < -12
    memory.assert_flat()


def test_a_soak_of_waveforms_through_echoes_keeps_its_quality_and_its_memory():
    band = {"num_taps": 16, "bandwidth": 0.6, "coherence": 20_000}
    link = WaveformLink(LinkSettings(4, 32, "waveform", 30, "fit", VECTORS, **band))
    memory = MemoryProbe((np.complex64, 32), VECTORS // 3)
    link.connect(link._transmitter[-1], memory)
    link.run_to_end()
    print(f"{link.noiseless.sinr_db():.1f} dB over the distortion")
    assert memory.nitems_read(0) == VECTORS
    assert link.noiseless.sinr_db() == pytest.approx(26.5, abs=1)
    memory.assert_flat()


def test_a_soak_of_both_commands_with_traffic_and_a_log_holds_their_memory(launch, key, tmp_path):
    frames = 100_000 if FULL_SOAK else 1000
    port, udp, _, *exits = free_ports(5)
    shared = f"--oversampling 2 --key-file {key}"
    log = f"--log-channels {tmp_path}/H.h5"
    ends = [launch(f"station --port {port} --udp {udp} --symbol-rate 0 --snr 20 {log} {shared}")]
    for user, own in enumerate(exits):
        ends += [launch(f"terminal --station {port} --user {user} --udp {own} {shared}")]

    def megabytes_after(count):
        """Meanwhile both users are sent more than they can take, and answer all that arrives."""
        while ends[0].until()["soundings"] < count:
            for user in (0, 1):
                sender.sendto(bytes(1400), ("127.0.0.1", udp + user))
            for own in select.select(inboxes, [], [], 0.005)[0]:
                own.sendto(*own.recvfrom(4096))
        return np.array([own_megabytes(end.process.pid) for end in ends])

    with inbox() as sender, inbox(exits[0]) as first, inbox(exits[1]) as second:
        inboxes = [first, second]
        early = megabytes_after(min(frames // 2, 10_000))
        late = megabytes_after(frames)
    last = [end.stop() for end in ends]
    print(f"{early.round(1)} MB early, {late.round(1)} MB at the end", *last, sep="\n")
    assert (late < early + 10).all()
    assert min(status["packets"] for status in last[1:]) > frames / 10
    assert len(onebit.load_channels(tmp_path / "H.h5", 8)) == last[0]["soundings"]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"algorithm": MatchedFilter()},
        {"modulation": "16qam"},
        {"subcarriers": 8},
    ],
    ids=["amp", "python", "qam", "ofdm"],
)
def test_cycles_of_start_stop_lock_and_unlock(settings):
    link = Link(
        LinkSettings(
            **{"modulation": "qpsk", "algorithm": "amp"} | settings,
            num_users=1,
            num_antennas=48,
            snr_db=60,
            vectors=10**15,
        )
    )

    def make_progress():
        before = link.counter.vectors()
        wait_until(lambda: link.counter.vectors() > before)

    threads = []
    for _ in range(CYCLES):
        with running(link):
            make_progress()
            link.lock()
            link.unlock()
            make_progress()
        threads.append(len(os.listdir("/proc/self/task")))
    assert link.counter.bit_errors() == 0
    assert min(threads[-5:]) <= max(threads[:5])


ENDLESS = {
    "nl1p": "onebit.precode(*rayleigh(512, 4096, 8), '8psk', max_iterations=10**6, tolerance=0)",
    "amp": "onebit.precode(*rayleigh(512, 4096, 8, 1, 999), '8psk', 'amp', effort='high')",
    "ofdm": "onebit.precode(gaussian(rng, 8, 64, 512), np.ones((2048, 64)), 'qpsk', "
    "subcarriers=2048)",
    "python": "onebit.precode(*rayleigh(32, 128, 8, 1, 10**5), '8psk', 'gemm')",
    "link": "cli.main('link --users 256 --antennas 2048 --vectors 1e9'.split())",
    "sweep": "cli.main('ber --algorithms gemm --max-errors 0 --max-vectors 1e9'.split())",
}


def cpu_seconds(process):
    return sum(sum(each.cpu_times()[:2]) for each in (process, *process.children()))


@pytest.mark.parametrize("name", ENDLESS)
def test_ctrl_c_ends_hours_of_work(name, tmp_path):
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from support import *; from gnuradio.onebit import cli\n"
        f"rng = np.random.default_rng(); print(flush=True)\ntry: {ENDLESS[name]}\n"
        "finally: print(flush=True)"
    )
    with warm_start.Popen(
        [
            sys.executable,
            "-c",
            f"import sys; sys.path.append({str(ROOT / 'tests')!r})\n{program}",
        ],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        cwd=tmp_path,
    ) as process:
        try:
            process.stdout.readline()
            # Long enough to be past its preparations, however busy the host is.
            family = psutil.Process(process.pid)
            begun = cpu_seconds(family)
            wait_until(
                lambda: cpu_seconds(family) > begun + (1.5 if "cli" in ENDLESS[name] else 0.6)
            )
            process.send_signal(signal.SIGINT)
            sent = time.monotonic()
            assert select.select([process.stdout], [], [], 60)[0]
            print(f"answered after {time.monotonic() - sent:.2f} s")
            assert b"nterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def test_a_precoders_exception_reaches_the_caller_as_it_is():
    class Failing(onebit.Precoder):
        def solve(self, problem):
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        onebit.precode(H, S, "8psk", Failing())
    with pytest.raises(KeyError, match="mine"):
        onebit.sweep(Failing(), num_workers=2)

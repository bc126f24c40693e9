# SPDX-License-Identifier: GPL-3.0-or-later
"""A station's queues, served by hand a frame at a time."""

import struct

import pmt
import pytest
from gnuradio import blocks, gr, pdu
from gnuradio.onebit import _streams
from gnuradio.onebit.blocks.closed_loop.messages import QUEUE_BYTES, to_pdu
from support import running, wait_until

PORTS = {"datagram": pmt.intern("store"), "ip": pmt.intern("print")}
PING = bytes([0x45, *bytes(8), 1]).ljust(84, b"\0")


def tcp(port):
    return bytes([0x45, *bytes(8), 6, *bytes(10)]) + struct.pack(">HH", port, 80).ljust(1480, b"\0")


class Queue:
    def __init__(self):
        self.native = _streams.PacketQueues(1, 2048, QUEUE_BYTES, None, None)
        self.block = blocks.message_debug()
        for kind, port in PORTS.items():
            self.native.listen(self.block, port, kind == "ip")
        self.offered = 0
        self.served = 0

    def offer(self, kind, packet, count=1):
        for _ in range(count):
            self.block._post(PORTS[kind], to_pdu(0, packet))
        self.offered += count
        wait_until(lambda: self.served + self.waiting() + self.dropped() == self.offered)

    def serve_a_frame(self):
        """It carries one packet."""
        _, packet = self.native.pop(0)
        self.served += bool(packet)
        self.native.next_frame()
        return packet

    def waiting(self):
        return self.native.waiting(0)

    def dropped(self):
        return self.native.dropped(0)


@pytest.fixture
def queue():
    made = Queue()
    graph = gr.top_block()
    graph.msg_connect(pdu.pdu_remove(pmt.PMT_T), "pdus", made.block, "store")
    with running(graph):
        yield made


@pytest.mark.parametrize("size", [20, 2000])
def test_a_megabyte_of_datagrams_waits_for_as_long_as_it_takes(size, queue):
    count = 2**20 // size
    queue.offer("datagram", bytes(size), count)
    assert sum(len(queue.serve_a_frame()) for _ in range(count)) == count * size


def test_more_than_the_queue_holds_is_dropped_and_counted(queue):
    queue.offer("datagram", bytes(1000), 1600)
    assert (queue.waiting(), queue.dropped()) == (1500, 100)


def test_ip_with_a_short_queue_loses_nothing(queue):
    queue.offer("ip", tcp(1), 4)
    for _ in range(100):
        queue.offer("ip", tcp(1))
        queue.serve_a_frame()
    assert queue.dropped() == 0


def test_codel_drains_a_standing_queue_with_ever_faster_drops(queue):
    queue.offer("ip", tcp(1), 16)
    drops = []
    for frame in range(200):
        before = queue.dropped()
        queue.offer("ip", tcp(1))
        queue.serve_a_frame()
        drops += [frame] * (queue.dropped() - before)
    # The wait reaches the target at frame 6. Then come intervals of 20 / sqrt(count).
    assert drops[:5] == [26, 46, 61, 72, 82]
    assert queue.waiting() <= 6


def test_a_ping_passes_a_flood_of_ip_and_a_burst_of_datagrams(queue):
    queue.offer("datagram", bytes(1400), 1000)
    queue.offer("ip", tcp(1), 1100)
    for _ in range(5):
        queue.serve_a_frame()
    queue.offer("ip", PING)
    assert PING in [queue.serve_a_frame() for _ in range(3)]


def test_ip_for_an_absent_user_expires(queue):
    queue.offer("ip", PING)
    queue.offer("datagram", b"x")
    for _ in range(61):
        queue.native.next_frame()
    assert (queue.dropped(), queue.serve_a_frame()) == (1, b"x")

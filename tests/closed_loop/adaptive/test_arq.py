# SPDX-License-Identifier: GPL-3.0-or-later
import collections

import numpy as np
import pytest
from gnuradio.onebit.closed_loop.adaptive.arq import ArqSender, Reassembler, is_intact


def exchange(packets, loss, unanswered=0.0, first=0):
    """Sends frames of any capacity, whose fate the sender learns three frames later."""
    rng = np.random.default_rng(1)
    waiting = collections.deque(packets)
    sender = ArqSender(5)
    reassembler = Reassembler()
    answers = collections.deque()
    delivered = []
    sender.packets = first
    quiet = 0
    while quiet < 5:
        quiet = 0 if waiting or sender.backlog() else quiet + 1
        capacity = int(rng.choice([247, 330, 743, 1239]))
        content, block = sender.fill(capacity, lambda: waiting.popleft() if waiting else b"")
        assert len(content) == capacity and is_intact(5, content) and not is_intact(4, content)
        arrives = rng.random() >= loss or not answers
        delivered += reassembler.read(7, content) if arrives else []
        answer = sender.confirm if arrives else sender.repeat
        answers.append((sender.give_up if rng.random() < unanswered else answer, block))
        if len(answers) > 3:
            answer, block = answers.popleft()
            answer(block)
    return delivered, sender, reassembler


@pytest.fixture
def packets(rng):
    sizes = [2048, 1, *(rng.integers(2045, size=1500) >> rng.integers(8, size=1500))]
    return [(index.to_bytes(2) + rng.bytes(size))[:2048] for index, size in enumerate(sizes)]


@pytest.mark.parametrize("first", [0, 2**32 - 700])
def test_one_frame_in_ten_can_be_lost_without_a_packet(packets, first):
    delivered, sender, reassembler = exchange(packets, 0.1, first=first)
    assert delivered == packets
    assert (sender.lost_packets, reassembler.lost_packets) == (0, 0)
    assert (sender.confirmed_packets, sender.confirmed_bytes) == (1502, sum(map(len, packets)))


def test_both_ends_count_what_is_lost_for_good_and_the_rest_comes_in_order(packets):
    delivered, sender, reassembler = exchange(packets, 0.6)
    indices = [int.from_bytes(packet[:2]) for packet in delivered]
    assert delivered == [packets[index] for index in sorted(set(indices))]
    assert 30 < len(packets) - len(delivered) == sender.lost_packets == reassembler.lost_packets


def test_a_frame_of_unknown_fate_is_never_sent_again(packets):
    delivered, sender, reassembler = exchange(packets, 0, unanswered=0.1)
    indices = [int.from_bytes(packet[:2]) for packet in delivered]
    assert delivered == [packets[index] for index in sorted(set(indices))]
    assert len(packets) - len(delivered) == reassembler.lost_packets < sender.lost_packets


def test_a_repeated_frame_delivers_nothing_but_a_new_station_does():
    queue = iter([b"a", b"b", b""])
    reassembler = Reassembler()
    content, _ = ArqSender(0).fill(247, lambda: next(queue))
    heard = [list(reassembler.read(station, content)) for station in (1, 1, 2)]
    assert heard == [[b"a", b"b"], [], [b"a", b"b"]]
    assert reassembler.lost_packets == 0


def test_no_more_packets_are_sent_than_the_numbers_can_tell_apart():
    sender = ArqSender(0)
    for _ in range(45):
        sender.fill(9919, lambda: b"x")
    assert sender.packets == 2**16


def test_fragments_cannot_add_up_to_more_than_a_packet():
    fragments = [(0 << 12 | 2000).to_bytes(5), (1 << 23 | 2000 << 12 | 73).to_bytes(5)]
    content = bytes(4) + fragments[0] + bytes(2000) + fragments[1] + bytes(73 + 4)
    assert list(Reassembler().read(7, content)) == []


@pytest.mark.parametrize("room", range(2040, 2075))
def test_the_longest_packet_in_its_envelope_may_meet_a_frames_end_anywhere(room, rng):
    packet = rng.bytes(2072)
    waiting = iter([packet])
    sender = ArqSender(0, envelope=24)
    reassembler = Reassembler()
    delivered = []
    for capacity in (room + 13, 20, 247):
        content, block = sender.fill(capacity, lambda: next(waiting, b""))
        delivered += reassembler.read(7, content)
        sender.confirm(block)
    assert (delivered, sender.confirmed_bytes) == ([packet], 2048)


def test_a_packet_is_lost_once_it_has_been_damaged_six_times():
    waiting = [b"packet"]
    sender = ArqSender(0)
    sent = 0
    while not sender.lost_packets:
        content, block = sender.fill(100, lambda: waiting.pop() if waiting else b"")
        assert b"packet" in content
        sender.repeat(block)
        sent += 1
    assert sent == 6
    # The terminal must still hear that it need not wait.
    assert sender.backlog() == 1
    sender.confirm(sender.fill(100, bytes)[1])
    assert sender.backlog() == 0


def test_envelopes_are_no_goodput_and_a_lost_packets_bytes_are_taken_back():
    waiting = [bytes(200)]
    sender = ArqSender(0, envelope=24)
    reassembler = Reassembler()
    blocks = []
    for _ in range(2):
        content, block = sender.fill(63, lambda: waiting.pop() if waiting else b"")
        assert not list(reassembler.read(7, content))
        blocks.append(block)
    assert (reassembler.held_bytes(24), sender.backlog()) == (76, 100)
    sender.confirm(blocks[0])
    assert (sender.confirmed_bytes, sender.confirmed_packets) == (26, 0)
    sender.give_up(blocks[1])
    assert (sender.confirmed_bytes, sender.lost_packets) == (0, 1)

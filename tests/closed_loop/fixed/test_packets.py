# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.onebit.closed_loop.fixed.packets import Packer, Unpacker
from gnuradio.onebit.closed_loop.fixed.soft_packets import SoftUnpacker


@pytest.mark.parametrize("capacity", [248, 496, 1488])
def test_damaged_frames_never_give_a_wrong_or_misplaced_packet(capacity):
    rng = np.random.default_rng(capacity)
    sent = [
        index.to_bytes(2) + rng.bytes(rng.integers(2047) >> rng.integers(8))
        for index in range(3000)
    ]
    queue = iter(sent)
    packer = Packer(0)
    clean = Unpacker(0)
    damaged = Unpacker(0)
    whole = []
    some = []
    while content := packer.fill(capacity, lambda user: next(queue, b"")):
        whole += clean.read(1, content)
        spoilt = bytearray(content)
        spoilt[rng.integers(rng.choice([6, capacity]))] ^= rng.integers(256) * (rng.random() < 0.1)
        some += damaged.read(1, bytes(spoilt)) if rng.random() > 0.05 else []
    assert whole == sent
    indices = [int.from_bytes(packet[:2]) for packet in some]
    assert some == [sent[index] for index in sorted(set(indices))]
    assert 0.6 * len(sent) < len(some) < len(sent)
    assert damaged.lost() == indices[-1] - indices[0] + 1 - len(some)


@pytest.mark.parametrize("size", [1, 30, 150])
def test_soft_packets_survive_padding_a_wrong_count_and_a_lost_frame(size):
    rng = np.random.default_rng(3)
    packer = Packer(0)
    unpacker = SoftUnpacker(size)
    received = []
    packets = [bytes([n]) + rng.bytes(size - 1) for n in range(60)]
    waiting = packets.copy()

    def next_packet(_):
        pausing = len(waiting) % 7 == 0 and frame % 4
        return waiting.pop(0) if waiting and not pausing else b""

    for frame in range(300):
        content = packer.fill(64, next_packet)
        if content and frame != 1:
            soft = 8 * np.unpackbits(np.frombuffer(content, np.uint8)).astype("f4") - 4
            soft[14] *= -1 if frame in (0, 9) else 1
            received += [np.packbits(bits > 0).tobytes() for bits in unpacker.read(frame, soft)]
    assert received == [packet for packet in packets if packet in received]
    assert len(received) > 50


def test_a_repeated_frame_loses_no_packets():
    queue = iter([bytes([n]) * 23 for n in range(10)])
    packer = Packer(0)
    unpacker = Unpacker(0)
    frames = [packer.fill(64, lambda user: next(queue, b"")) for _ in range(5)]
    for number in (0, 1, 1, 2, 0, 4):
        assert len(list(unpacker.read(1, frames[number]))) == 2
    assert unpacker.lost() == 2


@pytest.mark.parametrize(("ber", "least"), [(2e-3, 0.8), (0.3, 0.3)])
def test_losses_show_before_the_next_good_packet_and_are_exact_after_it(ber, least, rng):
    packer = Packer(0)
    unpacker = Unpacker(0)
    delivered = 0

    def send(frames, ber):
        nonlocal delivered
        for _ in range(frames):
            content = np.frombuffer(packer.fill(992, lambda user: rng.bytes(1400)), "u1")
            flips = np.packbits(rng.random(8 * 992) < ber)
            delivered += len(list(unpacker.read(1, (content ^ flips).tobytes())))
        return packer.packets - 1 - delivered  # One is on its way.

    assert send(5, 0) == unpacker.lost() == 0
    missing = send(200, ber)
    assert least * missing < unpacker.lost() <= missing
    assert send(5, 0) == unpacker.lost()

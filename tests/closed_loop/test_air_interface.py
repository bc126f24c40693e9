# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop's formats and bookkeeping, on arrays."""

import binascii
import hashlib
import os
import struct
import zlib

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.closed_loop.beacon import Beacon, Header
from gnuradio.onebit.closed_loop.feedback import Feedback
from gnuradio.onebit.closed_loop.packets import Packer, Unpacker
from gnuradio.onebit.closed_loop.payload import PayloadFormat
from gnuradio.onebit.closed_loop.station import Station
from gnuradio.onebit.closed_loop.terminal import Terminal
from gnuradio.onebit.flowgraphs.benchmark import resident_mb
from gnuradio.onebit.phy.batch import Waveform
from gnuradio.onebit.phy.dac import PulseShaper
from gnuradio.onebit.precoders.native import Amp
from gnuradio.onebit.precoders.registry import make_solver
from support import gaussian, is_one_bit

QPSK = onebit.get_modulation("qpsk")
ROW = gaussian(np.random.default_rng(0), 8)


def octets(name, count):
    return list(hashlib.shake_128(f"gr-onebit {name}".encode()).digest(count))


def test_the_beacon_is_the_one_in_the_manual():
    fields = bytes([0x13, 0xAB, 0xCD, 0x01, 0x02, 0x03])
    header = fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")
    scrambling, words = octets("beacon", 512), octets("words", 256 * 32)
    passes = [octets(f"pass {index}", 42) for index in range(6)]
    signs = Beacon(42).signs(Header(0xABCD, 0x010203, 3))
    for n, antenna in np.ndindex(512, 42):
        index, row = divmod(n // 2 if n < 256 else n - 128, 64)
        word = 0 if n < 256 else words[32 * header[(n - 256) // 32] + n % 32]
        turn = 2 * (row & antenna).bit_count() + passes[index][antenna] + scrambling[n] + word
        assert signs[n, antenna] == (1 + 1j) * [1, 1j, -1, -1j][turn % 4]
    assert np.array_equal(signs.conj().T @ signs, 1024 * np.eye(42))


def test_the_payload_and_its_records_are_those_in_the_manual():
    packets = iter([b"hello", b""])
    content = Packer(3).fill(496, lambda user: next(packets))
    record = b"\0\5\0\0hello"
    assert content == (b"\0\0" + record + zlib.crc32(b"\0\3" + record).to_bytes(4)).ljust(
        496, b"\0"
    )
    labels = QPSK.decide(PayloadFormat(2048, QPSK).build(3, 77, content)).reshape(64, 32)
    sequence = np.array(octets("user 3 frame 77", 64 * 33)).reshape(64, 33) % 4
    assert np.array_equal(labels[:, 0], sequence[:, 1])
    data = [octet >> shift & 3 for octet in content for shift in (6, 4, 2, 0)]
    assert (labels[:, 1:] ^ sequence[:, 2:]).ravel().tolist() == data


def test_the_feedback_is_that_in_the_manual():
    body = b"1bfb" + struct.pack("<HHHHI2f", 1, 7, 2, 1, 99, 0.5, -2)
    assert Feedback(7, 2, 99, np.array([0.5 - 2j])).pack() == body + struct.pack(
        "<I", zlib.crc32(body)
    )


@pytest.mark.parametrize("capacity", [248, 496, 1488])
def test_damaged_frames_never_give_a_wrong_or_misplaced_packet(capacity):
    rng = np.random.default_rng(capacity)
    sent = [
        index.to_bytes(2) + rng.bytes(rng.integers(1499) >> rng.integers(8))
        for index in range(3000)
    ]
    queue, packer = iter(sent), Packer(0)
    clean, damaged, whole, some = Unpacker(0), Unpacker(0), [], []
    while content := packer.fill(capacity, lambda user: next(queue, b"")):
        whole += clean.read(1, content)
        spoilt = bytearray(content)
        spoilt[rng.integers(rng.choice([6, capacity]))] ^= rng.integers(256) * (rng.random() < 0.1)
        some += damaged.read(1, bytes(spoilt)) if rng.random() > 0.05 else []
    assert whole == sent
    indices = [int.from_bytes(packet[:2]) for packet in some]
    assert some == [sent[index] for index in sorted(set(indices))]
    assert 0.6 * len(sent) < len(some) < len(sent)
    assert damaged.lost == indices[-1] - indices[0] + 1 - len(some)


def station_at(frames, users=2):
    station = Station(users, Beacon(8), QPSK, identity=7, max_age=10)
    station.frames = frames
    return station


GOOD = Feedback(7, 1, 98, ROW)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (GOOD.pack()[:-9], "damaged"),
        (GOOD.pack()[:20] + b"?" + GOOD.pack()[21:], "damaged"),
        (b"1bfb\2" + GOOD.pack()[5:], "format 2"),
        (GOOD._replace(station=8).pack(), "another base station"),
        (GOOD._replace(user=2).pack(), "users 0 to 1"),
        (GOOD._replace(row=ROW[:4]).pack(), "num_antennas=4, but the base station has 8"),
        (GOOD._replace(row=ROW * np.nan).pack(), "not finite"),
        (GOOD._replace(number=80).pack(), "20 frames old"),
        (GOOD._replace(number=100).pack(), "frames old"),
        (GOOD._replace(user=0, number=95).pack(), "already reported"),
    ],
    ids=range(10),
)
def test_bad_feedback_is_refused_with_its_cause(message, cause):
    station = station_at(100)
    station.accept(GOOD._replace(user=0).pack())
    with pytest.raises(ValueError, match=cause):
        station.accept(message)
    assert station.served() == [0]


def test_an_absent_user_costs_the_other_nothing():
    solver, frames = make_solver(Amp(), Waveform(QPSK), 8, 1), []
    for users in (1, 5):
        station = station_at(100, users)
        assert is_one_bit(station.next_frame(solver, lambda user: b""))
        station.accept(GOOD._replace(user=0).pack())
        frames.append(station.next_frame(solver, lambda user: b""))
    assert is_one_bit(frames[0])
    assert np.array_equal(*frames)


def test_memory_stays_flat_under_feedback():
    station, solver = station_at(1), make_solver(Amp(), Waveform(QPSK), 8, 1)
    count, readings = 1_000_000 if os.environ.get("ONEBIT_FULL_SOAK") else 50_000, []
    for frame in range(count):
        station.accept(Feedback(7, frame % 2, frame, ROW + frame % 7).pack())
        if frame % 100:
            station.frames += 1
        else:
            station.next_frame(solver, lambda user: b"x")
            readings.append(resident_mb())
    print(f"{readings[100]:.1f} to {readings[-1]:.1f} MB")
    assert readings[-1] - readings[100] < 2


@pytest.mark.parametrize(
    ("antennas", "modulation", "warning"),
    [(32, "8psk", "sends qpsk, not 8psk"), (1, "qpsk", "base station's num_antennas")],
)
def test_a_terminal_that_disagrees_with_the_station_says_so(antennas, modulation, warning):
    warnings, row = [], gaussian(np.random.default_rng(1), 32)
    row[0] = 0
    station, solver = Station(1, Beacon(32), QPSK, 7, 10), make_solver(Amp(), Waveform(QPSK), 32, 1)
    terminal = Terminal(
        0, Beacon(antennas), onebit.get_modulation(modulation), 4, 0.5, warnings.append
    )
    shape, samples = (
        PulseShaper(32, 4, onebit.reconstruction_filter(4)),
        np.empty((10240, 32), "c8"),
    )
    for _ in range(14):
        shape(station.next_frame(solver, lambda user: b""), samples)
        for heard in terminal.feed(samples @ row):
            station.accept(heard.feedback)
    assert warning in warnings[0]
    assert terminal.tally.errors == 0

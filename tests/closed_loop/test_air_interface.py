# SPDX-License-Identifier: GPL-3.0-or-later
"""The beacon, the payload and the feedback are, bit for bit, those in the manual."""

import binascii
import hashlib
import struct
import zlib

import numpy as np
from gnuradio import onebit
from gnuradio.onebit.closed_loop.beacon import Beacon, Header
from gnuradio.onebit.closed_loop.feedback import Feedback
from gnuradio.onebit.closed_loop.packets import Packer
from gnuradio.onebit.closed_loop.payload import PayloadFormat

QPSK = onebit.get_modulation("qpsk")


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

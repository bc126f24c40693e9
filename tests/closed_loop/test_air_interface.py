# SPDX-License-Identifier: GPL-3.0-or-later
"""The beacon, the payload and the feedback are, bit for bit, those in the manual."""

import binascii
import hashlib
import hmac
import struct
import zlib

import numpy as np
import pytest
from gnuradio import fec, onebit
from gnuradio.onebit.closed_loop.adaptive.arq import ArqSender
from gnuradio.onebit.closed_loop.adaptive.coded_payload import CodedPayload
from gnuradio.onebit.closed_loop.beacon import Beacon, Header
from gnuradio.onebit.closed_loop.envelopes import Sealer
from gnuradio.onebit.closed_loop.feedback import BlockAck, Feedback
from gnuradio.onebit.closed_loop.fixed.fixed_payload import PayloadFormat
from gnuradio.onebit.closed_loop.fixed.packets import Packer
from gnuradio.onebit.closed_loop.waveform.control import Control
from gnuradio.onebit.closed_loop.waveform.waveform_payload import WaveformPayload
from support import gaussian, stream

QPSK = onebit.get_modulation("qpsk")


def octets(name, count):
    return list(hashlib.shake_128(f"gr-onebit {name}".encode()).digest(count))


def test_the_beacon_is_the_one_in_the_manual():
    fields = bytes([0x33, 0xAB, 0xCD, 0x01, 0x02, 0x03])
    header = fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")
    scrambling = octets("beacon", 512)
    words = octets("words", 256 * 32)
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


def test_the_adaptive_feedback_is_that_in_the_manual():
    body = b"1bfb" + struct.pack("<HHHHIQIf2f", 2, 7, 2, 1, 99, 2**63 + 5, 64, 12.5, 0.5, -2)
    feedback = Feedback(7, 2, 99, np.array([0.5 - 2j]), BlockAck(2**63 + 5, 64, 12.5))
    assert feedback.pack() == body + struct.pack("<I", zlib.crc32(body))


def test_a_keyed_terminals_feedback_is_that_in_the_manual():
    body = b"1bfb" + struct.pack("<HHHHIQIfQ2f", 4, 7, 2, 1, 99, 5, 64, 12.5, 2**63 + 1, 0.5, -2)
    feedback = Feedback(7, 2, 99, np.array([0.5 - 2j]), BlockAck(5, 64, 12.5), 2**63 + 1)
    assert feedback.pack() == body + struct.pack("<I", zlib.crc32(body))


def test_the_envelopes_are_those_in_the_manual():
    assert Sealer(3, b"").seal(0x01020304, b"hello") == b"\1\2\3\4hello"
    sealer = Sealer(3, b"key")
    sealer.follow(9)
    fields = b"\x80\0\0\1" + (9).to_bytes(8)
    tag = hmac.digest(b"key", b"air\0" + b"\0\3" + fields + b"hello", "sha256")[:12]
    assert sealer.seal(1, b"hello") == fields + tag + b"hello"


def test_the_fragments_are_those_in_the_manual():
    def fragment(after_oldest, is_last, offset, data):
        return (
            int(f"{after_oldest:016b}{is_last}{offset:011b}{len(data):012b}", 2).to_bytes(5) + data
        )

    def frame(oldest, *fragments):
        body = (oldest.to_bytes(4) + b"".join(fragments)).ljust(26, b"\0")
        return body + zlib.crc32(b"\0\3" + body).to_bytes(4)

    sender = ArqSender(3)
    packets = iter([b"hello", b"fragmented", b""])
    sender.packets = 70_000
    assert [sender.fill(30, lambda: next(packets))[0] for _ in range(2)] == [
        frame(70_000, fragment(0, 1, 0, b"hello"), fragment(1, 0, 0, b"fragmen")),
        frame(70_000, fragment(1, 1, 7, b"ted")),
    ]


RATES = {"qpsk": "1/2 2/3 3/4 5/6", "16qam": "1/2 2/3 3/4 5/6", "64qam": "2/3 3/4 5/6"}
MCS_TABLE = [(name, rate) for name, rates in RATES.items() for rate in rates.split()]


@pytest.mark.parametrize("scheme", range(11))
def test_the_adaptive_payload_is_gnu_radios_code_as_in_the_manual(scheme, rng):
    name, rate = MCS_TABLE[scheme]
    modulation = onebit.get_modulation(name)
    has_packets = scheme % 2
    size = 1984 * modulation.bits_per_symbol
    content = rng.bytes((size * int(rate[0]) // int(rate[2]) - 6) // 8)
    bits = np.unpackbits(np.frombuffer(content + bytes(2), "u1"))
    code = fec.cc_encoder_make(len(bits), 7, 2, [109, 79], 0, fec.CC_TRUNCATED, False)
    coded = stream(bits[:, None], fec.encoder(code, 1, 1), chunk=10**6, dtype=np.uint8)[0][:, 0]
    pattern = {"1/2": "11", "2/3": "1110", "3/4": "111001", "5/6": "1110011001"}[rate]
    kept = [bit for n, bit in enumerate(coded) if pattern[n % len(pattern)] == "1"]
    interleaved = [0] * size
    for n in range(size):
        interleaved[397 * n % size] = kept[n]
    data = np.reshape(interleaved, (64, 31, -1)) @ 2 ** np.arange(modulation.bits_per_symbol)[::-1]

    sequence = np.array(octets("user 3 frame 77", 64 * 33)).reshape(64, 33)
    kind = np.array(octets("kinds", 22 * 64)).reshape(22, 64)[2 * scheme + has_packets]
    labels = np.column_stack([sequence[:, 0] ^ kind, sequence[:, 2:] ^ data]) % modulation.order
    built = CodedPayload(2048).build(3, 77, scheme, bool(has_packets), content)
    assert np.array_equal(built, modulation.points[labels].ravel())


def test_the_waveforms_payload_is_that_in_the_manual(rng):
    def turns(name):
        return 1j ** (np.array(octets(name, 1920)) % 4)

    samples = gaussian(rng, 1920)
    control = Control(2**35 + 9, 1900, True, 2050, 200)
    assert (control.amplitude**2, control.excess_distortion) == pytest.approx((10**0.1, 10**-2.8))
    groups = WaveformPayload(2048).build(3, 77, control, samples).reshape(128, 16)
    spread = np.fft.fft(np.fft.fft(samples * turns("spreading")) * turns("user 3 frame 77 turns"))
    np.testing.assert_allclose(np.delete(groups, 8, axis=1).ravel(), spread / 1920, atol=1e-5)

    fields = int(f"{2**35 + 9:036b}{1900:014b}1{2050:012b}{200:09b}", 2).to_bytes(9)
    word = fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2)
    bits = np.unpackbits(np.frombuffer(word + bytes(1), "u1"))
    taps = [1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]
    coded = np.column_stack([np.convolve(bits, each)[:96] % 2 for each in taps]).ravel()
    interleaved = np.zeros(192, int)
    interleaved[397 * np.arange(192) % 192] = coded
    labels = np.array(octets("user 3 frame 77", 128)) % 4
    labels[np.arange(128) % 4 != 2] ^= interleaved.reshape(96, 2) @ [2, 1]
    assert np.array_equal(groups[:, 8], QPSK.points[labels])

# SPDX-License-Identifier: GPL-3.0-or-later
"""Our parsers, each given any bytes, with what must hold. `scripts/fuzz` searches for inputs.

A fuzzer cannot guess a CRC, so most targets make it right.
"""

import binascii
import contextlib
import io
import itertools
import math
import struct
from unittest import mock

import numpy as np
from gnuradio import onebit
from gnuradio.onebit.blocks.network.air_handshake import Greeting
from gnuradio.onebit.closed_loop import datagrams, envelopes, ip_plan, signing
from gnuradio.onebit.closed_loop.adaptive.adaptive_station import AdaptiveStation
from gnuradio.onebit.closed_loop.adaptive.arq import Reassembler
from gnuradio.onebit.closed_loop.beacon import Header, shared_beacon
from gnuradio.onebit.closed_loop.feedback import BlockAck, Feedback
from gnuradio.onebit.closed_loop.fixed import packets
from gnuradio.onebit.closed_loop.fixed.fixed_station import FixedStation
from gnuradio.onebit.closed_loop.payload_kinds import PAYLOAD_KINDS, kind_in
from gnuradio.onebit.closed_loop.station import StationPrecoder, StationSettings
from gnuradio.onebit.precoders.registry import split_options
from gnuradio.onebit.precoders.shared_options import SharedOptions
from lockstep import Traffic, station_line
from support import is_one_bit

KEY = b"a secret"
# User and age, repeats, the ack, and a row of two antennas.
_REPORT = struct.Struct("<BBBBf16s")


def datagram(data):
    verifier = signing.Verifier(KEY)
    with contextlib.suppress(ValueError):
        verifier.verify(data)
        raise AssertionError("it passed without the key")
    assert verifier.verify(signing.Signer(KEY).sign(data))[0] == data
    for octets in (data, data + binascii.crc32(data).to_bytes(4, "little")):
        with contextlib.suppress(ValueError):
            content = datagrams.read_datagram(octets)
            assert not isinstance(content, Feedback) or np.isfinite(content.row).all()


def envelope(data):
    with contextlib.suppress(ValueError):
        envelopes.Opener(0, KEY, True).open(data, True)
        raise AssertionError("it passed without the key")
    with contextlib.suppress(ValueError):
        packet = envelopes.Opener(0, b"", False).open(data, True)
        assert packet.data and data.endswith(packet.data) and packet.label != envelopes.IP_LABEL


def feedback(data):
    """Whatever well-formed feedback says, the station goes on sending one-bit frames."""
    source = io.BytesIO(data)
    beacon = shared_beacon(2)
    traffic = Traffic(2, busy=[0])
    is_adaptive = (kind := source.read(1)) != b"F"
    is_tame = kind.islower()
    if is_adaptive:
        station = AdaptiveStation(StationSettings(2, beacon, None, 7, 10), lambda text: None)
    else:
        station = FixedStation(
            StationSettings(2, beacon, onebit.get_modulation("16qam"), 7, 10), lambda text: None
        )
    precoder, _ = split_options("fit" if is_adaptive else "amp", {})
    station.set_precoder(StationPrecoder(precoder, SharedOptions(snr_db=0), 1))
    station.frames = 16
    while len(fields := source.read(_REPORT.size)) == _REPORT.size:
        who, repeats, intact, frames, sinr_db, row = _REPORT.unpack(fields)
        if is_tame:  # Most raw floats are refused at once.
            steps = np.frombuffer(row, np.int8)
            row = (steps[:4] * 10 ** (steps[4] / 16)).astype("<f4").tobytes()
            frames = frames % 64 + 1
            sinr_db = 1.5 * steps[5]
        ack = BlockAck(intact, frames, sinr_db) if is_adaptive else None
        for _ in range(1 + repeats % 8):
            for user in ([0], [1], [0, 1], [2])[who % 4]:
                number = station.frames - who // 4 % 12
                report = Feedback(7, user, number, np.frombuffer(row, "<c8"), ack)
                with contextlib.suppress(ValueError):
                    station.accept(report.pack())
            assert all(map(is_one_bit, station.next_frame(traffic)))
    for user in range(2):
        assert "nan" not in station_line(station, traffic, user)
        assert not math.isinf(station.meters[user].sinr_db(station.frames))


def header(data):
    fields = data[:6].ljust(6, b"\0")
    octets = fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2)
    assert Header.unpack(octets).pack() == octets
    assert kind_in(Header.unpack(octets)) in (*PAYLOAD_KINDS, None)


def _frames(data):
    """Cuts the bytes into frames, each with its station and padded to a size that occurs."""
    source = io.BytesIO(data)
    while len(start := source.read(2)) == 2:
        yield start[0] % 2, source.read(start[1]).ljust(256 << start[0] // 2 % 4, b"\0")


def records(data):
    unpacker = packets.Unpacker(0)
    with mock.patch.object(packets, "user_crc", lambda user, record: bytes(4)):
        for station, content in _frames(data):
            for packet in unpacker.read(station, content):
                assert 1 <= len(packet) <= packets.MAX_SEALED
            assert len(unpacker._partial_record) < packets.MAX_SEALED + 8
            assert unpacker.lost() >= 0


def fragments(data):
    reassembler = Reassembler()
    for station, content in _frames(data):
        for packet in itertools.islice(reassembler.read(station, content), 10_000):
            assert 1 <= len(packet) <= packets.MAX_SEALED
        assert reassembler.lost_packets >= 0
        assert all(number >= reassembler._next for number in reassembler._fragments)


def ip_packet(data):
    if (ends := ip_plan.endpoints(data)) is not None:
        assert ends[0].packed + ends[1].packed == data[12:20]


def greeting(data):
    if found := Greeting.unpack(data):
        assert 0 <= found.sample_rate <= 1e12


TARGETS = {
    target.__name__: target
    for target in (datagram, envelope, feedback, header, records, fragments, ip_packet, greeting)
}
_ROW = np.array([8 + 3j, -2 - 9j], "<c8")
# Where the search starts.
SEEDS = [
    Feedback(7, 1, 98, _ROW, BlockAck(1, 1, 9.0)).pack()[:-4],
    datagrams.ReturnPacket(1, 0, b"back").pack(),
    Greeting(2, 8, 4, 1e6).pack(),
    *(kind + 2 * _REPORT.pack(10, 7, 255, 8, 15.0, _ROW.tobytes()) for kind in (b"A", b"F", b"t")),
    bytes([6, 255]) + bytes(4) + (1 << 23 | 9).to_bytes(5) + b"a packet!",
]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the adaptive link's payloads, and acknowledges them."""

import math

import numpy as np

from ..acks import AckWindow
from ..alarms import Alarms
from ..beacon import Header
from ..feedback import Feedback
from ..payload_receiver import PayloadReceiver, Reception, TerminalSettings
from ..tracker import Sounding
from .arq import FRAME_OVERHEAD, Reassembler
from .coded_payload import CodedPayload
from .coding import MCS_TABLE


class AdaptiveReceiver(PayloadReceiver):
    serves_every_frame = False
    max_unserved_frames = 256  # A crowd can make a user wait long for its turn.

    def __init__(self, settings: TerminalSettings, alarms: Alarms) -> None:
        super().__init__(settings, alarms)
        self._format = CodedPayload(settings.beacon.payload_length)
        self._reassembler = Reassembler()
        self._acks = AckWindow()

    def read(self, header: Header, payload: np.ndarray | None) -> Reception | None:
        self._acks.advance(header)
        if payload is None:
            return None
        settings = self._settings
        if settings.soft_packet_bytes:
            symptom = "the port `soft` is silent, as the adaptive link has its own code"
            cure = "take the packets from `data`, or send a named modulation"
            self._alarms.note("soft", symptom, cure)
        decoded = self._format.read(settings.user, header.number, payload, settings.viterbi)
        if decoded is None:
            self._acks.record(False, -math.inf)
            return None
        self._acks.record(decoded.is_intact, decoded.sinr_db)
        packets = []
        if decoded.is_intact:
            packets = list(self._reassembler.read(header.station, decoded.content))
        elif decoded.level_jumps:
            self._note_level_jumps()
        reception = Reception(
            decoded.symbols,
            str(MCS_TABLE[decoded.mcs]),
            decoded.sinr_db,
            is_damaged=not decoded.is_intact,
            packets=packets,
        )
        if decoded.has_packets:
            return reception
        # Without packets, all between the first number and the CRC is zeros.
        bits = 8 * (len(decoded.content) - FRAME_OVERHEAD)
        errors = int.from_bytes(decoded.content[4:-4]).bit_count()
        return reception._replace(bits=bits, bit_errors=errors)

    def feedback(self, sounding: Sounding, mean_row: np.ndarray) -> Feedback:
        header = sounding.header
        # The station's predictor needs each sounding as it was.
        return Feedback(
            header.station, self._settings.user, header.number, sounding.row, self._acks.ack
        )

    def held_bytes(self, envelope: int) -> int:
        return self._reassembler.held_bytes(envelope)

    def lost_packets(self) -> int:
        return self._reassembler.lost_packets

# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a waveform's payloads, joins them and acknowledges them."""

import math

import numpy as np

from ...phy.modulation import WAVEFORM
from ..acks import AckWindow
from ..alarms import Alarms
from ..beacon import Header
from ..feedback import Feedback
from ..payload_receiver import PayloadReceiver, Reception, TerminalSettings
from ..status import ReceivedWaveform
from ..tracker import Sounding
from .joining import Joiner, Piece
from .waveform_payload import WaveformPayload


class WaveformReceiver(PayloadReceiver):
    serves_every_frame = True
    max_unserved_frames = 32

    def __init__(self, settings: TerminalSettings, alarms: Alarms) -> None:
        super().__init__(settings, alarms)
        self._format = WaveformPayload(settings.beacon.payload_length)
        self._acks = AckWindow()
        self._joiner = Joiner(self._format.capacity)
        self._late_frames = 0

    def read(self, header: Header, payload: np.ndarray | None) -> Reception | None:
        self._acks.advance(header)
        self._joiner.hear(header, self._alarms.now)
        reception = None if payload is None else self._read_payload(header, payload)
        if reception is None or reception.is_lost:
            self._joiner.miss()
        return reception

    def take_pieces(self) -> list[Piece]:
        return self._joiner.take(self._alarms.now)

    def status(self) -> ReceivedWaveform:
        return ReceivedWaveform(self._joiner.samples, self._joiner.lost_samples, self._late_frames)

    def feedback(self, sounding: Sounding, mean_row: np.ndarray) -> Feedback:
        header = sounding.header
        user = self._settings.user
        return Feedback(header.station, user, header.number, sounding.row, self._acks.ack)

    def held_bytes(self, envelope: int) -> int:
        return 0

    def lost_packets(self) -> int:
        return 0

    def _read_payload(self, header: Header, payload: np.ndarray) -> Reception | None:
        settings = self._settings
        found = self._format.read(settings.user, header.number, payload, settings.viterbi)
        if found is None:
            self._acks.record(False, -math.inf)
            return None
        is_intact = False
        if found.control and self._joiner.add(found.control, found.samples):
            is_intact = True
            self._late_frames += found.control.is_late
        if found.level_jumps:
            self._note_level_jumps()
        self._acks.record(is_intact, found.sinr_db)
        return Reception(
            found.markers,
            WAVEFORM.name,
            found.sinr_db,
            is_damaged=not is_intact,
            is_lost=not is_intact,
        )

# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the payloads of a named modulation."""

import numpy as np

from ...phy.modulation import Modulation, get_modulation
from ..alarms import Alarms
from ..beacon import MODULATIONS, Header
from ..envelopes import envelope_bytes
from ..feedback import Feedback
from ..payload_receiver import PayloadReceiver, Reception, TerminalSettings
from ..tracker import Sounding
from .fixed_payload import PayloadFormat
from .packets import Unpacker
from .soft_packets import SoftUnpacker


class FixedReceiver(PayloadReceiver):
    serves_every_frame = True
    max_unserved_frames = 32

    def __init__(self, settings: TerminalSettings, alarms: Alarms) -> None:
        super().__init__(settings, alarms)
        self._expected = settings.modulation
        self._unpacker = Unpacker(settings.user)
        # By the bytes of the envelope. A signed one is not followed.
        self._soft_unpackers = {
            size: SoftUnpacker(size + settings.soft_packet_bytes)
            for size in (0, envelope_bytes(b""))
        }

    def read(self, header: Header, payload: np.ndarray | None) -> Reception | None:
        if payload is None:
            return None
        sent = get_modulation(MODULATIONS[header.modulation])
        self._follow(sent)
        layout = PayloadFormat(self._settings.beacon.payload_length, sent)
        received = layout.read(self._settings.user, header.number, payload)
        if received is None:
            return None
        reception = Reception(received.symbols, sent.name, received.sinr_db)
        if received.is_blanked:
            self._note_level_jumps()
            return reception._replace(is_lost=True)
        if not received.has_packets:
            errors = int(np.unpackbits(received.labels).sum())
            return reception._replace(bits=8 * layout.capacity, bit_errors=errors)

        lost_before = self.lost_packets()
        packets = list(self._unpacker.read(header.station, layout.content(received.labels)))
        reception = reception._replace(packets=packets)
        if self._settings.soft_packet_bytes:
            return reception._replace(soft_packets=self._soft_packets(header, layout, reception))
        if self.lost_packets() > lost_before:
            cure = 'if the SINR is too low for it, send "adaptive", which has a code'
            self._alarms.note("packets", f"packets are being lost in {sent.name}", cure)
        return reception

    def feedback(self, sounding: Sounding, mean_row: np.ndarray) -> Feedback:
        header = sounding.header
        return Feedback(header.station, self._settings.user, header.number, mean_row)

    def held_bytes(self, envelope: int) -> int:
        return self._unpacker.held_bytes(envelope)

    def lost_packets(self) -> int:
        return self._unpacker.lost()

    def _follow(self, sent: Modulation) -> None:
        if self._expected and self._expected is not sent:
            symptom = f"the base station sends {sent.name}, not {self._expected.name}"
            self._alarms.note("modulation", symptom, "following it")
            self._expected = sent

    def _soft_packets(
        self, header: Header, layout: PayloadFormat, reception: Reception
    ) -> list[np.ndarray]:
        wanted = self._settings.soft_packet_bytes
        envelope = envelope_bytes(b"") if header.has_envelopes else 0
        for length in {len(packet) - envelope for packet in reception.packets} - {wanted}:
            symptom = f"a packet has {length} bytes, but soft_packet_bytes is {wanted}"
            cure = "the port `soft` is right only if all have that length, without any key"
            self._alarms.note("soft", symptom, cure)
        bits = layout.soft_content(self._settings.user, header.number, reception.symbols)
        sealed = self._soft_unpackers[envelope].read(header.number, bits)
        return [packet[8 * envelope :] for packet in sealed]

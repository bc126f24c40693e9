# SPDX-License-Identifier: GPL-3.0-or-later
"""A terminal's reading of its payloads, with a fixed modulation and on the adaptive link."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..phy.modulation import Modulation, get_modulation
from .adaptive.arq import FRAME_OVERHEAD, Reassembler
from .adaptive.coded_payload import CodedPayload
from .adaptive.coding import SCHEMES, Decoder
from .beacon import FRAME_NUMBERS, MODULATIONS, Beacon, Header
from .envelopes import envelope_bytes
from .feedback import RECEIPT_FRAMES, Receipt
from .fixed.fixed_payload import PayloadFormat
from .fixed.packets import Unpacker
from .fixed.soft_packets import SoftUnpacker
from .status import Troubles

_LEVEL_JUMPS = (
    "level",
    "frames are lost because the signal jumps or vanishes within them",
    "set the receiver's gain by hand, with no AGC, and look for gaps, interference or fast fading",
)


class Reception(NamedTuple):
    """A payload that was meant for this user."""

    symbols: np.ndarray
    scheme: str
    sinr_db: float
    is_damaged: bool = False  # which only the adaptive link can tell
    packets: Sequence[bytes] = ()  # in their envelopes
    soft_packets: Sequence[np.ndarray] = ()
    bits: int = 0  # that were known, in a frame without packets
    bit_errors: int = 0
    is_lost: bool = False


class FixedReceiver:
    def __init__(
        self,
        user: int,
        beacon: Beacon,
        expected: Modulation | None,
        soft_packet_bytes: int,
        troubles: Troubles,
    ) -> None:
        self._user, self._length, self._expected = user, beacon.payload_length, expected
        self._soft_bytes, self._troubles = soft_packet_bytes, troubles
        self.unpacker = Unpacker(user)
        # By the bytes of the envelope, which is never signed here.
        self._soft_unpackers = {
            size: SoftUnpacker(size + soft_packet_bytes) for size in (0, envelope_bytes(b""))
        }

    def read(self, header: Header, payload: np.ndarray) -> Reception | None:
        sent, note = get_modulation(MODULATIONS[header.modulation]), self._troubles.note
        if self._expected and self._expected is not sent:
            symptom = f"the base station sends {sent.name}, not {self._expected.name}"
            note("modulation", symptom, "following it")
            self._expected = sent
        layout = PayloadFormat(self._length, sent)
        if (received := layout.read(self._user, header.number, payload)) is None:
            return None
        reception = Reception(received.symbols, sent.name, received.sinr_db)
        if received.is_blanked:
            note(*_LEVEL_JUMPS)
            return reception._replace(is_lost=True)
        if not received.has_packets:
            errors = int(np.unpackbits(received.labels).sum())
            return reception._replace(bits=8 * layout.capacity, bit_errors=errors)

        lost = self.unpacker.lost()
        packets = list(self.unpacker.read(header.station, layout.content(received.labels)))
        if not self._soft_bytes:
            if self.unpacker.lost() > lost:
                cure = 'if the SINR is too low for it, send "adaptive", which has a code'
                note("packets", f"packets are being lost in {sent.name}", cure)
            return reception._replace(packets=packets)
        envelope = envelope_bytes(b"") if header.has_envelopes else 0
        for length in {len(packet) - envelope for packet in packets} - {self._soft_bytes}:
            symptom = f"a packet has {length} bytes, but soft_packet_bytes is {self._soft_bytes}"
            note("soft", symptom, "the port `soft` is right only if all have that length")
        bits = layout.soft_content(self._user, header.number, received.symbols)
        sealed = self._soft_unpackers[envelope].read(header.number, bits)
        soft = [packet[8 * envelope :] for packet in sealed]
        return reception._replace(packets=packets, soft_packets=soft)


class AdaptiveReceiver:
    def __init__(self, user: int, beacon: Beacon, viterbi: Decoder, troubles: Troubles) -> None:
        self._user, self._viterbi, self._troubles = user, viterbi, troubles
        self._format = CodedPayload(beacon.payload_length)
        self.reassembler = Reassembler()
        self._last: Header | None = None
        self.receipt = Receipt(0, 0, math.nan)

    def read(self, header: Header, payload: np.ndarray | None) -> Reception | None:
        """Also brings `receipt` up to this frame, whose payload may have been unreadable."""
        self._advance(header)
        if payload is None:
            return None
        decoded = self._format.read(self._user, header.number, payload, self._viterbi)
        intact, frames, _ = self.receipt
        if decoded is None:
            self.receipt = Receipt(intact, frames, -math.inf)
            return None
        self.receipt = Receipt(intact | decoded.is_intact, frames, decoded.sinr_db)
        if decoded.level_jumps and not decoded.is_intact:
            self._troubles.note(*_LEVEL_JUMPS)

        scheme, content = str(SCHEMES[decoded.scheme]), decoded.content
        packets = list(self.reassembler.read(header.station, content)) if decoded.is_intact else []
        reception = Reception(
            decoded.symbols, scheme, decoded.sinr_db, not decoded.is_intact, packets
        )
        if decoded.has_packets:
            return reception
        errors = int.from_bytes(content[4:-4]).bit_count()
        return reception._replace(bits=8 * (len(content) - FRAME_OVERHEAD), bit_errors=errors)

    def _advance(self, header: Header) -> None:
        last, self._last = self._last, header
        gap = (header.number - last.number) % FRAME_NUMBERS if last else 0
        if not last or last.station != header.station or not 0 < gap < FRAME_NUMBERS // 2:
            self.receipt = Receipt(0, 1, math.nan)
        else:
            intact = (self.receipt.intact << min(gap, RECEIPT_FRAMES)) % 2**RECEIPT_FRAMES
            self.receipt = Receipt(intact, min(self.receipt.frames + gap, RECEIPT_FRAMES), math.nan)

# SPDX-License-Identifier: GPL-3.0-or-later
"""One user's terminal: from samples to feedback, packets and counts."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..phy.measurement.error_tally import ErrorTally
from ..phy.measurement.loss_counter import LossCounter
from ..phy.modulation import Modulation
from ..phy.receiver.synchronization import energy
from .adaptive.coding import Decoder
from .beacon import FRAME_NUMBERS, Beacon, Header
from .diagnosis import check_payload
from .envelopes import Opener, Packet, envelope_bytes
from .feedback import Feedback
from .receivers import AdaptiveReceiver, FixedReceiver, Reception
from .status import Counts, LinkMeter, Troubles
from .tracker import BeaconTracker, Sounding

# Beacons in a row with no frame for this user, after which something is wrong. A crowd can make an
# adaptive user wait long for its turn.
_FIXED_PATIENCE, _ADAPTIVE_PATIENCE = 32, 256


class FrameOutput(NamedTuple):
    feedback: bytes
    total_bytes: int  # of packets, up to this frame; see `Counts`
    symbols: np.ndarray | None = None
    packets: Sequence[Packet] = ()
    soft_packets: Sequence[np.ndarray] = ()


class ChannelAverage:
    """Averages soundings for as long as they differ by no more than their noise."""

    def __init__(self, beacon: Beacon) -> None:
        # Least squares errs by this much in all, against a noise variance of 1.
        self._error = beacon.num_antennas**2 / beacon.length
        self.row: np.ndarray = np.zeros(beacon.num_antennas, dtype=np.complex64)

    def add(self, row: np.ndarray) -> None:
        # The terminal's own oscillator turns each sounding by any phase.
        change = row * np.complex64(np.exp(1j * np.angle(np.vdot(row, self.row)))) - self.row
        share = 1 - self._error / max(energy(change), 1e-30)
        self.row = self.row + change * np.float32(max(share, 0.25))


class Terminal:
    def __init__(
        self,
        user: int,
        beacon: Beacon,
        modulation: Modulation | None,
        oversampling: int,
        rolloff: float,
        warn: Callable[[str], None],
        viterbi: Decoder,
        soft_packet_bytes: int = 0,
        key: bytes = b"",
        is_replay: bool = False,
    ) -> None:
        """A fixed modulation other than the given one gets a warning, and is then followed."""
        self._user, self._wants_soft = user, bool(soft_packet_bytes)
        self.troubles, self.meter = Troubles(warn), LinkMeter(beacon.frame_length)
        self._average = ChannelAverage(beacon)
        self.tracker = BeaconTracker(beacon, oversampling, rolloff, self.troubles)
        self._fixed = FixedReceiver(user, beacon, modulation, soft_packet_bytes, self.troubles)
        self._adaptive = AdaptiveReceiver(user, beacon, viterbi, self.troubles)
        self._opener = Opener(user, key, is_replay)
        self._envelope = envelope_bytes(key)
        self._delivered_bytes = 0
        self.bad_packets = 0
        self.totals, self.beacons = Counts(), 0
        self._unserved = 0  # frames in a row
        self.reset()

    def reset(self) -> None:
        self.tally = ErrorTally()
        self.frames = LossCounter(FRAME_NUMBERS)
        self._last_counted: Sounding | None = None

    def lost_frames(self) -> int:
        """Counts the missing frames and the overdue ones, or a dead link would show no loss."""
        return self.frames.lost + (self._overdue(self._last_counted) if self._last_counted else 0)

    def locked(self) -> bool:
        return self.tracker.last is not None and self._overdue(self.tracker.last) < 2

    def carrier_offset(self) -> float:
        return self.tracker.last.offset if self.tracker.last and self.locked() else math.nan

    def snr_db(self) -> float:
        row = self._average.row
        return 10 * math.log10(energy(row) / len(row)) if self.locked() and row.any() else math.nan

    def status(self) -> str:
        snr_db, offset, now = self.snr_db(), self.carrier_offset(), self.troubles.now
        parts = ["no signal" if math.isnan(snr_db) else f"{snr_db:.1f} dB, offset {offset:+.3f}"]
        parts += [f"{self.frames.received} frames, {self.lost_frames()} lost"]
        recent = self.meter.recent(now)
        # With packets about, the BER of the few other frames might flatter the link.
        if not recent.packets + recent.lost:
            parts += [f"BER {recent.bit_errors / recent.bits:.2e}" if recent.bits else "no bits"]
        if self.beacons:
            parts += [f"now {self.meter.describe(now)}"]
        return "; ".join(parts + self.troubles.current())

    def feed(self, samples: np.ndarray) -> Iterator[FrameOutput]:
        for sounding, payload in self.tracker.feed(samples):
            header = sounding.header
            if not header.is_known:
                symptom = "the base station sends a newer frame or modulation"
                self.troubles.note("version", symptom, "upgrade gr-onebit")
                continue
            self.beacons += 1
            self._average.add(sounding.row)
            feedback = Feedback(header.station, self._user, header.number, self._average.row)
            if header.is_adaptive:
                reception = self._adaptive.read(header, payload)
                # The station's predictor needs each sounding as it was.
                feedback = feedback._replace(row=sounding.row, receipt=self._adaptive.receipt)
            else:
                reception = None if payload is None else self._fixed.read(header, payload)
            packets = list(self._open(header, reception.packets)) if reception else []
            if payload is not None:
                self._count(sounding, reception, packets)
                self._look_for_trouble(sounding, payload, reception)
            report = feedback._replace(expected=self._opener.expected).pack()
            if reception is None:
                yield FrameOutput(report, self.totals.bytes)
            else:
                yield FrameOutput(
                    report, self.totals.bytes, reception.symbols, packets, reception.soft_packets
                )

    def _open(self, header: Header, sealed_packets: Sequence[bytes]) -> Iterator[Packet]:
        for sealed in sealed_packets:
            try:
                yield self._opener.open(sealed, header.has_envelopes)
            except ValueError as fault:
                self.bad_packets += 1
                cause, _, cure = str(fault).partition("; ")
                self.troubles.note(cause, f"ignored a packet from the air: {cause}", cure)

    def _count(
        self, sounding: Sounding, reception: Reception | None, packets: list[Packet]
    ) -> None:
        if reception is None:
            # The adaptive link leaves users out on purpose.
            if sounding.header.is_adaptive and self._last_counted:
                self._reach_frame(sounding)
                self.frames.restart(sounding.header.number + 1)
            return
        self._reach_frame(sounding)
        if reception.is_lost:
            self.frames.skip(1)
        else:
            self.frames.add(sounding.header.number)
        if reception.bits:
            self.tally.add(np.array([reception.bit_errors]), reception.bits)
        self._delivered_bytes += sum(len(packet.data) for packet in packets)
        if sounding.header.is_adaptive:
            held_bytes = self._adaptive.reassembler.held_bytes(self._envelope)
        else:
            held_bytes = self._fixed.unpacker.held_bytes(self._envelope)
        self.totals = Counts(
            bytes=self._delivered_bytes + held_bytes,
            packets=self.totals.packets + len(packets),
            lost=self._fixed.unpacker.lost() + self._adaptive.reassembler.lost_packets,
            damaged_frames=self.totals.damaged_frames + reception.is_damaged,
            bits=self.totals.bits + reception.bits,
            bit_errors=self.totals.bit_errors + reception.bit_errors,
            frames=self.totals.frames + 1,
        )
        self.meter.count(self.troubles.now, self.totals)
        self.meter.add_frame(self.troubles.now, reception.scheme, reception.sinr_db)

    def _reach_frame(self, sounding: Sounding) -> None:
        """Counts as lost the frames between the last one counted and this one."""
        last, self._last_counted = self._last_counted, sounding
        station, number = sounding.header[:2]
        if last is None:
            self.frames.restart(number)
        # Numbers that start again, as after a restart or in a replay, leave only the time.
        elif station != last.header.station or self.frames.is_repeat(number):
            self.frames.restart(
                number, round((sounding.time - last.time) / self.tracker.period) - 1
            )
        self.frames.skip(self.frames.gap(number))

    def _look_for_trouble(
        self, sounding: Sounding, payload: np.ndarray, reception: Reception | None
    ) -> None:
        note, adaptive = self.troubles.note, sounding.header.is_adaptive
        if adaptive and self._wants_soft:
            symptom = "the port `soft` is silent, as the adaptive link has its own code"
            note("soft", symptom, "take the packets from `data`, or send a named modulation")
        self._unserved = 0 if reception else self._unserved + 1
        if reception is None:
            was_served = not adaptive and self._last_counted
            if was_served or self._unserved >= (
                _ADAPTIVE_PATIENCE if adaptive else _FIXED_PATIENCE
            ):
                cure = "check that the base station takes its feedback, and read that one's log"
                note("unserved", f"beacons arrive without a frame for user {self._user}", cure)
            return

        check_payload(payload, sounding.noise, reception.sinr_db, self.troubles)
        symptom = f"frames in {reception.scheme} arrive damaged"
        cure = "look for interference, or shorten the feedback's delay"
        self.troubles.suspect("damaged", reception.is_damaged, symptom, cure)

    def _overdue(self, since: Sounding) -> int:
        return max(0, int((self.tracker.window.end - since.time) / self.tracker.period - 0.25))

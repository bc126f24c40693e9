# SPDX-License-Identifier: GPL-3.0-or-later
"""One user's terminal: from samples to feedback, packets and counts."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from ..phy.measurement.error_tally import ErrorTally
from ..phy.measurement.loss_counter import LossCounter
from ..phy.receiver.synchronization import energy
from .alarms import Alarms
from .beacon import FRAME_NUMBERS, Beacon, Header
from .diagnosis import check_payload
from .envelopes import Opener, Packet, envelope_bytes
from .link_meter import Counts, LinkMeter
from .payload_kinds import PAYLOAD_KINDS, WAVEFORM_PAYLOAD, PayloadKind, kind_in
from .payload_receiver import PayloadReceiver, Reception, TerminalSettings
from .status import TerminalStatus
from .tracker import BeaconTracker, Sounding
from .waveform.waveform_receiver import WaveformReceiver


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
    def __init__(self, settings: TerminalSettings, warn: Callable[[str], None]) -> None:
        beacon = settings.beacon
        self._user = settings.user
        self.alarms = Alarms(warn)
        self.meter = LinkMeter(beacon.frame_length)
        self._average = ChannelAverage(beacon)
        self.tracker = BeaconTracker(beacon, settings.oversampling, settings.rolloff, self.alarms)
        self._receivers = {kind: kind.receiver(settings, self.alarms) for kind in PAYLOAD_KINDS}
        self.waveform = cast(WaveformReceiver, self._receivers[WAVEFORM_PAYLOAD])
        self._takes_waveform = settings.takes_waveform
        self._kind: PayloadKind | None = None  # of the last frame
        self._opener = Opener(settings.user, settings.key, settings.is_replay)
        self._envelope = envelope_bytes(settings.key)
        self._delivered_bytes = 0
        self.bad_packets = 0
        self.totals = Counts()
        self.beacons = 0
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

    def status(self) -> TerminalStatus:
        return TerminalStatus(
            user=self._user,
            snr_db=self.snr_db(),
            carrier_offset=self.carrier_offset(),
            link=self.meter.status(self.alarms.now),
            beacons=self.beacons,
            frames=self.frames.received,
            lost_frames=self.lost_frames(),
            damaged_frames=self.totals.damaged_frames,
            bits=self.tally.bits,
            bit_errors=self.tally.errors,
            packets=self.totals.packets,
            lost_packets=self.totals.lost,
            bad_packets=self.bad_packets,
            waveform=self.waveform.status() if self._kind is WAVEFORM_PAYLOAD else None,
            alarms=self.alarms.active(),
        )

    def feed(self, samples: np.ndarray) -> Iterator[FrameOutput]:
        for sounding, payload in self.tracker.feed(samples):
            if kind := kind_in(sounding.header):
                self._follow(kind)
                yield self._take_frame(self._receivers[kind], sounding, payload)
            else:
                symptom = "the base station sends a newer frame or modulation"
                self.alarms.note("version", symptom, "upgrade gr-onebit")

    def _follow(self, kind: PayloadKind) -> None:
        self._kind = kind
        if kind is WAVEFORM_PAYLOAD and not self._takes_waveform:
            symptom = "the base station sends a waveform, which this terminal does not keep"
            cure = 'give the block the modulation "waveform", or the command --record-waveform'
            self.alarms.note("kind", symptom, cure)
        elif kind is not WAVEFORM_PAYLOAD and self._takes_waveform:
            symptom = "the base station sends no waveform, so this terminal gives no samples"
            cure = 'give its block the modulation "waveform", or its command --play'
            self.alarms.note("kind", symptom, cure)

    def _take_frame(
        self, receiver: PayloadReceiver, sounding: Sounding, payload: np.ndarray | None
    ) -> FrameOutput:
        self.beacons += 1
        self._average.add(sounding.row)
        reception = receiver.read(sounding.header, payload)
        packets: list[Packet] = []
        if payload is not None and reception:
            packets = list(self._open(sounding.header, reception.packets))
            self._count(receiver, sounding, reception, packets)
            self._check_reception(sounding, payload, reception)
        elif payload is not None:
            self._count_unserved(receiver, sounding)
        feedback = receiver.feedback(sounding, self._average.row)
        report = feedback._replace(expected=self._opener.expected).pack()
        if reception is None:
            return FrameOutput(report, self.totals.bytes)
        return FrameOutput(
            report, self.totals.bytes, reception.symbols, packets, reception.soft_packets
        )

    def _open(self, header: Header, sealed_packets: Sequence[bytes]) -> Iterator[Packet]:
        for sealed in sealed_packets:
            try:
                yield self._opener.open(sealed, header.has_envelopes)
            except ValueError as fault:
                self.bad_packets += 1
                cause, _, cure = str(fault).partition("; ")
                self.alarms.note(cause, f"ignored a packet from the air: {cause}", cure)

    def _count_unserved(self, receiver: PayloadReceiver, sounding: Sounding) -> None:
        """Counts a frame that had no payload for this user."""
        self._unserved += 1
        if self._last_counted and not receiver.serves_every_frame:
            self._reach_frame(sounding)
            self.frames.restart(sounding.header.number + 1)
        was_due = self._last_counted and receiver.serves_every_frame
        if was_due or self._unserved >= receiver.max_unserved_frames:
            symptom = f"beacons arrive without a frame for user {self._user}"
            cure = "check that the base station takes its feedback, and read that one's log"
            self.alarms.note("unserved", symptom, cure)

    def _count(
        self,
        receiver: PayloadReceiver,
        sounding: Sounding,
        reception: Reception,
        packets: list[Packet],
    ) -> None:
        self._unserved = 0
        self._reach_frame(sounding)
        if reception.is_lost:
            self.frames.skip(1)
        else:
            self.frames.add(sounding.header.number)
        if reception.bits:
            self.tally.add(np.array([reception.bit_errors]), reception.bits)
        self._delivered_bytes += sum(len(packet.data) for packet in packets)
        self.totals = Counts(
            bytes=self._delivered_bytes + receiver.held_bytes(self._envelope),
            packets=self.totals.packets + len(packets),
            lost=sum(each.lost_packets() for each in self._receivers.values()),
            damaged_frames=self.totals.damaged_frames + reception.is_damaged,
            bits=self.totals.bits + reception.bits,
            bit_errors=self.totals.bit_errors + reception.bit_errors,
            frames=self.totals.frames + 1,
        )
        self.meter.count(self.alarms.now, self.totals)
        self.meter.add_frame(self.alarms.now, reception.scheme, reception.sinr_db)

    def _reach_frame(self, sounding: Sounding) -> None:
        """Counts as lost the frames between the last one counted and this one."""
        last = self._last_counted
        self._last_counted = sounding
        station, number = sounding.header[:2]
        if last is None:
            self.frames.restart(number)
        # Numbers that start again, as after a restart or in a replay, leave only the time.
        elif station != last.header.station or self.frames.is_repeat(number):
            self.frames.restart(
                number, round((sounding.time - last.time) / self.tracker.period) - 1
            )
        self.frames.skip(self.frames.gap(number))

    def _check_reception(
        self, sounding: Sounding, payload: np.ndarray, reception: Reception
    ) -> None:
        check_payload(payload, sounding.noise, reception.sinr_db, self.alarms)
        symptom = f"frames in {reception.scheme} arrive damaged"
        cure = "look for interference, or shorten the feedback's delay"
        self.alarms.suspect("damaged", reception.is_damaged, symptom, cure)

    def _overdue(self, since: Sounding) -> int:
        return max(0, int((self.tracker.window.end - since.time) / self.tracker.period - 0.25))

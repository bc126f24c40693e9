# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the beacons in a stream of samples, and measures all that they tell."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..phy.receiver.synchronization import (
    DETECTION_SCORE,
    MAX_CLOCK_OFFSET,
    MatchedFilter,
    SampleWindow,
    energy,
    peak_between,
)
from .alarms import Alarms
from .beacon import FRAME_NUMBERS, Beacon, Header
from .diagnosis import check_echoes, check_front_end, explain_missing_beacons

# A search's score that noise never reaches.
_CERTAIN_SCORE = 25
# In symbols: a beacon that is further from where it was due has lost or gained samples.
_TIMING_TOLERANCE = 0.15
_CHECK_INTERVAL = 16  # frames from one examination of the samples to the next
_MISSING_BEACONS = 8  # in a row, before a cause is looked for
_IMPULSE_OVER_RMS = 10


@dataclass(frozen=True)
class Sounding:
    header: Header
    time: float  # of the beacon's first symbol, in samples
    offset: float  # of the carrier, in symbol rates
    row: np.ndarray  # the channel, against a noise variance of 1
    noise: float  # that variance, on the scale of the payload before the beacon
    residual: np.ndarray  # of the beacon's symbols, once the direct path is taken out


def _blank_impulses(stretch: np.ndarray) -> None:
    """Zeroes the samples that no signal or noise would reach. The stretch's peak is near 1."""
    limit = _IMPULSE_OVER_RMS * (energy(stretch) / len(stretch)) ** 0.5
    if limit < 1:
        stretch[np.abs(stretch) > limit] = 0


class BeaconTracker:
    def __init__(self, beacon: Beacon, oversampling: int, rolloff: float, alarms: Alarms) -> None:
        """Takes `alarms`, whose clock it advances by one for each frame's length heard."""
        self._beacon = beacon
        self._filter = MatchedFilter(oversampling, rolloff)
        self._alarms = alarms
        self._mirrored = False
        self._step = self._filter.oversampling
        self.window = SampleWindow(self._step)
        self.nominal_period = beacon.frame_length * self._step
        self.period = float(self.nominal_period)
        self._due = self.period
        # In samples: how long after it was due a beacon can come, on any clock that is followed.
        self._lateness = max(2 * self._step, 2 * MAX_CLOCK_OFFSET * self.nominal_period)
        self._slack = int(self._lateness) + 2 * self._step + self._filter.reach
        self.last: Sounding | None = None
        self._missing = 0  # beacons in a row
        self._unreadable = 0  # those of them that were surely there, with no valid header
        self._interval = 0.0  # between the last two beacons
        self._ramp = np.arange(beacon.length, dtype=np.float32)

    def samples_needed(self) -> int:
        """Returns how many more samples complete the next frame. Fewer are only stored."""
        return int(self._due) + self._beacon.length * self._step + self._slack - self.window.end

    def feed(self, samples: np.ndarray) -> Iterator[tuple[Sounding, np.ndarray | None]]:
        """Yields each beacon, with the payload before it if no samples were lost since then."""
        bad_samples = self.window.bad_samples
        self.window.append(samples)
        if self.window.bad_samples > bad_samples:
            cure = "they are taken as 0; check the samples' format and the blocks before this one"
            self._alarms.note("nan", "some samples are NaN or infinite", cure)
        while self.samples_needed() <= 0:
            origin = int(self._due - self.period) - self._slack
            stretch = self.window.take(origin, self.window.end + self.samples_needed())
            self._alarms.now += 1
            _blank_impulses(stretch)
            if self._mirrored:
                np.conjugate(stretch, out=stretch)
            found = self.last and self._measure(stretch, origin, self._due, self.last.offset)
            found = (
                found or self._acquire(stretch, origin) or self._acquire_mirrored(stretch, origin)
            )
            self._examine(stretch, origin, found)
            if found:
                period = self.period
                payload = None
                if self._follows(found):
                    # The time was fitted to the beacon's middle, on the clock as it was.
                    middle = self._beacon.length / 2 / self._beacon.frame_length
                    found = replace(found, time=found.time - middle * (self.period - period))
                    payload = self._payload(stretch, origin, found)
                self.last = found
                self._due = found.time
                yield found, payload
            self._due += self.period

    def _acquire(self, stretch: np.ndarray, origin: int) -> Sounding | None:
        """Searches from just after the last beacon to just after where this one was due."""
        first = self._due - self.period + self._lateness - origin
        start, score = self._filter.search(stretch, first, self.period, self._beacon.ratios)
        if score < DETECTION_SCORE:
            return None
        offset = 0.0
        # The second time, the filter is centred on the signal.
        for _ in range(2):
            offset += self._beacon.carrier_offset(self._symbols(stretch, start, offset))
        found = self._measure(stretch, origin, origin + start, offset)
        self._unreadable += score > _CERTAIN_SCORE
        return found

    def _acquire_mirrored(self, stretch: np.ndarray, origin: int) -> Sounding | None:
        """Tries the other sense of the spectrum, and leaves the stretch in it if that is right."""
        found = self._acquire(stretch.conj(), origin)
        if found:
            np.conjugate(stretch, out=stretch)
            self._mirrored = not self._mirrored
            if self._mirrored:
                symptom = "I and Q are swapped, which mirrors the spectrum"
                self._alarms.note("mirrored", symptom, "following it")
        return found

    def _examine(self, stretch: np.ndarray, origin: int, found: Sounding | None) -> None:
        alarms = self._alarms
        if found:
            self._missing = 0
            self._unreadable = 0
            if alarms.now % _CHECK_INTERVAL == _MISSING_BEACONS:
                beacon = stretch[int(found.time) - origin :][: self._beacon.length * self._step]
                if not check_front_end(stretch, beacon, self._step, alarms):
                    check_echoes(self._beacon, found.header, found.row, found.residual, alarms)
            return
        self._missing += 1
        if self.last and self._missing == 1:
            cure = "the signal is weak, blocked or interfered with, or samples are lost"
            alarms.note("missing", "beacons are missing, and their frames with them", cure)
        if self._unreadable >= _MISSING_BEACONS:
            cure = (
                "give the terminal the base station's num_antennas, "
                f"which may not be {self._beacon.num_antennas}, or improve the signal"
            )
            alarms.note("unreadable", "beacons are heard but cannot be read", cure)
        if self._missing % _CHECK_INTERVAL == _MISSING_BEACONS + 2:
            explain_missing_beacons(stretch, self._step, alarms)

    def _measure(
        self, stretch: np.ndarray, origin: int, time: float, offset: float
    ) -> Sounding | None:
        beacon = self._beacon
        received = self._symbols(stretch, time - origin, offset)
        header = beacon.read_header(received, self._expected(time))
        if header is None:
            return None
        unturned = beacon.modulation(header).conj()
        received *= unturned
        row = beacon.estimate(received)

        spacing = self._step / 4
        # A long frame on a clock that is still unknown puts the beacon too far off for one step.
        for _ in range(3):
            early, late = (
                beacon.estimate(self._symbols(stretch, time - origin + shift, offset) * unturned)
                for shift in (-spacing, spacing)
            )
            move = peak_between(*map(energy, (early, row, late)))
            time += spacing * move
            if abs(move) < 0.75:
                break
            received = self._symbols(stretch, time - origin, offset) * unturned
            row = beacon.estimate(received)
        offset += self._residual_offset(received, beacon.response(row))

        received = self._symbols(stretch, time - origin, offset) * unturned
        row = beacon.estimate(received)
        response = beacon.response(row)
        residual = received - response
        noise = energy(residual) / (beacon.length - beacon.num_antennas)
        # A header can pass its CRC by chance, but noise then explains the beacon as well.
        if not energy(response) > (1.5 * beacon.num_antennas + 40) * noise > 0:
            return None
        return Sounding(header, time, offset, row / np.float32(np.sqrt(noise)), noise, residual)

    def _expected(self, time: float) -> Header | None:
        if self.last is None:
            return None
        number = self.last.header.number + round((time - self.last.time) / self.period)
        return self.last.header._replace(number=number % FRAME_NUMBERS)

    def _symbols(self, stretch: np.ndarray, start: float, offset: float) -> np.ndarray:
        step = self.period / self._beacon.frame_length
        return self._filter.symbols(stretch, start, step, self._beacon.length, offset)

    def _residual_offset(self, received: np.ndarray, response: np.ndarray) -> float:
        """Returns the remaining carrier offset: the phase's slope, by weighted least squares."""
        weights = np.abs(response) ** 2 + np.float32(1e-30)
        ramp = self._ramp - self._ramp.dot(weights) / weights.sum()
        slope = ramp.dot((received * response.conj()).imag) / (ramp * ramp).dot(weights)
        return float(slope) / (2 * np.pi)

    def _follows(self, found: Sounding) -> bool:
        """Whether a beacon came exactly one frame after the last. If so, updates the clock."""
        if self.last is None:
            return False
        interval = found.time - self.last.time
        earlier = self._interval
        in_sequence = found.header.frames_since(self.last.header) == 1
        if in_sequence and abs(interval / self.nominal_period - 1) <= MAX_CLOCK_OFFSET:
            self._interval = interval
            tolerance = _TIMING_TOLERANCE * self._step
            if abs(interval - self.period) < tolerance:
                self.period += (interval - self.period) / 4
                return True
            if abs(interval - earlier) < tolerance:
                self.period = interval
                return True
            if not earlier:  # The clock is still unknown.
                return False
        self._explain_gap(self.last, found)
        return False

    def _explain_gap(self, last: Sounding, found: Sounding) -> None:
        frames = found.header.frames_since(last.header)
        surplus = found.time - last.time - frames * self.period
        if found.header.station != last.header.station:
            cure = "it was restarted, or two share this frequency"
            self._alarms.note("station", "the beacons are now another base station's", cure)
        elif not frames:
            cure = "the receiver repeats samples, or a recording has started again"
            self._alarms.note("repeat", "the frames' numbers went back", cure)
        elif frames == 1 or abs(surplus) > MAX_CLOCK_OFFSET * frames * self.period:
            symptom = (
                f"frames are lost as beacons come {surplus:+.1f} samples from where they are due"
            )
            cure = (
                "a radio drops samples: lower the symbol rate, or free the host. If it is the same "
                f"in every frame, a sample rate is off by {abs(surplus) / frames / self.period:.2%}"
            )
            self._alarms.note("slip", symptom, cure)

    def _payload(self, stretch: np.ndarray, origin: int, found: Sounding) -> np.ndarray:
        step = self._interval / self._beacon.frame_length
        count = self._beacon.payload_length
        return self._filter.symbols(
            stretch, found.time - origin - count * step, step, count, found.offset
        )

# SPDX-License-Identifier: GPL-3.0-or-later
"""The base station of a waveform, which cuts the users' streams into payloads."""

import collections
import math
from collections.abc import Callable

import numpy as np

from ..._support import checks
from ..._support.random import complex_normal
from ...phy.modulation import WAVEFORM
from ..alarms import listed
from ..beacon import FULL_PAYLOAD, SHORT_PAYLOAD, WAVEFORM_VERSION, Beacon, Header
from ..feedback import Feedback
from ..link_meter import LinkStatus
from ..prediction import ChannelPredictor
from ..station import Queues, Station, StationPrecoder, StationSettings
from ..status import SentWaveform
from .control import POSITIONS, Control, distortion_code, level_code
from .waveform_payload import WaveformPayload
from .waveform_precoding import WaveformPrecoding

# That each terminal acknowledges before the stream begins. A moving channel is predicted by then.
_OPENING_FRAMES = 8
# After the stream's end, so that its last samples pass all buffers and are acknowledged.
_CLOSING_FRAMES = 8
# After so many frames without any feedback, it says what it waits for.
_QUIET_FRAMES = 100


class UserStream:
    def __init__(self, beacon: Beacon) -> None:
        self.predictor = ChannelPredictor(beacon)
        self.is_ready = False
        self.unanswered: collections.deque[int] = collections.deque()  # frames with samples
        self.lost_frames = 0
        self.absent_frames = 0


class WaveformStation(Station):
    """Takes samples once the terminals are there, and from then on whether they are or not."""

    has_acks = True

    def __init__(self, settings: StationSettings, warn: Callable[[str], None]) -> None:
        super().__init__(settings, warn)
        num_antennas = self._beacon.num_antennas
        if settings.num_users > num_antennas:
            allowed = f"at most num_antennas ({num_antennas}) for a waveform"
            checks.refuse("num_users", settings.num_users, allowed)
        self._format = WaveformPayload(self._beacon.payload_length)
        self.capacity = self._format.capacity
        self._streams = [UserStream(self._beacon) for _ in range(settings.num_users)]
        self._samples = np.zeros((settings.num_users, 0), dtype=np.complex64)  # for the next frame
        self._position = 0
        self._is_late = False
        self._late_frames = 0
        self._rng = np.random.default_rng(0)
        self.forget_channels()

    def set_precoder(self, precoder: StationPrecoder) -> None:
        num_antennas = self._beacon.num_antennas
        self._precoding = WaveformPrecoding(precoder, len(self._streams), num_antennas)

    def forget_channels(self) -> None:
        super().forget_channels()
        for stream in self._streams:
            stream.is_ready = False
        self._started = self.frames
        self._first_heard = math.inf  # the frame in which the first feedback came
        self._has_begun = False
        self._frames_after_end = 0

    def load(self, samples: np.ndarray, is_all: bool) -> int:
        """Takes the next frame's part of the waiting (T, K) samples, and returns its length.

        `is_all` says that no more will come. Call it once before each frame.
        """
        self._has_begun = self._has_begun or self._may_begin()
        count = min(len(samples), self.capacity) if self._has_begun else 0
        self._position += self._samples.shape[1]
        self._samples = self._finite(samples[:count].T.copy())
        self._frames_after_end += is_all and not len(samples)
        is_flowing = self._has_begun and self._position > 0 and not is_all
        self._is_late = is_flowing and count < self.capacity
        self._late_frames += self._is_late
        return count

    @property
    def has_ended(self) -> bool:
        return self._frames_after_end >= _CLOSING_FRAMES

    def sent_packets(self, user: int) -> int:
        return 0

    def lost_packets(self, user: int) -> float:
        return 0

    def link_status(self, user: int) -> LinkStatus:
        return super().link_status(user)._replace(goodput=math.nan)

    def sent_waveform(self, user: int) -> SentWaveform:
        stream = self._streams[user]
        return SentWaveform(
            samples=self._position + self._samples.shape[1],
            late_frames=self._late_frames,
            lost_frames=stream.lost_frames,
            absent_frames=stream.absent_frames,
        )

    def _may_begin(self) -> bool:
        if all(stream.is_ready for stream in self._streams):
            return True
        if self._first_heard == math.inf and self.frames >= self._started + _QUIET_FRAMES:
            symptom = "the waveform waits, as no terminal has answered"
            self.alarms.note("waiting", symptom, "start one, or check its signal and its feedback")
        return self.frames >= self._first_heard + self._max_age

    def _finite(self, samples: np.ndarray) -> np.ndarray:
        is_bad = ~np.isfinite(samples)
        if is_bad.any():
            symptom = "some of the waveform's samples are NaN or infinite"
            self.alarms.note("nan", symptom, "they are sent as 0; check the blocks before this one")
            samples[is_bad] = 0
        return samples

    def _header(self, number: int) -> Header:
        is_full = self._samples.shape[1] == self.capacity
        code = FULL_PAYLOAD if is_full else SHORT_PAYLOAD
        return Header(self.identity, number, code, WAVEFORM_VERSION)

    def _estimate(self, user: int) -> np.ndarray:
        return self._streams[user].predictor.predict(self._age(user)).row

    def _learn(self, feedback: Feedback, frame: int) -> None:
        user = feedback.user
        stream = self._streams[user]
        ack = feedback.ack
        assert ack is not None
        stream.predictor.add(feedback.row, frame - self._sounded[user])
        stream.is_ready |= ack.bitmap.bit_count() >= _OPENING_FRAMES
        self._first_heard = min(self._first_heard, self.frames)
        if math.isfinite(ack.sinr_db):
            self.meters[user].add_frame(self.frames, WAVEFORM.name, ack.sinr_db)
        while stream.unanswered and stream.unanswered[0] <= frame:
            is_lost = not ack.bitmap >> frame - stream.unanswered.popleft() & 1
            stream.lost_frames += is_lost
            symptom = f"user {user} loses its frames"
            cure = "raise the gain, or serve fewer users, or some that are less alike"
            self.alarms.suspect(symptom, is_lost, symptom, cure)

    def _payload(self, number: int, queues: Queues) -> np.ndarray | None:
        present = self.served()
        self._keep_accounts(present, queues)
        if not present:
            return None
        precoding = self._precoding  # Another thread may replace it.
        symbols = np.array([self._symbols(user, number, precoding) for user in present])
        for user in present:
            self.ages[user].add(self._age(user))
        channels = [self._streams[user].predictor.predict(self._age(user)) for user in present]
        return precoding.precode(present, channels, symbols, self._format.is_marker)

    def _symbols(self, user: int, number: int, precoding: WaveformPrecoding) -> np.ndarray:
        own = self._samples[user].astype(complex)  # whose squares cannot overflow
        power = np.square(own.view(float)).sum() / self.capacity
        ratio = precoding.gain_ratios[user]
        control = Control(
            position=self._position % POSITIONS,
            length=len(own),
            is_late=self._is_late,
            level=level_code(power / ratio**2),
            distortion=distortion_code(precoding.excess_distortions[user]),
        )
        if power:
            samples = np.zeros(self.capacity, dtype=np.complex64)
            samples[: len(own)] = own / (control.amplitude * ratio)
        else:
            # Noise stands in for silence, so that the load stays the same when a burst begins.
            samples = complex_normal(self._rng, (self.capacity,))
        return self._format.build(user, number, control, samples)

    def _keep_accounts(self, present: list[int], queues: Queues) -> None:
        has_samples = bool(self._samples.size)
        for user, stream in enumerate(self._streams):
            if user not in present:
                stream.lost_frames += len(stream.unanswered)
                stream.unanswered.clear()
                stream.absent_frames += has_samples
            elif has_samples:
                stream.unanswered.append(self.frames)
        absent = [user for user in range(len(self._streams)) if user not in present]
        if absent and has_samples:
            symptom = f"user {listed(absent)} is absent, and misses its samples"
            self.alarms.note("absent", symptom, "check its terminal, its signal and its feedback")
        symptom = "the source is late, so frames are not full"
        cure = "no sample is lost; for a steady stream, give 3 for every 4 symbols"
        self.alarms.suspect("late", self._is_late, symptom, cure)
        if any(queues.backlogs(0)):
            symptom = "packets wait, but a waveform's frames carry none"
            self.alarms.note("packets", symptom, 'for packets, use the modulation "adaptive"')

# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of every station: it takes feedback, and ends each payload with a beacon."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

import numpy as np

from .. import _native
from ..phy.batch import SignalFormat
from ..phy.modulation import Modulation
from ..precoders.base import Precoder
from ..precoders.registry import make_solver
from ..precoders.shared_options import SharedOptions
from .alarms import Alarms
from .beacon import FRAME_NUMBERS, Beacon, Header
from .envelopes import Sealer, envelope_bytes
from .feedback import Feedback
from .link_meter import LinkMeter, LinkStatus
from .status import SentWaveform, StationStatus, UserStatus


@dataclass(frozen=True)
class StationPrecoder:
    """A precoder with its options, from which a station makes a solver for each signal."""

    precoder: Precoder
    shared: SharedOptions
    num_threads: int = 0
    spare_gil: bool = False

    def solver(self, modulation: Modulation, num_antennas: int) -> _native.Solver:
        shared = self.shared
        if modulation.is_waveform:  # A station sets each user's level itself.
            shared = replace(shared, signal_power=1)
        signal = SignalFormat(modulation)
        return make_solver(
            self.precoder, signal, num_antennas, self.num_threads, shared, self.spare_gil
        )


@dataclass(frozen=True)
class StationSettings:
    num_users: int
    beacon: Beacon
    modulation: Modulation | None  # a named one, where the kind of payload has it
    identity: int  # tells this run from any other
    max_age: int
    key: bytes = b""


class Queues(Protocol):
    """The users' waiting packets."""

    def pop(self, user: int, /) -> tuple[int, bytes]:
        """Returns the next packet's label and its bytes, which are none if nothing waits."""

    def backlogs(self, overhead: int, /) -> list[int]: ...
    def waiting(self, user: int, /) -> int: ...

    def dropped(self, user: int, /) -> int: ...


@dataclass
class EstimateAges:
    """The ages of a user's estimates, in frames: from the measured beacon to a payload's end."""

    latest: int = 0
    oldest: int = 0
    total: int = 0
    frames: int = 0

    def add(self, age: int) -> None:
        self.latest = age
        self.oldest = max(self.oldest, age)
        self.total += age
        self.frames += 1


class Station:
    """The interface through which a base station sends one kind of payload."""

    has_acks: ClassVar[bool]  # Its terminals acknowledge their frames.

    def __init__(self, settings: StationSettings, warn: Callable[[str], None]) -> None:
        users = range(settings.num_users)
        self._sealers = [Sealer(user, settings.key) for user in users]
        self._envelope = envelope_bytes(settings.key)
        self._beacon = settings.beacon
        self._max_age = settings.max_age
        self.identity = settings.identity
        self._sounded = [-math.inf for _ in users]  # the frame of each user's last sounding
        self.ages = [EstimateAges() for _ in users]
        self.meters = [LinkMeter(self._beacon.frame_length) for _ in users]
        self.alarms = Alarms(warn)
        self.frames = 0  # it does not wrap

    def set_precoder(self, precoder: StationPrecoder) -> None:
        raise NotImplementedError

    def sent_packets(self, user: int) -> int:
        raise NotImplementedError

    def lost_packets(self, user: int) -> float:
        raise NotImplementedError

    def sent_waveform(self, user: int) -> SentWaveform | None:
        return None

    def link_status(self, user: int) -> LinkStatus:
        link = self.meters[user].status(self.frames)
        return link if self.has_acks else link._replace(goodput=math.nan)

    def status(self, queues: Queues) -> StationStatus:
        present = set(self.served())
        users = tuple(
            UserStatus(
                user=user,
                present=user in present,
                link=self.link_status(user),
                sent_packets=self.sent_packets(user),
                lost_packets=self.lost_packets(user),
                dropped_packets=queues.dropped(user),
                queued_packets=queues.waiting(user),
                waveform=self.sent_waveform(user),
            )
            for user in range(len(self.meters))
        )
        return StationStatus(
            users=users, has_acks=self.has_acks, frames=self.frames, alarms=self.alarms.active()
        )

    def served(self) -> list[int]:
        oldest = self.frames - self._max_age
        return [user for user, frame in enumerate(self._sounded) if frame >= oldest]

    def estimates(self) -> np.ndarray:
        """Returns the (K, Nt) channel for the next payload, with zeros for the absent users."""
        channel = np.zeros((len(self._sounded), self._beacon.num_antennas), dtype=np.complex64)
        for user in self.served():
            channel[user] = self._estimate(user)
        return channel

    def forget_channels(self) -> None:
        self._sounded = [-math.inf for _ in self._sounded]

    def accept(self, octets: bytes) -> None:
        """Takes feedback for the frames to come. Raises ValueError with the reason if it cannot."""
        feedback = Feedback.unpack(octets)
        station, user, number, row, ack, expected = feedback
        num_users = len(self._sounded)
        num_antennas = self._beacon.num_antennas
        age = (self.frames - number) % FRAME_NUMBERS
        if station != self.identity:
            raise ValueError("it answers another base station, or an earlier run of this one")
        if (ack is not None) != self.has_acks:
            raise ValueError("its format is that for another kind of frame")
        if len(row) != num_antennas:
            raise ValueError(
                f"user {user}'s terminal has num_antennas={len(row)}, "
                f"but the base station has {num_antennas}; make them equal"
            )
        if user >= num_users:
            raise ValueError(
                f"it is from user {user}, but the base station has users 0 to {num_users - 1}"
            )
        if not 1 <= age <= self._max_age:
            raise ValueError(
                f"user {user}'s is {age} frames old; shorten the buffers on its way, "
                f"or raise max_age from {self._max_age}"
            )
        if self.frames - age <= self._sounded[user]:
            raise ValueError(
                f"user {user} has already reported that frame; give each terminal its own user"
            )
        self._learn(feedback, self.frames - age)
        self._sounded[user] = self.frames - age
        if expected is not None:
            self._sealers[user].follow(expected)

    def next_frame(self, queues: Queues) -> list[np.ndarray]:
        """Returns the payload and the beacon, as (symbols, Nt) values +-1+-j."""
        self.alarms.now = self.frames
        number = self.frames % FRAME_NUMBERS
        signs = self._payload(number, queues)
        if signs is None:
            signs = self._beacon.filler(number)
        self.frames += 1
        return [signs, self._beacon.signs(self._header(number))]

    def _next_packet(self, queues: Queues, user: int) -> bytes:
        """Returns a user's next packet in its envelope, or no bytes."""
        label, data = queues.pop(user)
        return self._sealers[user].seal(label, data) if data else b""

    def _age(self, user: int) -> int:
        return self.frames - int(self._sounded[user])

    def _header(self, number: int) -> Header:
        raise NotImplementedError

    def _estimate(self, user: int) -> np.ndarray:
        raise NotImplementedError

    def _learn(self, feedback: Feedback, frame: int) -> None:
        """Takes valid feedback about a frame whose number does not wrap."""
        raise NotImplementedError

    def _payload(self, number: int, queues: Queues) -> np.ndarray | None:
        """Returns the signs of the next payload, or None if nobody can be served."""
        raise NotImplementedError

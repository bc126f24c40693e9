# SPDX-License-Identifier: GPL-3.0-or-later
"""The base station, a frame at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import _native
from ..phy.modulation import Modulation
from .beacon import FRAME_NUMBERS, MODULATIONS, Beacon, Header
from .feedback import Feedback
from .packets import Packer
from .payload import PayloadFormat


@dataclass
class EstimateAges:
    """The ages of a user's estimates, in frames: from the measured beacon to a payload's end."""

    latest: int = 0
    oldest: int = 0
    total: int = 0
    frames: int = 0

    def add(self, age: int) -> None:
        self.latest, self.oldest = age, max(self.oldest, age)
        self.total, self.frames = self.total + age, self.frames + 1


class Station:
    def __init__(
        self, num_users: int, beacon: Beacon, modulation: Modulation, identity: int, max_age: int
    ) -> None:
        self._beacon, self.identity, self._max_age = beacon, identity, max_age
        self._payload = PayloadFormat(beacon.payload_length, modulation)
        self._modulation_number = {name: key for key, name in MODULATIONS.items()}[modulation.name]
        self._link = _native.LinkFormat(
            num_users, beacon.num_antennas, modulation.order, modulation.is_qam
        )
        self._channel = np.zeros((num_users, beacon.num_antennas), dtype=np.complex64)
        self._sounded = np.full(num_users, -np.inf)  # the frame of each row
        self.packers = [Packer(user) for user in range(num_users)]
        self.ages = [EstimateAges() for _ in range(num_users)]
        self.frames = 0  # it does not wrap

    def served(self) -> list[int]:
        return np.flatnonzero(self.frames - self._sounded <= self._max_age).tolist()

    def forget_channels(self) -> None:
        self._sounded[:] = -np.inf

    def accept(self, octets: bytes) -> None:
        """Takes feedback for the frames to come. Raises ValueError with the reason if it cannot."""
        station, user, number, row = Feedback.unpack(octets)
        num_users, num_antennas = self._channel.shape
        age = (self.frames - number) % FRAME_NUMBERS
        if station != self.identity:
            raise ValueError("it answers another base station, or an earlier run of this one")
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
        self._channel[user], self._sounded[user] = row, self.frames - age

    def next_frame(self, solver: _native.Solver, next_packet: Callable[[int], bytes]) -> np.ndarray:
        """Returns (frame_length, Nt) values +-1+-j. `next_packet(user)` may give no bytes."""
        number, payload = self.frames % FRAME_NUMBERS, self._payload
        symbols = np.zeros((self._beacon.payload_length, len(self._channel)), dtype=np.complex64)
        served = self.served()
        for user in served:
            content = self.packers[user].fill(payload.capacity, next_packet)
            symbols[:, user] = payload.build(user, number, content)
            self.ages[user].add(self.frames - int(self._sounded[user]))
        if served:
            signs = solver.solve(self._link, self._channel[None], symbols[None])[0]
        else:
            signs = self._beacon.filler(number)
        self.frames += 1
        header = Header(self.identity, number, self._modulation_number)
        return np.concatenate([signs, self._beacon.signs(header)])

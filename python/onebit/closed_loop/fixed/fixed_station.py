# SPDX-License-Identifier: GPL-3.0-or-later
"""The base station of a named modulation, which serves every user in every frame, uncoded."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._support.random import complex_normal
from ...phy.batch import SignalFormat
from ...phy.receiver.soft import fit_gain
from ...phy.transmission import propagate
from ...phy.transmitter.dac import unit_power
from ..alarms import listed
from ..beacon import FIXED_VERSION, MODULATIONS, Header
from ..feedback import Feedback
from ..link_meter import Counts
from ..station import Queues, Station, StationPrecoder, StationSettings
from .fixed_payload import PayloadFormat
from .packets import Packer

# Its terminals report no losses, so it tries some vectors on the estimates: in one frame of so
# many, and whenever the users change.
_TRIAL_INTERVAL = 32
_TRIAL_VECTORS = 512
_HOPELESS_ERROR_RATE = 0.02  # of symbols


class FixedStation(Station):
    has_acks = False

    def __init__(self, settings: StationSettings, warn: Callable[[str], None]) -> None:
        super().__init__(settings, warn)
        num_users = settings.num_users
        beacon = settings.beacon
        modulation = settings.modulation
        assert modulation is not None
        self._code = {name: code for code, name in MODULATIONS.items()}[modulation.name]
        self._modulation = modulation
        self._format = PayloadFormat(beacon.payload_length, modulation)
        self._link = SignalFormat(modulation).link(num_users, beacon.num_antennas)
        self._channel = np.zeros((num_users, beacon.num_antennas), dtype=np.complex64)
        self._packers = [Packer(user) for user in range(num_users)]
        self._last_served: list[int] = []
        self._noise = complex_normal(np.random.default_rng(0), (_TRIAL_VECTORS, 1))

    def set_precoder(self, precoder: StationPrecoder) -> None:
        self._solver = precoder.solver(self._modulation, self._beacon.num_antennas)

    def sent_packets(self, user: int) -> int:
        return self._packers[user].packets

    def lost_packets(self, user: int) -> float:
        return math.nan

    def _header(self, number: int) -> Header:
        return Header(self.identity, number, self._code, FIXED_VERSION)

    def _estimate(self, user: int) -> np.ndarray:
        return self._channel[user]

    def _learn(self, feedback: Feedback, frame: int) -> None:
        self._channel[feedback.user] = feedback.row

    def _payload(self, number: int, queues: Queues) -> np.ndarray | None:
        symbols = np.zeros((self._beacon.payload_length, len(self._channel)), dtype=np.complex64)
        served = self.served()
        on_trial = self.frames % _TRIAL_INTERVAL == 0 or served != self._last_served
        self._last_served = served
        next_packet = partial(self._next_packet, queues)
        for user in served:
            content = self._packers[user].fill(self._format.capacity, next_packet)
            symbols[:, user] = self._format.build(user, number, content)
            self.ages[user].add(self._age(user))
        for user, meter in enumerate(self.meters if on_trial else ()):
            meter.count(self.frames, Counts(dropped=queues.dropped(user)))
        if not served:
            return None
        signs = self._solver.solve(self._link, self._channel[None], symbols[None])[0]
        if on_trial:
            self._try_out(served, symbols[:_TRIAL_VECTORS, served], signs[:_TRIAL_VECTORS])
        return signs

    def _try_out(self, users: list[int], symbols: np.ndarray, signs: np.ndarray) -> None:
        modulation = self._modulation
        rows = self._channel[users]
        clean = propagate(unit_power(rows), signs)
        (gains,), (distortions,) = fit_gain(clean, symbols)
        gains = np.maximum(gains, 1e-9)
        for user, sinr in zip(users, gains**2 / (1 + distortions), strict=True):
            self.meters[user].add_frame(self.frames, modulation.name, 10 * math.log10(sinr))
        wrong = modulation.decide((clean + self._noise) / gains) != modulation.decide(symbols)
        failing = wrong.mean(axis=0) > _HOPELESS_ERROR_RATE
        if not failing.any():
            return

        # Half of a full beam's power, against the noise that would reach the nearest boundary.
        spacing = np.abs(modulation.points[1:] - modulation.points[0]).min()
        fine_alone = np.linalg.norm(rows, axis=1) ** 2 / 2 * (spacing / 2) ** 2 > 8
        if len(users) > 1 and (failing & fine_alone).any():
            symptom = f"users {listed(users)} cannot be served together in {modulation.name}"
            symptom += f", because {_obstacle(users, rows)}"
            self.alarms.note("together", symptom, 'use the modulation "adaptive", or fewer users')
        else:
            victims = listed(np.array(users)[failing].tolist())
            symptom = f"the SINR of user {victims} is too low for {modulation.name}"
            self.alarms.note("weak", symptom, 'use the modulation "adaptive", or a lower one')


def _obstacle(users: list[int], rows: np.ndarray) -> str:
    norms = np.linalg.norm(rows, axis=1)
    spread_db = 20 * math.log10(norms.max() / norms.min())
    if spread_db > 10:
        weakest = users[norms.argmin()]
        strongest = users[norms.argmax()]
        return f"user {weakest} is {spread_db:.0f} dB weaker than user {strongest}"
    likeness = np.triu(np.abs(rows @ rows.conj().T) / np.outer(norms, norms), 1)
    if likeness.max() > 0.9:
        first, second = divmod(int(likeness.argmax()), len(users))
        return f"users {users[first]} and {users[second]} have nearly the same channel"
    return f"they are too many or too alike for {rows.shape[1]} antennas"

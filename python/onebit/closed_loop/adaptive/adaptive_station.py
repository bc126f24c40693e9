# SPDX-License-Identifier: GPL-3.0-or-later
"""The base station of the adaptive link, a frame at a time."""

import collections
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..beacon import ADAPTIVE_VERSION, Beacon, Header
from ..feedback import Feedback
from ..station import Queues, Station, StationPrecoder
from ..status import Counts
from .arq import FRAGMENT_OVERHEAD, FRAME_OVERHEAD, Sender, Shipment
from .coded_payload import CodedPayload
from .coding import SCHEMES
from .precoding import AdaptivePrecoding, Demand
from .prediction import ChannelPredictor, Prediction
from .rate_control import RateControl

# In frames: the time over which the users' shares even out.
_FAIRNESS_FRAMES = 32
# One frame in so many is open to the users with nothing to send, so that their links stay known.
_PROBE_INTERVAL = 64
# In frames: how long a user must seem out of reach for that to be said.
_PATIENCE = 32
# A terminal finds no pilots below about this SINR.
_UNDETECTABLE_DB = -2.0


class SentFrame(NamedTuple):
    frame: int
    scheme: int
    expected_db: float  # the SINR of the plan, without the rate control's bias
    surplus_db: float  # beyond what the scheme and the rate control asked for
    shipment: Shipment


class UserLink:
    def __init__(self, user: int, beacon: Beacon, envelope: int) -> None:
        self.predictor = ChannelPredictor(beacon)
        self.control = RateControl()
        self.sender = Sender(user, envelope)
        self.throughput = 0.0  # in bytes a frame
        self.answered_frames = 0
        self.damaged_frames = 0
        self.out_of_reach = 0  # frames, less those within reach since
        self.unanswered: collections.deque[SentFrame] = collections.deque()

    def demand(self, channel: Prediction, backlog: float) -> Demand:
        return Demand(
            noise=(1 + channel.leakage) / channel.snr,
            margin=10 ** (self.control.total_db() / 10),
            weight=1 / (self.throughput + 1e-3),  # which is proportional fairness
            backlog=backlog,
        )


class AdaptiveStation(Station):
    def __init__(
        self,
        num_users: int,
        beacon: Beacon,
        identity: int,
        max_age: int,
        warn: Callable[[str], None],
        key: bytes = b"",
    ) -> None:
        header = Header(identity, 0, 0, ADAPTIVE_VERSION)
        super().__init__(num_users, beacon, header, max_age, warn, key)
        self._format = CodedPayload(beacon.payload_length)
        self._links = [UserLink(user, beacon, self._envelope) for user in range(num_users)]

    def set_precoder(self, precoder: StationPrecoder) -> None:
        room = [size - FRAME_OVERHEAD - FRAGMENT_OVERHEAD for size in self._format.capacities]
        self._precoding = AdaptivePrecoding(
            precoder, len(self._links), self._beacon.num_antennas, room
        )

    def sent_packets(self, user: int) -> int:
        return self._links[user].sender.packets

    def lost_packets(self, user: int) -> float:
        return self._links[user].sender.lost_packets

    def _learn(self, feedback: Feedback, frame: int) -> None:
        user, link, receipt = feedback.user, self._links[feedback.user], feedback.receipt
        assert receipt is not None
        link.predictor.add(feedback.row, frame - self._sounded[user])
        while link.unanswered and (sent := link.unanswered[0]).frame <= frame:
            link.unanswered.popleft()
            link.answered_frames += 1
            intact = bool(receipt.intact >> frame - sent.frame & 1)
            if frame - sent.frame >= receipt.frames:
                # It may have been delivered, by a terminal that has been restarted since.
                link.sender.give_up(sent.shipment)
            elif intact:
                link.sender.confirm(sent.shipment)
            else:
                link.sender.repeat(sent.shipment)
                link.damaged_frames += 1
            # A payload that lost samples says nothing about the rate.
            if sent.frame == frame and not math.isnan(receipt.sinr_db):
                self._adapt(user, sent, intact, max(receipt.sinr_db, _UNDETECTABLE_DB))

    def _adapt(self, user: int, sent: SentFrame, intact: bool, sinr_db: float) -> None:
        control = self._links[user].control
        control.track(sent.expected_db, sinr_db)
        if intact:
            control.succeed(sent.surplus_db)
        else:
            control.fail(sent.frame, self.frames)
        self.meters[user].add_frame(self.frames, str(SCHEMES[sent.scheme]), sinr_db)

    def _payload(self, number: int, queues: Queues) -> np.ndarray | None:
        present = self.served()
        self._keep_accounts(present, queues)
        if not present:
            return None
        backlogs = self._competitors(present, queues)
        users, links = list(backlogs), [self._links[user] for user in backlogs]
        channels = [self._links[user].predictor.predict(self._age(user)) for user in users]
        demands = list(map(UserLink.demand, links, channels, backlogs.values()))
        precoding = self._precoding  # Another thread may replace it.
        plan = precoding.plan(channels, demands)
        for user, is_within_reach in zip(users, plan.within_reach, strict=True):
            self._note_reach(user, is_within_reach)

        symbols = np.empty((len(plan.users), self._beacon.payload_length), dtype=np.complex64)
        surplus_db = 10 * math.log10(plan.surplus)
        for own, n, scheme in zip(symbols, plan.users, plan.schemes, strict=True):
            user, link, capacity = users[n], links[n], self._format.capacities[scheme]
            content, shipment = link.sender.fill(capacity, partial(self._next_packet, queues, user))
            has_packets = bool(shipment.fragments)
            own[:] = self._format.build(user, number, scheme, has_packets, content)
            sinr_db = SCHEMES[scheme].needed_sinr_db + link.control.total_db() + surplus_db
            link.unanswered.append(SentFrame(self.frames, scheme, sinr_db, surplus_db, shipment))
            link.throughput += min(capacity, demands[n].backlog) / _FAIRNESS_FRAMES
            self.ages[user].add(self._age(user))
        return precoding.precode(plan, channels, symbols)

    def _keep_accounts(self, present: list[int], queues: Queues) -> None:
        for user, link in enumerate(self._links):
            sender = link.sender
            if user not in present:
                link.unanswered.clear()
                sender.give_up_all()
            link.throughput *= 1 - 1 / _FAIRNESS_FRAMES
            totals = Counts(
                bytes=sender.confirmed_bytes,
                packets=sender.confirmed_packets,
                lost=sender.lost_packets,
                dropped=queues.dropped(user),
                damaged_frames=link.damaged_frames,
                frames=link.answered_frames,
            )
            self.meters[user].count(self.frames, totals)

    def _competitors(self, present: list[int], queues: Queues) -> dict[int, float]:
        """Returns the users who compete for this frame, with the bytes that each could use."""
        queued = queues.backlogs(FRAGMENT_OVERHEAD + self._envelope)
        backlogs = {user: queued[user] + self._links[user].sender.backlog() for user in present}
        # Frames without packets keep the idle users' links adapted.
        is_open = self.frames % _PROBE_INTERVAL == 0 or not any(backlogs.values())
        return {user: size or math.inf for user, size in backlogs.items() if size or is_open}

    def _note_reach(self, user: int, is_reachable: bool) -> None:
        link = self._links[user]
        if is_reachable:
            link.out_of_reach = max(link.out_of_reach - 1, 0)
            return
        link.control.relax()
        link.out_of_reach = min(link.out_of_reach + 1, _PATIENCE)
        if link.out_of_reach == _PATIENCE:
            symptom = f"user {user} is out of reach"
            cure = "even alone its SINR is too low; raise the gain, or shorten the feedback's delay"
            self.troubles.note(symptom, symptom, cure)

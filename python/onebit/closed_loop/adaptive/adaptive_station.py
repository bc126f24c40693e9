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
from ..link_meter import Counts
from ..prediction import ChannelPredictor, Prediction
from ..station import Queues, Station, StationPrecoder, StationSettings
from .arq import FRAGMENT_OVERHEAD, FRAME_OVERHEAD, ArqSender, TransportBlock
from .coded_payload import CodedPayload
from .coding import MCS_TABLE
from .precoding import AdaptivePrecoding, Demand
from .rate_control import RateControl

# In frames: the time over which the users' shares even out.
_FAIRNESS_FRAMES = 32
# One frame in so many is open to the users with nothing to send, so that their links stay known.
_PROBE_INTERVAL = 64
# In frames: how long a user must seem out of reach for that to be said.
_OUT_OF_REACH_FRAMES = 32
# A terminal finds no pilots below about this SINR.
_UNDETECTABLE_DB = -2.0


class SentFrame(NamedTuple):
    frame: int
    mcs: int
    expected_db: float  # the SINR of the plan, without the rate control's bias
    surplus_db: float  # beyond what the MCS and the rate control asked for
    block: TransportBlock


class UserLink:
    def __init__(self, user: int, beacon: Beacon, envelope: int) -> None:
        self.predictor = ChannelPredictor(beacon)
        self.control = RateControl()
        self.sender = ArqSender(user, envelope)
        self.throughput = 0.0  # in bytes a frame
        self.answered_frames = 0
        self.damaged_frames = 0
        self.out_of_reach = 0  # frames, less those within reach since
        self.unanswered: collections.deque[SentFrame] = collections.deque()

    def demand(self, channel: Prediction, backlog: float) -> Demand:
        return Demand(
            noise=channel.noise,
            margin=10 ** (self.control.total_db() / 10),
            weight=1 / (self.throughput + 1e-3),  # which is proportional fairness
            backlog=backlog,
        )


class AdaptiveStation(Station):
    has_acks = True

    def __init__(self, settings: StationSettings, warn: Callable[[str], None]) -> None:
        super().__init__(settings, warn)
        self._format = CodedPayload(self._beacon.payload_length)
        self._links = [
            UserLink(user, self._beacon, self._envelope) for user in range(settings.num_users)
        ]

    def set_precoder(self, precoder: StationPrecoder) -> None:
        room = [size - FRAME_OVERHEAD - FRAGMENT_OVERHEAD for size in self._format.capacities]
        self._precoding = AdaptivePrecoding(
            precoder, len(self._links), self._beacon.num_antennas, room
        )

    def sent_packets(self, user: int) -> int:
        return self._links[user].sender.packets

    def lost_packets(self, user: int) -> float:
        return self._links[user].sender.lost_packets

    def _header(self, number: int) -> Header:
        return Header(self.identity, number, 0, ADAPTIVE_VERSION)

    def _estimate(self, user: int) -> np.ndarray:
        return self._links[user].predictor.predict(self._age(user)).row

    def _learn(self, feedback: Feedback, frame: int) -> None:
        user = feedback.user
        link = self._links[user]
        ack = feedback.ack
        assert ack is not None
        link.predictor.add(feedback.row, frame - self._sounded[user])
        while link.unanswered and (sent := link.unanswered[0]).frame <= frame:
            link.unanswered.popleft()
            link.answered_frames += 1
            intact = bool(ack.bitmap >> frame - sent.frame & 1)
            if frame - sent.frame >= ack.frames:
                # It may have been delivered, by a terminal that has been restarted since.
                link.sender.give_up(sent.block)
            elif intact:
                link.sender.confirm(sent.block)
            else:
                link.sender.repeat(sent.block)
                link.damaged_frames += 1
            # A payload that lost samples says nothing about the rate.
            if sent.frame == frame and not math.isnan(ack.sinr_db):
                self._adapt(user, sent, intact, max(ack.sinr_db, _UNDETECTABLE_DB))

    def _adapt(self, user: int, sent: SentFrame, intact: bool, sinr_db: float) -> None:
        control = self._links[user].control
        control.track(sent.expected_db, sinr_db)
        if intact:
            control.succeed(sent.surplus_db)
        else:
            control.fail(sent.frame, self.frames)
        self.meters[user].add_frame(self.frames, str(MCS_TABLE[sent.mcs]), sinr_db)

    def _payload(self, number: int, queues: Queues) -> np.ndarray | None:
        present = self.served()
        self._keep_accounts(present, queues)
        if not present:
            return None
        backlogs = self._competitors(present, queues)
        users = list(backlogs)
        links = [self._links[user] for user in backlogs]
        channels = [self._links[user].predictor.predict(self._age(user)) for user in users]
        demands = list(map(UserLink.demand, links, channels, backlogs.values()))
        precoding = self._precoding  # Another thread may replace it.
        plan = precoding.plan(channels, demands)
        for user, is_within_reach in zip(users, plan.within_reach, strict=True):
            self._note_reach(user, is_within_reach)

        symbols = np.empty((len(plan.users), self._beacon.payload_length), dtype=np.complex64)
        surplus_db = 10 * math.log10(plan.surplus)
        for own, n, mcs in zip(symbols, plan.users, plan.schemes, strict=True):
            user = users[n]
            link = links[n]
            capacity = self._format.capacities[mcs]
            content, block = link.sender.fill(capacity, partial(self._next_packet, queues, user))
            has_packets = bool(block.fragments)
            own[:] = self._format.build(user, number, mcs, has_packets, content)
            sinr_db = MCS_TABLE[mcs].needed_sinr_db + link.control.total_db() + surplus_db
            link.unanswered.append(SentFrame(self.frames, mcs, sinr_db, surplus_db, block))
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
        link.out_of_reach = min(link.out_of_reach + 1, _OUT_OF_REACH_FRAMES)
        if link.out_of_reach == _OUT_OF_REACH_FRAMES:
            symptom = f"user {user} is out of reach"
            cure = "even alone its SINR is too low; raise the gain, or shorten the feedback's delay"
            self.alarms.note(symptom, symptom, cure)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop a frame at a time, so that no delay and no result depends on the host.

Its air is its own, and shares no code with the simulated radios.
"""

import collections

import numpy as np
from gnuradio import onebit
from gnuradio.onebit.blocks.closed_loop.viterbi import Viterbi
from gnuradio.onebit.closed_loop.adaptive.adaptive_station import AdaptiveStation
from gnuradio.onebit.closed_loop.beacon import shared_beacon
from gnuradio.onebit.closed_loop.payload_receiver import TerminalSettings
from gnuradio.onebit.closed_loop.station import StationPrecoder, StationSettings
from gnuradio.onebit.closed_loop.status_text import StationText
from gnuradio.onebit.closed_loop.terminal import Terminal
from gnuradio.onebit.closed_loop.waveform.waveform_station import WaveformStation
from gnuradio.onebit.phy.transmitter.pulses import PulseShaper
from gnuradio.onebit.precoders.registry import split_options
from gnuradio.onebit.precoders.shared_options import SharedOptions
from support import error_db, gaussian

OVERSAMPLING = 2
WALK = 11 / 250e3  # in symbol rates


class ManyPaths:
    """24 paths for each user to a half-wavelength array, each with its own Doppler shift."""

    def __init__(self, rng, users, antennas, doppler=0.0):
        angles, headings, phases = rng.uniform(0, 2 * np.pi, (3, users, 24))
        steering = np.pi * np.sin(angles)[..., None] * np.arange(antennas) + phases[..., None]
        self.paths = np.exp(1j * steering) / 24**0.5
        self.shifts = doppler * np.cos(headings)

    def at(self, times):
        """The channels (times, users, antennas)."""
        turns = np.exp(2j * np.pi * self.shifts[:, None] * times[:, None])
        return (turns @ self.paths).swapaxes(0, 1).astype("c8")


class Traffic:
    """Numbered packets: always some for the `busy` users, and those that a test offers."""

    def __init__(self, users, busy):
        self.busy = set(busy)
        self.sent = [[] for _ in range(users)]
        self.queues = [collections.deque() for _ in range(users)]
        self._rng = np.random.default_rng(0)

    def offer(self, user, size=1400):
        self.queues[user].append(self._rng.bytes(size))

    def pop(self, user):
        if user in self.busy and not self.queues[user]:
            self.offer(user)
        if not self.queues[user]:
            return 0, b""
        self.sent[user].append(self.queues[user].popleft())
        return 0, self.sent[user][-1]

    def backlogs(self, overhead):
        return [
            10**6 if user in self.busy else sum(len(packet) + overhead for packet in packets)
            for user, packets in enumerate(self.queues)
        ]

    def waiting(self, user):
        return len(self.queues[user])

    def dropped(self, user):
        return 0


def station_line(station, traffic, user):
    return StationText(station.status(traffic)).lines([user])[0]


class Lockstep:
    STATION = AdaptiveStation

    def __init__(
        self,
        users,
        antennas,
        snr_db,
        seed=0,
        doppler=0.0,
        age=3,
        busy=None,
        algorithm="fit",
        **options,
    ):
        self.rng = np.random.default_rng(seed)
        self.snr_db = snr_db
        self.age = age
        self.beacon = shared_beacon(antennas)
        self.warnings = []
        self.air = ManyPaths(self.rng, users, antennas, doppler)
        self.traffic = Traffic(users, range(users) if busy is None else busy)
        self.station = self.STATION(
            StationSettings(users, self.beacon, None, 7, 40), self.warnings.append
        )
        precoder, shared = split_options(algorithm, options)
        self.station.set_precoder(
            StationPrecoder(precoder, SharedOptions(snr_db=0).updated(shared))
        )
        self.terminals = [self.new_terminal(user) for user in range(users)]
        self.delivered = [[] for _ in range(users)]
        self.feedback_loss = 0.0
        self.tamper = lambda user, samples: samples
        self._shape = PulseShaper(users, OVERSAMPLING, onebit.reconstruction_filter(OVERSAMPLING))
        self._offsets = self.rng.uniform(-0.05, 0.05, users)
        self._phases = np.zeros(users)
        self._feedback = collections.defaultdict(list)

    def new_terminal(self, user):
        settings = TerminalSettings(
            user,
            self.beacon,
            Viterbi(),
            oversampling=OVERSAMPLING,
            takes_waveform=self.STATION is WaveformStation,
        )
        return Terminal(settings, self.warnings.append)

    def run(self, frames):
        """Returns each user's goodput in these frames, in bits for each symbol on the air."""
        before = [len(packets) for packets in self.delivered]
        for _ in range(frames):
            self._frame()
        fresh = [packets[count:] for packets, count in zip(self.delivered, before, strict=True)]
        bits = 8 * np.array([sum(map(len, packets)) for packets in fresh])
        return bits / (frames * self.beacon.frame_length)

    def lost(self):
        """Checks what was delivered against what was sent, and counts each user's gaps."""
        gaps = []
        for sent, delivered in zip(self.traffic.sent, self.delivered, strict=True):
            position = 0
            for packet in delivered:
                position = sent.index(packet, position) + 1
            gaps.append(position - len(delivered))
        return gaps

    def _frame(self):
        frame = self.station.frames
        length = self.beacon.frame_length
        for feedback in self._feedback.pop(frame, ()):
            self.station.accept(feedback)
        signs = np.concatenate(self.station.next_frame(self.traffic)).reshape(40, length // 40, -1)
        channels = self.air.at(length * (frame + (np.arange(40) + 0.5) / 40))
        symbols = (signs @ channels.swapaxes(1, 2)).reshape(length, -1)
        steps = np.radians(0.2) * self.rng.normal(size=symbols.shape)
        phases = self._phases + steps.cumsum(axis=0)
        self._phases = phases[-1]
        symbols *= np.exp(1j * phases) / np.sqrt(2 * signs.shape[2])
        samples = np.empty((OVERSAMPLING * length, len(self.terminals)), "c8")
        self._shape(symbols, samples)
        times = length * frame + np.arange(len(samples)) / OVERSAMPLING
        deviation = np.sqrt(OVERSAMPLING / 2) * 10 ** (-self.snr_db / 20)
        for user, terminal in enumerate(self.terminals):
            received = samples[:, user] * np.exp(2j * np.pi * self._offsets[user] * times)
            received += deviation * self.rng.normal(size=2 * len(times)).view(complex)
            for output in terminal.feed(self.tamper(user, received.astype("c8"))):
                self.delivered[user] += [packet.data for packet in output.packets]
                # A beacon's end comes out of the filters with the next frame.
                if self.rng.random() >= self.feedback_loss:
                    self._feedback[frame + self.age - 1].append(output.feedback)


class WaveformLockstep(Lockstep):
    """A cable to each user. `send` takes up to so many samples in each frame, and keeps them."""

    STATION = WaveformStation

    def __init__(self, users, antennas, snr_db, **settings):
        super().__init__(users, antennas, snr_db, busy=[], **settings)
        self.sent = np.zeros((0, users), "c8")
        self.pieces = [[] for _ in range(users)]

    def send(self, frames, samples=1920):
        for _ in range(frames):
            offered = gaussian(self.rng, samples, len(self.terminals))
            self.sent = np.vstack([self.sent, offered[: self.station.load(offered, False)]])
            self._frame()
            for pieces, terminal in zip(self.pieces, self.terminals, strict=True):
                pieces += terminal.waveform.take_pieces()

    def received(self, user):
        return np.concatenate([piece.samples for piece in self.pieces[user]])

    def error_db(self, user, frames=None):
        """Of all that has arrived, or of the last so many frames."""
        received = self.received(user)
        first = len(received) - 1920 * frames if frames else 0
        return error_db(received[first:], self.sent[first : len(received), user])

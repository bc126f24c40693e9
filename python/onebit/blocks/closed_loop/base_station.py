# SPDX-License-Identifier: GPL-3.0-or-later
import math
import secrets
from typing import Any

import numpy as np
from gnuradio import gr

from ... import _streams
from ..._support import checks
from ...closed_loop.beacon import FRAME_NUMBERS, shared_beacon
from ...closed_loop.packets import MAX_PACKET
from ...closed_loop.station import Station
from ...phy.batch import SignalFormat
from ...phy.dac import PulseShaper, reconstruction_filter
from ...phy.modulation import get_modulation
from ...precoders.base import Precoder
from ...precoders.registry import make_solver, split_options
from ..runtime.block import PythonBlock, vector
from .messages import DATA, FEEDBACK, bytes_of

# The output buffer must last while the next frame is precoded, but it also ages the estimates.
_BUFFERED_FRAMES, _MAX_BUFFER_BYTES = 0.8, 2**26


class base_station(PythonBlock, gr.sync_block):
    """Sends each user's packets from one-bit DACs, learning the channels from feedback.

    Messages in: `data`, a PDU of 1 to 1500 bytes with the integer `user` in its metadata, and
    `feedback` from the `user_terminal`s. Out: the antennas' samples at a total power of 1, without
    a pause. A user with no packets is sent a test pattern, and one with no feedback is idle.

    Args:
        algorithm, num_threads, **options: as for `onebit_precoder`. Feedback gives the noise level.
        oversampling, rolloff: of the root-raised-cosine pulses.
        bare_signs: gives one vector of +-1+-j for each symbol, without pulses, for a `sign_packer`
            or an `onebit_dac`.
        vector_output: False gives a scalar port for each antenna.
        queue_length: packets that can wait for each user; more are dropped.
        max_age: an estimate is used for at most this many frames after its sounding.
        first_frame: the number of the first frame.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        modulation: Any = "qpsk",
        algorithm: str | Precoder = "amp",
        oversampling: int = 4,
        *,
        rolloff: float = 0.5,
        vector_output: bool = True,
        num_threads: int = 0,
        queue_length: int = 256,
        max_age: int = 40,
        first_frame: int = 0,
        bare_signs: bool = False,
        **options: Any,
    ) -> None:
        self._num_users, self._beacon = checks.users(num_users), shared_beacon(num_antennas)
        num_antennas = self._beacon.num_antennas
        # By name: only bytes cross the link, so a constellation's own labels play no part.
        self._signal = SignalFormat.of(get_modulation(get_modulation(modulation).name))
        self._num_threads, self._phases = num_threads, 4
        self.set_algorithm(algorithm, **options)
        self._oversampling, taps = 1, None
        if not checks.flag("bare_signs", bare_signs):
            taps = reconstruction_filter(oversampling, rolloff) / np.sqrt(2 * num_antennas)
            self._oversampling = int(oversampling)
        self._shape = PulseShaper(num_antennas, self._oversampling, taps)
        self._vector_output = checks.flag("vector_output", vector_output)

        max_age = checks.integer("max_age", max_age, 2, 2**20)
        self._station = Station(
            self._num_users, self._beacon, self._signal.modulation, secrets.randbits(16), max_age
        )
        self._first_frame = checks.integer("first_frame", first_frame, 0, FRAME_NUMBERS - 1)
        self._station.frames = self._first_frame
        self._queues = _streams.PacketQueues(
            self._num_users, checks.integer("queue_length", queue_length, 1, 2**16), MAX_PACKET
        )
        self._unsent: np.ndarray = np.empty((0, num_antennas), dtype=np.complex64)
        self._bad_feedback = 0

        port = vector(np.complex64, num_antennas) if vector_output else np.dtype(np.complex64)
        ports = [port] * (1 if vector_output else num_antennas)
        super().__init__(
            None, ports, oversampling=self._oversampling, rolloff=rolloff, bare_signs=bare_signs
        )
        self.set_output_multiple(self._oversampling)
        self.message_port_register_in(DATA)
        self.message_port_register_in(FEEDBACK)
        self._queues.listen(self.gateway, DATA)
        self.set_msg_handler(FEEDBACK, self._take_feedback)

    def set_algorithm(self, algorithm: str | Precoder, **options: Any) -> None:
        """Replaces the precoder and its options, from the next frame on.

        The DACs' `phases` stay unless given.
        """
        precoder, shared = split_options(algorithm, options)
        # Terminals report their channels against a noise variance of 1.
        shared = {"phases": self._phases} | shared | {"snr_db": 0}
        self._solver = make_solver(
            precoder, self._signal, self._beacon.num_antennas, self._num_threads, **shared
        )
        self._phases = shared["phases"]

    def frame_length(self) -> int:
        """The number of symbols in a frame."""
        return self._beacon.frame_length

    def frames(self) -> int:
        return self._station.frames - self._first_frame

    def served_users(self) -> list[int]:
        """The users with a fresh channel estimate, for whom frames are precoded."""
        return self._station.served()

    def estimate_age(self, user: int, statistic: str = "latest") -> float:
        """The symbols from the middle of a sounding to the end of a payload precoded with it.

        The statistic is "latest", "mean" or "oldest". It is NaN until the user has been served.
        """
        ages = self._station.ages[checks.integer("user", user, 0, self._num_users - 1)]
        mean = ages.total / max(ages.frames, 1)
        frames = {"latest": ages.latest, "mean": mean, "oldest": ages.oldest}
        age = frames[checks.choice("statistic", statistic, frames)]
        symbols = age * self._beacon.frame_length - self._beacon.length / 2
        return symbols if ages.frames else math.nan

    def sent_packets(self) -> int:
        return sum(packer.packets for packer in self._station.packers)

    def queued_packets(self, user: int) -> int:
        return self._queues.waiting(checks.integer("user", user, 0, self._num_users - 1))

    def dropped_packets(self) -> int:
        """The number of packets that found their user's queue full."""
        return self._queues.dropped()

    def bad_packets(self) -> int:
        """The number of messages on `data` that were no packet for one of the users."""
        return self._queues.refused()

    def bad_feedback(self) -> int:
        """The number of messages on `feedback` that were malformed, stale or foreign."""
        return self._bad_feedback

    def start(self) -> bool:
        # Nobody knows how long the pause was, or what the radios' phases did in it.
        self._station.forget_channels()
        return super().start()

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not len(self._unsent):
            self._unsent = self._station.next_frame(self._solver, self._queues.pop)
        signs, self._unsent = np.split(self._unsent, [len(outputs[0]) // self._oversampling])
        count = len(signs) * self._oversampling
        if self._vector_output:
            self._shape(signs, outputs[0][:count])
            return count
        shaped = np.empty((count, len(outputs)), dtype=np.complex64)
        self._shape(signs, shaped)
        for port, samples in zip(outputs, shaped.T, strict=True):
            port[:count] = samples
        return count

    def _take_feedback(self, message: Any) -> None:
        try:
            self._station.accept(bytes_of(message))
        except ValueError as fault:
            self._bad_feedback += 1
            self._warn(f"ignored feedback ({self._bad_feedback} so far): {fault}")

    def _buffer_items(self, item_size: int) -> int:
        items = _BUFFERED_FRAMES * self._beacon.frame_length * self._oversampling
        return int(min(items, _MAX_BUFFER_BYTES / (8 * self._beacon.num_antennas)))

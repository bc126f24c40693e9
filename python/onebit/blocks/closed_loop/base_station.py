# SPDX-License-Identifier: GPL-3.0-or-later
import math
import secrets
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import gr

from ... import _streams
from ..._support import checks
from ...closed_loop.beacon import FRAME_NUMBERS, shared_beacon
from ...closed_loop.envelopes import MAX_PACKET
from ...closed_loop.keys import KeyFile, read_key
from ...closed_loop.payload_kinds import kind_for, named_modulation
from ...closed_loop.station import StationPrecoder, StationSettings
from ...closed_loop.status import StationStatus
from ...closed_loop.status_text import StationText
from ...closed_loop.waveform.waveform_station import WaveformStation
from ...phy.transmitter.dac import ONE_BIT, unit_power_gain
from ...phy.transmitter.pulses import PulseShaper, reconstruction_filter
from ...precoders.base import Precoder
from ...precoders.registry import split_options
from ...precoders.shared_options import SharedOptions
from ..qt import has_window
from ..runtime.block import WORK_DONE, PythonBlock, vector
from ..runtime.contracts import ReportsStatus
from ..runtime.tags import CSI
from .messages import DATA, FEEDBACK, IP, QUEUE_BYTES, SOUNDINGS, bytes_of

# The output buffer must last while the next frame is precoded, but it also ages the estimates.
_BUFFERED_FRAMES = 0.8
_MAX_BUFFER_BYTES = 2**26
# A block that is further behind than this misses some.
_MAX_UNREAD_ESTIMATES = 64


class base_station(ReportsStatus, PythonBlock, gr.basic_block):
    """Sends each user's packets or waveform from one-bit DACs, learning the channels from feedback.

    Messages in: `data`, a PDU of 1 to 2048 bytes with the integer `user` in its metadata, and
    any `flow`; `ip`, the same for IP packets, which get an active queue; and `feedback` from the
    terminals. Out: the antennas' samples at a total power of 1, without a pause. Messages out:
    `soundings`, the feedback that it has accepted, for a `channel_logger`; and `csi`, each frame's
    K x Nt estimate for an `onebit_precoder`. Its rows are against a noise variance of 1, each at a
    phase of its own. A user with no feedback is idle, and its row is zero.

    Args:
        modulation: "adaptive" codes the packets, and chooses each frame's users with their rates
            and powers. A named one, such as "qpsk", goes uncoded to every user in every frame.
            "waveform" gives the block an input, of vectors with a sample for each user. It takes
            up to 3 for every 4 symbols, at any level, and ends when they do.
        algorithm, num_threads: as for `onebit_precoder`. None is "amp" for a named modulation, and
            otherwise "fit".
        oversampling, rolloff: of the root-raised-cosine pulses.
        bare_signs: gives one vector of +-1+-j for each symbol, without pulses, for a `sign_packer`
            or an `onebit_dac`.
        vector_output: False gives a scalar port for each antenna.
        key_file: holds the secret with which every packet is signed.
        queue_bytes, queue_length: the bytes, and unless None the packets, that can wait for each
            user; more are dropped.
        max_wait: a packet that has waited for more frames is dropped. None stands for 60 with IP,
            and otherwise for no limit.
        max_age: an estimate is used for at most this many frames after its sounding. A waveform
            waits as long for the other terminals, once the first has answered.
        first_frame: the number of the first frame.
        **options: the precoder's. Feedback gives it the noise level.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        modulation: Any = "qpsk",
        algorithm: str | Precoder | None = None,
        oversampling: int = 4,
        *,
        rolloff: float = 0.5,
        vector_output: bool = True,
        num_threads: int = 0,
        key_file: KeyFile = None,
        queue_bytes: int = QUEUE_BYTES,
        queue_length: int | None = None,
        max_age: int = 40,
        first_frame: int = 0,
        bare_signs: bool = False,
        max_wait: int | None = None,
        **options: Any,
    ) -> None:
        self._num_users = checks.users(num_users)
        self._beacon = shared_beacon(num_antennas)
        num_antennas = self._beacon.num_antennas
        kind = kind_for(modulation)
        settings = StationSettings(
            num_users=self._num_users,
            beacon=self._beacon,
            modulation=named_modulation(modulation),
            identity=secrets.randbits(16),
            max_age=checks.integer("max_age", max_age, 2, 2**20),
            key=read_key(key_file),
        )
        self._station = kind.station(settings, gr.logger("base_station").warn)
        self._waveform = self._station if isinstance(self._station, WaveformStation) else None
        self._num_threads = num_threads
        self._dac = ONE_BIT
        self.set_algorithm(kind.default_algorithm if algorithm is None else algorithm, **options)
        self._oversampling = 1
        taps = None
        if not checks.flag("bare_signs", bare_signs):
            taps = reconstruction_filter(oversampling, rolloff) * unit_power_gain(num_antennas)
            self._oversampling = int(oversampling)
        self._shape = PulseShaper(num_antennas, self._oversampling, taps)
        self._vector_output = checks.flag("vector_output", vector_output)

        self._first_frame = checks.integer("first_frame", first_frame, 0, FRAME_NUMBERS - 1)
        self._station.frames = self._first_frame
        queue_bytes = checks.integer("queue_bytes", queue_bytes, MAX_PACKET, 2**30)
        if queue_length is not None:
            queue_length = checks.integer("queue_length", queue_length, 1, 2**30)
        if max_wait is not None:
            max_wait = checks.integer("max_wait", max_wait, 1, 2**40)
        self._queues = _streams.PacketQueues(
            self._num_users, MAX_PACKET, queue_bytes, queue_length, max_wait
        )
        self._unsent: list[np.ndarray] = []  # the rest of the frame, in parts
        self._bad_feedback = 0
        self._has_published = False

        port = vector(np.complex64, num_antennas) if vector_output else np.dtype(np.complex64)
        ports = [port] * (1 if vector_output else num_antennas)
        inputs = [vector(np.complex64, self._num_users)] if self._waveform else None
        super().__init__(
            inputs, ports, oversampling=self._oversampling, rolloff=rolloff, bare_signs=bare_signs
        )
        self.set_output_multiple(self._oversampling)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        if self._waveform:
            # This rate sizes the buffer upstream, which must hold more than a payload.
            self.gateway.set_relative_rate(self._oversampling, 2 * self._waveform.capacity)
        for name in (DATA, IP, FEEDBACK):
            self.message_port_register_in(name)
        for name in (SOUNDINGS, CSI):
            self.message_port_register_out(name)
        self._queues.listen(self.gateway, DATA, False)
        self._queues.listen(self.gateway, IP, True)
        self.set_msg_handler(FEEDBACK, self._take_feedback)

    def set_algorithm(self, algorithm: str | Precoder, **options: Any) -> None:
        """Replaces the precoder and its options, from the next frame on.

        The DACs' `phases` or `bits` stay unless given.
        """
        precoder, given = split_options(algorithm, options)
        # Terminals report their channels against a noise variance of 1.
        shared = SharedOptions(dac=self._dac).updated(given | {"snr_db": 0})
        self._station.set_precoder(
            StationPrecoder(precoder, shared, self._num_threads, spare_gil=has_window())
        )
        self._dac = shared.dac

    def frame_length(self) -> int:
        """The number of symbols in a frame."""
        return self._beacon.frame_length

    def frames(self) -> int:
        return self._station.frames - self._first_frame

    def served_users(self) -> list[int]:
        """The users with a fresh channel estimate, for whom frames can be precoded."""
        return self._station.served()

    def estimate_age(self, user: int, statistic: str = "latest") -> float:
        """The symbols from the middle of a sounding to the end of a payload precoded with it.

        The statistic is "latest", "mean" or "oldest". It is NaN until the user has been served.
        """
        ages = self._station.ages[self._checked(user)]
        mean = ages.total / max(ages.frames, 1)
        frames = {"latest": ages.latest, "mean": mean, "oldest": ages.oldest}
        age = frames[checks.choice("statistic", statistic, frames)]
        symbols = age * self._beacon.frame_length - self._beacon.length / 2
        return symbols if ages.frames else math.nan

    def status(self, user: int | None = None) -> str:
        """The present link of one user, or of all on a line each, and any trouble."""
        return "\n".join(StationText(self.snapshot()).lines(self._users(user)))

    def snapshot(self) -> StationStatus:
        """The figures behind `status`, as one record."""
        return replace(
            self._station.status(self._queues),
            frames=self.frames(),
            bad_feedback=self.bad_feedback(),
            bad_packets=self.bad_packets(),
        )

    def troubles(self) -> list[str]:
        """What is wrong now, each with its cure."""
        return [str(alarm) for alarm in self._station.alarms.active()]

    def goodput(self, user: int) -> float:
        """The bits of packets confirmed for each symbol on the air, over the last 100 frames.

        It is NaN with a named modulation, whose terminals confirm nothing, and with a waveform.
        """
        return self._station.link_status(self._checked(user)).goodput

    def sinr_db(self, user: int) -> float:
        """The mean SINR of the last 8 frames: reported, or with a named modulation expected."""
        return self._station.link_status(self._checked(user)).sinr_db

    def scheme(self, user: int) -> str:
        """The latest modulation and code rate, such as "16qam 3/4"; empty if none is recent."""
        return self._station.link_status(self._checked(user)).scheme

    def sent_packets(self, user: int | None = None) -> int:
        """The number of packets that have left the queue for the air, for one user or for all."""
        return sum(map(self._station.sent_packets, self._users(user)))

    def lost_packets(self, user: int | None = None) -> float:
        """The number of packets sent and then given up unconfirmed; NaN with a named modulation."""
        return sum(map(self._station.lost_packets, self._users(user)))

    def queued_packets(self, user: int) -> int:
        return self._queues.waiting(self._checked(user))

    def dropped_packets(self, user: int | None = None) -> int:
        """The number of packets that found their queue full, or waited in it for too long."""
        return sum(map(self._queues.dropped, self._users(user)))

    def late_frames(self) -> int:
        """The number of a waveform's frames that its source was too late to fill."""
        sent = self._station.sent_waveform(0)
        return sent.late_frames if sent else 0

    def lost_frames(self, user: int) -> int:
        """The number of a waveform's frames that were sent to a user, and not acknowledged."""
        sent = self._station.sent_waveform(self._checked(user))
        return sent.lost_frames if sent else 0

    def absent_frames(self, user: int) -> int:
        """The number of a waveform's frames that went by while a user gave no feedback."""
        sent = self._station.sent_waveform(self._checked(user))
        return sent.absent_frames if sent else 0

    def has_ended(self) -> bool:
        """Whether a waveform's source has ended, and all of its samples have been sent."""
        return self._waveform is not None and self._waveform.has_ended

    def bad_packets(self) -> int:
        """The number of messages on `data` or `ip` that were no packet for one of the users."""
        return self._queues.refused()

    def bad_feedback(self) -> int:
        """The number of messages on `feedback` that were malformed, stale or foreign."""
        return self._bad_feedback

    def start(self) -> bool:
        # Nobody knows how long the pause was, or what the radios' phases did in it.
        self._station.forget_channels()
        return super().start()

    def forecast(self, room: int, num_inputs: int) -> list[int]:
        return [0] * num_inputs  # The beacons go on without samples.

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._unsent:
            if self.has_ended():
                return WORK_DONE
            if self._waveform:
                is_all = len(inputs[0]) == self._items_to_come()
                self.consume(0, self._waveform.load(inputs[0], is_all))
            self._publish_estimates()
            self._unsent = self._station.next_frame(self._queues)
            self._queues.next_frame()
        room = len(outputs[0]) // self._oversampling
        signs = self._unsent.pop(0)
        if len(signs) > room:
            self._unsent.insert(0, signs[room:])
            signs = signs[:room]
        count = len(signs) * self._oversampling
        if self._vector_output:
            self._shape(signs, outputs[0][:count])
            return count
        shaped = np.empty((count, len(outputs)), dtype=np.complex64)
        self._shape(signs, shaped)
        for port, samples in zip(outputs, shaped.T, strict=True):
            port[:count] = samples
        return count

    def _publish_estimates(self) -> None:
        if not self._is_connected(CSI) or self._backlog(CSI) >= _MAX_UNREAD_ESTIMATES:
            return
        # Zeros withdraw the last estimate, but nothing comes before the first.
        self._has_published |= bool(self._station.served())
        if self._has_published:
            self.message_port_pub(CSI, _streams.to_c32vector(self._station.estimates()))

    def _checked(self, user: int) -> int:
        return checks.user(user, self._num_users)

    def _users(self, user: int | None) -> Sequence[int]:
        return range(self._num_users) if user is None else [self._checked(user)]

    def _take_feedback(self, message: Any) -> None:
        try:
            self._station.accept(bytes_of(message))
        except ValueError as fault:
            self._bad_feedback += 1
            self._warn(f"ignored feedback ({self._bad_feedback} so far): {fault}")
        else:
            self.message_port_pub(SOUNDINGS, message)

    def _buffer_items(self, item_size: int) -> int:
        items = _BUFFERED_FRAMES * self._beacon.frame_length * self._oversampling
        return int(min(items, _MAX_BUFFER_BYTES / (8 * self._beacon.num_antennas)))

# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import replace
from typing import Any

from ..._support import checks
from ..._support.addresses import Address
from ...blocks.closed_loop.channel_logger import channel_logger
from ...blocks.closed_loop.messages import DATA, FEEDBACK, IP, SOUNDINGS
from ...blocks.closed_loop.sign_writer import sign_writer
from ...blocks.closed_loop.simulated_radios import simulated_radios
from ...blocks.closed_loop.usrp_array import usrp_array
from ...blocks.network.air_server import air_server
from ...blocks.network.feedback import feedback_source
from ...blocks.network.tun import station_tun
from ...blocks.network.udp_entrance import udp_entrance
from ...closed_loop.status import StationStatus, UserStatus
from ...closed_loop.status_text import StationText
from ..transmitter import Transmitter, TransmitterSettings
from .playback import recording_player
from .service import Service, TunSettings

# Before one-bit hardware, the station's buffer holds a fifth of a frame. The writer's lead covers
# the time that a frame takes to precode, and more would only age the estimates.
_BUFFERS_PER_FRAME = 5


class SimulatedAmplifier:
    """Its gain adds to the SNR."""

    def __init__(self, radios: simulated_radios) -> None:
        self._radios = radios
        self._snr_db = radios.snr_db()
        self._gain = 0.0

    def gain(self) -> float:
        return self._gain

    def set_gain(self, gain: float) -> None:
        self._radios.set_snr_db(self._snr_db + checks.number("gain", gain, -100, 100))
        self._gain = gain


class NoAmplifier:
    def gain(self) -> float:
        return 0.0

    def set_gain(self, gain: float) -> None:
        raise ValueError("bits have no gain; set it on the hardware")


class StationService(Service):
    """A base station with its port for feedback.

    `carry_packets` or `play` gives it something to send, and `simulate`, `transmit` or
    `write_bits` gives it radios.
    """

    def __init__(self, settings: TransmitterSettings, port: Address, key_file: str | None) -> None:
        super().__init__(settings.oversampling)
        self._settings = replace(settings, options=settings.options | {"key_file": key_file})
        self._port = port
        self._key_file = key_file
        self._transmitter = Transmitter(self, self._settings)
        self._station = self._watch(self._transmitter.station)
        self._feedback = self._watch(feedback_source(str(port), key_file))
        self._entrances: list[udp_entrance | station_tun] = []
        self._array: usrp_array | None = None
        self._writer: sign_writer | None = None
        self._logger: channel_logger | None = None

    def carry_packets(self, udp: Address, tun: TunSettings | None) -> None:
        num_users = self._settings.num_users
        self._add_entrance(udp_entrance(num_users, str(udp)), DATA)
        if tun:
            self._add_entrance(station_tun(num_users, *tun), IP)

    def play(self, player: recording_player) -> None:
        self.connect(self._watch(player), self._station)

    def simulate(self, gain: float | None, **arguments: Any) -> None:
        """Sends through `simulated_radios` with these arguments."""
        settings = self._settings
        radios = self._watch(self._transmitter.add_simulated_radios(self, **arguments))
        self.amplifier = SimulatedAmplifier(radios)
        self.amplifier.set_gain(gain or 0.0)
        self._wanted_rate = arguments["symbol_rate"]
        server = air_server(
            settings.num_users,
            settings.num_antennas,
            str(self._port),
            self._key_file,
            settings.oversampling,
            self._wanted_rate,
        )
        self._watch(server)
        for user in range(settings.num_users):
            self.connect((radios, user), (server, user))
        self.msg_connect(self._feedback, FEEDBACK, radios, FEEDBACK)

    def transmit(self, **arguments: Any) -> None:
        """Sends through a `usrp_array` with these arguments."""
        self._array = self._watch(usrp_array(self._settings.num_antennas, **arguments))
        self.amplifier = self._array
        self.has_radio = True
        self._wanted_rate = arguments["sample_rate"] / self._oversampling
        self.connect(self._transmitter.output, self._array)
        self.msg_connect(self._feedback, FEEDBACK, self._station, FEEDBACK)

    def write_bits(self, **arguments: Any) -> None:
        """Sends through a `sign_writer` with these arguments."""
        self._writer = self._watch(sign_writer(self._settings.num_antennas, **arguments))
        self.amplifier = NoAmplifier()
        self._station.set_max_output_buffer(self._station.frame_length() // _BUFFERS_PER_FRAME)
        self.has_radio = True
        self.connect(self._transmitter.output, self._writer)
        self.msg_connect(self._feedback, FEEDBACK, self._station, FEEDBACK)

    def log_channels(self, path: str, symbol_rate: float, frequency: float) -> None:
        settings = self._settings
        self._logger = self._watch(
            channel_logger(settings.num_users, settings.num_antennas, path, symbol_rate, frequency)
        )
        self.msg_connect(self._station, SOUNDINGS, self._logger, SOUNDINGS)

    def check(self) -> None:
        if self._writer and not self._writer.has_reader():
            self._silent_reports = 0  # It may start at any time.
        super().check()

    def has_ended(self) -> bool:
        is_counted_out = self._transmitter.frames_sent() == self._settings.frames
        if not is_counted_out and not self._station.has_ended():
            return False
        return self._writer is None or self._writer.nitems_read(0) == self._samples()

    def screen(self, status: StationStatus) -> list[str]:
        return StationText(status).screen()

    def _add_entrance(self, entrance: udp_entrance | station_tun, port: Any) -> None:
        self._entrances.append(self._watch(entrance))
        self.msg_connect(entrance, port, self._station, port)
        self.msg_connect(self._feedback, port, entrance, port)

    def _samples(self) -> int:
        return self._transmitter.samples_sent()

    def _link_status(self, has_samples: bool) -> StationStatus:
        """Returns the block's status, with the counts of the blocks around it."""
        status = self._station.snapshot()
        return replace(
            status,
            frames=self._transmitter.frames_sent(),
            users=tuple(map(self._with_entrances, status.users)),
            bad_feedback=status.bad_feedback + self._feedback.bad_datagrams(),
            bad_packets=status.bad_packets + sum(each.bad_packets() for each in self._entrances),
            dropped_returns=self._feedback.dropped_packets(),
            restarts=self._restarts(),
            soundings=self._logger.soundings() if self._logger else None,
        )

    def _restarts(self) -> int | None:
        if self._writer:
            return self._writer.underflows()
        return self._array.restarts() if self._array else None

    def _with_entrances(self, status: UserStatus) -> UserStatus:
        dropped = sum(entrance.dropped_packets(status.user) for entrance in self._entrances)
        queued = sum(entrance.queued_packets(status.user) for entrance in self._entrances)
        return replace(
            status,
            dropped_packets=status.dropped_packets + dropped,
            queued_packets=status.queued_packets + queued,
        )

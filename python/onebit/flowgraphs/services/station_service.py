# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

from gnuradio import blocks, gr

from ..._support import checks
from ..._support.addresses import Address
from ...blocks.closed_loop.base_station import base_station
from ...blocks.closed_loop.channel_logger import channel_logger
from ...blocks.closed_loop.messages import DATA, FEEDBACK, IP, SOUNDINGS
from ...blocks.closed_loop.simulated_radios import RETURNED, simulated_radios
from ...blocks.closed_loop.usrp_array import usrp_array
from ...blocks.network.air_server import air_server
from ...blocks.network.feedback import feedback_source
from ...blocks.network.tun import station_tun
from ...blocks.network.udp_entrance import udp_entrance
from .service import Service, TunSettings


class SimulatedAmplifier:
    """Its gain adds to the SNR."""

    def __init__(self, radios: simulated_radios, snr_db: float) -> None:
        self._radios, self._snr_db, self._gain = radios, snr_db, 0.0

    def gain(self) -> float:
        return self._gain

    def set_gain(self, gain: float) -> None:
        self._radios.set_snr_db(self._snr_db + checks.number("gain", gain, -100, 100))
        self._gain = gain


class StationService(Service):
    """A base station with its ports. `simulate` or `transmit` gives it radios.

    It ends after so many `frames`, unless that is None. `station` holds further arguments.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        oversampling: int,
        station: dict[str, Any],
        frames: int | None,
        port: Address,
        key_file: str | None,
        udp: Address,
        tun: TunSettings | None,
    ) -> None:
        super().__init__(oversampling)
        self._size, self._port = (num_users, num_antennas), port
        self._key_file = key_file
        self._station = self._watch(
            base_station(*self._size, oversampling=oversampling, key_file=key_file, **station)
        )
        self._feedback = self._watch(feedback_source(str(port), key_file))
        self._entrances: list[udp_entrance | station_tun] = []
        self._add_entrance(udp_entrance(num_users, str(udp)), DATA)
        if tun:
            self._add_entrance(station_tun(num_users, *tun), IP)
        self._array: usrp_array | None = None
        self._logger: channel_logger | None = None
        self._signal, self._last_sample = self._station, None
        if frames is not None:
            symbols = checks.integer("frames", frames, 1, 2**40) * self._station.frame_length()
            self._last_sample = symbols * oversampling
            self._signal = blocks.head(gr.sizeof_gr_complex * num_antennas, self._last_sample)
            self._signal.set_min_output_buffer(0, 4096)
            self.connect(self._station, self._signal)

    def simulate(self, gain: float | None, **settings: Any) -> None:
        """Takes the `settings` of `simulated_radios`."""
        radios = simulated_radios(*self._size, oversampling=self._oversampling, **settings)
        self.amplifier = SimulatedAmplifier(self._watch(radios), settings["snr_db"])
        self.amplifier.set_gain(gain or 0.0)
        self._wanted_rate = settings["symbol_rate"]
        server = air_server(
            *self._size, str(self._port), self._key_file, self._oversampling, self._wanted_rate
        )
        self._watch(server)
        self.connect(self._signal, radios)
        for user in range(self._size[0]):
            self.connect((radios, user), (server, user))
        self.msg_connect(self._feedback, FEEDBACK, radios, FEEDBACK)
        self.msg_connect(radios, RETURNED, self._station, FEEDBACK)

    def transmit(self, **settings: Any) -> None:
        """Takes the `settings` of `usrp_array`."""
        self.amplifier = self._array = self._watch(usrp_array(self._size[1], **settings))
        self.has_radio = True
        self._wanted_rate = settings["sample_rate"] / self._oversampling
        self.connect(self._signal, self._array)
        self.msg_connect(self._feedback, FEEDBACK, self._station, FEEDBACK)

    def log_channels(self, path: str, symbol_rate: float, frequency: float) -> None:
        self._logger = self._watch(channel_logger(*self._size, path, symbol_rate, frequency))
        self.msg_connect(self._station, SOUNDINGS, self._logger, SOUNDINGS)

    def has_ended(self) -> bool:
        return self._samples() == self._last_sample

    def _add_entrance(self, entrance: udp_entrance | station_tun, port: Any) -> None:
        self._entrances.append(self._watch(entrance))
        self.msg_connect(entrance, port, self._station, port)
        self.msg_connect(self._feedback, port, entrance, port)

    def _samples(self) -> int:
        return self._signal.nitems_written(0)

    def _describe_link(self, symbol_rate: float) -> dict[str, Any]:
        station, present = self._station, self._station.served_users()
        queues = [*self._entrances, station]
        users = [
            {
                "user": user,
                "present": user in present,
                "scheme": station.scheme(user),
                "sinr_db": station.sinr_db(user),
                "goodput": (goodput := station.goodput(user)),
                "bits_per_second": goodput * symbol_rate,
                "sent_packets": station.sent_packets(user),
                "lost_packets": station.lost_packets(user),
                "dropped_packets": sum(queue.dropped_packets(user) for queue in queues),
                "queued_packets": sum(queue.queued_packets(user) for queue in queues),
            }
            for user in range(self._size[0])
        ]
        return {
            "frames": self._samples() // (station.frame_length() * self._oversampling),
            "users": users,
            "bad_feedback": self._feedback.bad_datagrams() + station.bad_feedback(),
            "bad_packets": sum(queue.bad_packets() for queue in queues),
            "dropped_returns": self._feedback.dropped_packets(),
            "restarts": self._array.restarts() if self._array else None,
            "soundings": self._logger.soundings() if self._logger else None,
            "troubles": station.troubles(),
        }

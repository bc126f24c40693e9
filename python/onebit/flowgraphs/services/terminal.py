# SPDX-License-Identifier: GPL-3.0-or-later
import math
from typing import Any

from gnuradio import blocks, gr

from ..._support.addresses import Address
from ..._support.files import new_file
from ...blocks.closed_loop.messages import FEEDBACK
from ...blocks.closed_loop.user_terminal import user_terminal
from ...blocks.network.feedback import feedback_sink
from ...blocks.network.simulated_air import Greeting, air_client
from ...blocks.network.udp_traffic import udp_exit
from ...blocks.recording.files import DATA, META, stem_of
from ...blocks.recording.reader import Recording
from ...blocks.recording.sigmf import sigmf_sink, sigmf_source
from ...closed_loop.ip_plan import IpPlan
from .receivers import RECEIVERS, DigitalAmplifier
from .service import Service


class TerminalService(Service):
    """One user's terminal with its ports. `simulate`, `receive` or `replay` gives it samples.

    Without a `station` it sends nothing back.
    """

    def __init__(
        self,
        user: int,
        num_antennas: int,
        oversampling: int,
        station: Address | None,
        key_file: str | None,
        udp: Address,
        tun: tuple[str, IpPlan] | None,
    ) -> None:
        super().__init__(oversampling)
        self.terminal = self._watch(user_terminal(user, num_antennas, oversampling=oversampling))
        self._greeting = Greeting(user, num_antennas, oversampling)
        self._recorder: sigmf_sink | None = None
        self._client: air_client | None = None
        feedback = self._watch(feedback_sink(str(station), key_file)) if station else None
        if feedback:
            self.msg_connect(self.terminal, FEEDBACK, feedback, FEEDBACK)
        self._carry_traffic(self.terminal, feedback, udp_exit(udp, user), tun, user)

    def record(self, path: str, sample_rate: float, frequency: float) -> None:
        """Call it before the terminal is given samples."""
        stem = new_file(path and stem_of(path), META, DATA)
        self._recorder = self._watch(sigmf_sink(1, stem, sample_rate, frequency))

    def simulate(self, station: Address, gain: float | None) -> None:
        recorder = self._recorder

        def note_rate(greeting: Greeting) -> None:
            if recorder and greeting.sample_rate >= 1:
                recorder.set_sample_rate(greeting.sample_rate)

        self._client = self._watch(air_client(station, self._greeting, note_rate))
        self._amplify(gain, self._client)

    def receive(self, driver: str, gain: float | None, **settings: Any) -> None:
        """Takes a receiver's `settings`. Without a gain it starts in the middle of its range."""
        self.amplifier = radio = RECEIVERS[driver](**settings)
        radio.set_gain(sum(radio.gain_range) / 2 if gain is None else gain)
        self.has_radio = True
        self._listen_to(radio.block)

    def replay(self, path: str, sample_rate: float, gain: float | None) -> None:
        """Plays a recording at this rate, or with 0 as fast as it can."""
        recording = Recording(path)
        if (channels := recording.antennas.num_channels) != 1:
            raise ValueError(f"{path} has {channels} channels; give a recording of one receiver")
        if self._recorder and recording.sample_rate:
            self._recorder.set_sample_rate(recording.sample_rate)
        pace = [blocks.throttle(gr.sizeof_gr_complex, sample_rate)] if sample_rate else []
        self._amplify(gain, self._watch(sigmf_source(1, path)), *pace)

    def has_ended(self) -> bool:
        if self._client and self._client.refusal:
            raise ValueError(self._client.refusal)
        return super().has_ended()

    def _amplify(self, gain: float | None, *source: Any) -> None:
        self.amplifier = amplifier = DigitalAmplifier()
        amplifier.set_gain(gain or 0.0)
        self.connect(*source, amplifier.block)
        self._listen_to(amplifier.block)

    def _listen_to(self, source: Any) -> None:
        for sink in filter(None, (self.terminal, self._recorder)):
            self.connect(source, sink)

    def _samples(self) -> int:
        return self.terminal.nitems_read(0)

    def _describe_link(self, symbol_rate: float) -> dict[str, Any]:
        terminal = self.terminal
        # Its time stands still without samples, and so do its readings.
        is_live = not math.isnan(symbol_rate)
        readings = {
            name: getattr(terminal, name)() if is_live else math.nan
            for name in ("snr_db", "carrier_offset", "sinr_db", "goodput")
        }
        counts = "packets", "lost_packets", "beacons", "frames", "lost_frames", "damaged_frames"
        return {
            "user": self._greeting.users,
            "scheme": terminal.scheme() if is_live else "",
            **readings,
            "bits_per_second": readings["goodput"] * symbol_rate,
            **{name: getattr(terminal, name)() for name in (*counts, "bits", "bit_errors")},
            "troubles": terminal.troubles() if is_live else [],
        }

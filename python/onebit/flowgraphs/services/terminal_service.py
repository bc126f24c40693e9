# SPDX-License-Identifier: GPL-3.0-or-later
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from ..._support import checks
from ..._support.addresses import Address
from ..._support.files import DATE_CURE, dated, require_new
from ...blocks.closed_loop.messages import DATA, FEEDBACK, IP
from ...blocks.closed_loop.radio_receiver import radio_receiver, resampling
from ...blocks.closed_loop.user_terminal import user_terminal
from ...blocks.network.air_client import air_client
from ...blocks.network.feedback import feedback_sink
from ...blocks.network.tun import terminal_tun
from ...blocks.network.udp_exit import udp_exit
from ...blocks.recording import files as recording_files
from ...blocks.recording.reader import Recording
from ...blocks.recording.sigmf import sigmf_sink, sigmf_source
from ...closed_loop.link_meter import LinkStatus
from ...closed_loop.status import TerminalStatus
from ...closed_loop.status_text import TerminalText
from ...closed_loop.waveform.waveform_payload import SAMPLES_PER_SYMBOL
from ...phy.modulation import WAVEFORM
from .service import Service, TunSettings

# Fewer samples for a symbol cannot hold its spectrum.
_LOWEST_OVERSAMPLING = 1.5


class DigitalAmplifier:
    """The gain of samples that come from no radio."""

    def __init__(self) -> None:
        self.block = blocks.multiply_const_cc(1)
        self._gain = 0.0

    def gain(self) -> float:
        return self._gain

    def set_gain(self, gain: float) -> None:
        self._gain = checks.number("gain", gain, -100, 100)
        self.block.set_k(10 ** (self._gain / 20))


class TerminalService(Service):
    """One user's terminal with its ports. `simulate`, `receive` or `replay` gives it samples.

    Without a `station` it is for a replay, and sends nothing back. It records any waveform that
    arrives to the `waveform_path`.
    """

    def __init__(
        self,
        user: int,
        num_antennas: int,
        oversampling: int,
        station: Address | None,
        key_file: str | None,
        udp: Address,
        tun: TunSettings | None,
        waveform_path: str | None = None,
    ) -> None:
        super().__init__(oversampling)
        self._user = user
        self._num_antennas = num_antennas
        self._key_file = key_file
        modulation = None if waveform_path is None else WAVEFORM.name
        self.terminal = user_terminal(
            user, num_antennas, modulation, oversampling, key_file=key_file, replay=not station
        )
        self._watch(self.terminal)
        self._waveform_recorder: sigmf_sink | None = None
        if waveform_path is not None:
            self._waveform_recorder = self._new_recorder(waveform_path, 0.0)
            self.connect(self.terminal, self._waveform_recorder)
        self._recorder: sigmf_sink | None = None
        self._client: air_client | None = None
        self._feedback = self._watch(feedback_sink(str(station), key_file)) if station else None
        if self._feedback:
            self.msg_connect(self.terminal, FEEDBACK, self._feedback, FEEDBACK)
        self._udp = udp_exit(user, str(udp))
        self._add_exit(self._udp, DATA)
        self._tun = terminal_tun(user, *tun) if tun else None
        if self._tun:
            self._add_exit(self._tun, IP)

    def record(self, path: str, frequency: float) -> None:
        """Records the samples. Call it before the terminal is given any."""
        self._recorder = self._new_recorder(path, frequency)

    def simulate(self, station: Address, gain: float | None) -> None:
        self._client = air_client(
            self._user, self._num_antennas, str(station), self._key_file, self._oversampling
        )
        self._client.on_sample_rate(self._note_sample_rate)
        self._amplify(gain, self._watch(self._client))

    def receive(self, driver: str, gain: float | None, **settings: Any) -> None:
        """Takes the `settings` of `radio_receiver`."""
        radio = radio_receiver(driver, gain=gain, **settings)
        self.amplifier = radio
        self.has_radio = True
        self._wanted_rate = settings["sample_rate"] / self._oversampling
        self._note_sample_rate(settings["sample_rate"])
        self._listen_to(radio)

    def replay(
        self, path: str, sample_rate: float, is_rate_given: bool, paced: bool, gain: float | None
    ) -> None:
        """Plays a recording, which it brings from its own rate to the station's `sample_rate`."""
        recording = Recording(path)
        channels = recording.antennas.num_channels
        if channels != 1:
            raise ValueError(f"{path} has {channels} channels; give a recording of one receiver")
        steps = []
        if recorded := recording.sample_rate:
            fits = _LOWEST_OVERSAMPLING <= recorded / sample_rate * self._oversampling <= 1000
            if is_rate_given and not fits:
                raise ValueError(
                    f"{path} has {recorded:,.0f} samples a second, and needs "
                    f"{_LOWEST_OVERSAMPLING} to 1000 for each symbol; correct symbol_rate"
                )
            # A terminal records at its station's rate, whatever the usual one is.
            if not is_rate_given and (recording.is_ours or not fits):
                sample_rate = recorded
            steps += resampling(recorded, sample_rate)
            self._note_sample_rate(sample_rate)
        if paced:
            steps.append(blocks.throttle(gr.sizeof_gr_complex, sample_rate))
        self._amplify(gain, self._watch(sigmf_source(1, recording)), *steps)

    def check(self) -> None:
        if self._client and self._client.refusal():
            raise ValueError(self._client.refusal())
        super().check()

    def screen(self, status: TerminalStatus) -> list[str]:
        return TerminalText(status).screen()

    def _new_recorder(self, path: str, frequency: float) -> sigmf_sink:
        stem = recording_files.stem_of(dated(path))
        if self._waveform_recorder and Path(self._waveform_recorder.path()) == stem:
            raise ValueError("both recordings have one name; give each its own")
        # The block's own refusal would advise an argument that the command lacks.
        for ending in (recording_files.META, recording_files.DATA):
            require_new(recording_files.with_ending(stem, ending), DATE_CURE)
        return self._watch(sigmf_sink(1, stem, frequency=frequency))

    def _note_sample_rate(self, sample_rate: float) -> None:
        if self._recorder:
            self._recorder.set_sample_rate(sample_rate)
        if self._waveform_recorder:
            symbol_rate = sample_rate / self._oversampling
            self._waveform_recorder.set_sample_rate(SAMPLES_PER_SYMBOL * symbol_rate)

    def _add_exit(self, block: udp_exit | terminal_tun, port: Any) -> None:
        self.msg_connect(self.terminal, port, self._watch(block), port)
        if self._feedback:
            self.msg_connect(block, port, self._feedback, port)

    def _amplify(self, gain: float | None, *source: Any) -> None:
        amplifier = DigitalAmplifier()
        self.amplifier = amplifier
        amplifier.set_gain(gain or 0.0)
        self.connect(*source, amplifier.block)
        self._listen_to(amplifier.block)

    def _listen_to(self, source: Any) -> None:
        for sink in filter(None, (self.terminal, self._recorder)):
            self.connect(source, sink)

    def _samples(self) -> int:
        return self.terminal.nitems_read(0)

    def _link_status(self, has_samples: bool) -> TerminalStatus:
        """Returns the block's status, with the counts of the blocks around it."""
        status = self.terminal.snapshot()
        # Its time stands still without samples, and so do its readings.
        if not has_samples:
            status = replace(
                status, snr_db=math.nan, carrier_offset=math.nan, link=LinkStatus(), alarms=()
            )
        exits = (self._udp, self._tun, self._feedback)
        dropped = sum(block.dropped_packets() for block in exits if block)
        bad = self._tun.bad_packets() if self._tun else 0
        return replace(
            status,
            dropped_packets=status.dropped_packets + dropped,
            bad_packets=status.bad_packets + bad,
        )

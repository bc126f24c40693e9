# SPDX-License-Identifier: GPL-3.0-or-later
"""Control of real radios. It only calls their methods, so a mock can stand in for them."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..._support import checks
from ..runtime.block import LONGEST_WAIT, PythonBlock, vector
from .radio_settings import check_sample_rate, checked_frequency, tuning
from .usrp_clocks import check_oscillator, check_reference, check_time, lock_fault, num_boards

ASYNC_MSGS = pmt.intern("async_msgs")
_FAULTS = {"underflow", "underflow_in_packet", "seq_error", "seq_error_in_burst", "time_error"}
# In seconds.
_COMMAND_DELAY = 0.2  # for timed commands to reach all boards
_SETTLING = 0.3  # for oscillators to lock
_RESTART_GAP = 0.05  # for the sink to discard what was late
# In seconds: the sink asks the radio for reports so often.
_REPORT_DELAY = 0.1
# Of full scale. The radio's interpolation overshoots a little.
_HEADROOM = 0.95


class usrp_feeder(PythonBlock, gr.sync_block):
    """Keeps a multi-channel USRP sink sending a `base_station`'s vectors on time.

    It checks the sample rate, and that all boards share one clock and one time. It then tunes all
    channels at one instant, and starts a timed burst. After an underflow or a late packet,
    reported to its port `async_msgs`, it starts a new one: the radio would otherwise drop every
    later packet as late. Out: a port for each antenna.

    Args:
        radio: a function that returns the sink, which Companion may make after this block.
        amplitude: of I and of Q before pulse shaping, where 1 is full scale. If the pulses' peaks
            would clip, it is lowered, with a warning.
        lead: seconds that it runs ahead of the air. A radio would buffer far more, and so age the
            estimates.
        lo_offset: in hertz, from the frequency to the local oscillator, whose leakage then lies
            outside the signal.
    """

    def __init__(
        self,
        num_antennas: int,
        radio: Callable[[], Any],
        sample_rate: float,
        frequency: float,
        amplitude: float = 0.5,
        lead: float = 0.02,
        lo_offset: float = 0.0,
    ) -> None:
        self._num_antennas = checks.antennas(num_antennas)
        if not callable(radio):
            checks.refuse("radio", radio, "a function that returns the sink, such as lambda: sink")
        self._radio = radio
        self._sample_rate = checks.number("sample_rate", sample_rate, 1, 1e10)
        self._frequency = checked_frequency(frequency)
        self._gain = np.float32(
            checks.number("amplitude", amplitude, 0, 0.65) * np.sqrt(2 * self._num_antennas)
        )
        self._lead = checks.number("lead", lead, 0.001, 10)
        self._lo_offset = checks.number("lo_offset", lo_offset, -1e9, 1e9)
        self._restarts = 0
        super().__init__(
            [vector(np.complex64, self._num_antennas)], [np.complex64] * self._num_antennas
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_in(ASYNC_MSGS)
        self.set_msg_handler(ASYNC_MSGS, self._take_report)

    def restarts(self) -> int:
        """The number of bursts started again because samples were late."""
        return self._restarts

    def start(self) -> bool:
        self._burst_start: float | None = None  # on the radio's clock
        self._sent = 0
        self._broken = False
        self._clock_read = -math.inf
        self._clock_readings = 0
        return super().start()

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        # Not in start(), which runs at the same time as the sink's.
        if self._burst_start is None:
            self._burst_start = self._tune() + _SETTLING
        ahead = self._burst_start + self._sent / self._sample_rate - self._now()
        count = min(len(inputs[0]), math.ceil(self._lead * self._sample_rate / 4))
        if self._sent and (self._broken or ahead < 0):
            self._tag("tx_eob", pmt.PMT_T)
            self._restarts += 1
            self._warn(
                f"samples were late ({self._restarts} times so far); "
                "lower the symbol rate or raise `lead`"
            )
            self._burst_start = self._now() + max(ahead, 0) + _RESTART_GAP
            self._sent = 0
            self._broken = False
            return self._send(inputs[0][:1], outputs)

        early = max(0.0, ahead - self._lead)
        time.sleep(min(early, LONGEST_WAIT))
        if early > LONGEST_WAIT:
            return 0
        if not self._sent:
            self._burst_start = max(self._burst_start, self._now() + self._lead)
            whole, fraction = divmod(self._burst_start, 1)
            self._tag("tx_sob", pmt.PMT_T)
            self._tag(
                "tx_time", pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(fraction))
            )
        self._sent += count
        return self._send(inputs[0][:count], outputs)

    def _tune(self) -> float:
        """Retunes all channels together, and returns the time at which that happens."""
        from gnuradio import uhd  # Only its types; GNU Radio may be built without it.

        radio = self._radio()
        check_sample_rate(radio.get_samp_rate(), self._sample_rate)
        self._sample_rate = radio.get_samp_rate()
        check_reference(radio)
        check_time(radio)
        instant = self._now() + _COMMAND_DELAY
        radio.set_command_time(uhd.time_spec(instant), uhd.ALL_MBOARDS)
        for channel in range(self._num_antennas):
            radio.set_center_freq(tuning(self._frequency, self._lo_offset), channel)
        radio.clear_command_time(uhd.ALL_MBOARDS)
        time.sleep(_COMMAND_DELAY)
        for channel in range(self._num_antennas):
            check_oscillator(radio, channel)
        return instant

    def _now(self) -> float:
        """Returns the radio's time. Asking takes a round trip, so the host's clock fills in."""
        if time.monotonic() - self._clock_read > 1:
            self._check_next_board()
            self._radio_time = self._radio().get_time_now().get_real_secs()
            self._clock_read = time.monotonic()
        return self._radio_time + time.monotonic() - self._clock_read

    def _check_next_board(self) -> None:
        """Checks one board's lock. Asking all at once would hold the samples up."""
        radio = self._radio()
        self._clock_readings += 1
        boards = num_boards(radio)
        if not boards:
            return
        board = self._clock_readings % boards
        if cure := lock_fault(radio, board):
            raise OSError(f"board {board} has lost its reference; {cure}, and restart")

    def _take_report(self, message: Any) -> None:
        try:
            events, stamp = (
                pmt.dict_ref(pmt.cdr(message), pmt.intern(key), pmt.PMT_NIL)
                for key in ("event_code", "time_spec")
            )
            names = {str(pmt.nth(index, events)) for index in range(pmt.length(events))}
            when = None if pmt.is_null(stamp) else float(sum(pmt.to_python(stamp)))
        except (TypeError, ValueError, RuntimeError):
            self._warn("ignored a message that is not from a USRP sink's async_msgs port")
            return
        if not names & _FAULTS or self._burst_start is None or not self._sent:
            return
        # A report can come so late that it is about the burst before this one.
        if when is None:
            self._broken |= self._sent / self._sample_rate > 2 * self._lead + _REPORT_DELAY
        else:
            self._broken |= when >= self._burst_start

    def _tag(self, key: str, value: Any) -> None:
        self.gateway.add_item_tag(0, self.nitems_written(0), pmt.intern(key), value)

    def _send(self, vectors: np.ndarray, ports: list[np.ndarray]) -> int:
        parts = vectors.view(np.float32)
        peak = max(parts.max(), -parts.min()) * self._gain
        if 1 < peak < math.inf:
            self._gain *= np.float32(_HEADROOM / peak)
            amplitude = self._gain / math.sqrt(2 * self._num_antennas)
            self._warn(f"the pulses would clip, so `amplitude` has been lowered to {amplitude:.2f}")
        for port, samples in zip(ports, vectors.T, strict=True):
            np.multiply(samples, self._gain, out=port[: len(vectors)])
        return len(vectors)

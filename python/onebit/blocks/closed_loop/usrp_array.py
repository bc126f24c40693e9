# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

from gnuradio import gr

from ..._support import checks
from ..runtime.contracts import ReportsFaults
from .radio_settings import check_sample_rate, opening, tune_usrp, within_uhd
from .usrp_clocks import check_oscillator, check_reference, check_time
from .usrp_feeder import ASYNC_MSGS, usrp_feeder

CLOCKS = ("auto", "internal", "external", "gpsdo")


class usrp_array(gr.hier_block2, ReportsFaults):
    """Transmits a `base_station`'s vectors from the first channels of any number of USRP boards.

    It is a `usrp_feeder` and a USRP sink whose boards are all put on one clock and one time. If
    they do not follow, or cannot make the rate, frequency or gain, it raises ValueError.

    Args:
        device: UHD's address, such as "type=b200" or "addr0=...,addr1=...".
        gain: of every channel, in dB; None is the lowest.
        clock: the source of the reference and the PPS: "internal", "external" or "gpsdo". "auto"
            is external for several boards, and leaves a single one as it is.
        connector: such as "TX/RX"; empty leaves the driver's choice.
        lo_offset, amplitude, lead: as for `usrp_feeder`.
    """

    def __init__(
        self,
        num_antennas: int,
        device: str,
        sample_rate: float,
        frequency: float,
        gain: float | None = None,
        *,
        clock: str = "auto",
        connector: str = "",
        lo_offset: float = 0.0,
        amplitude: float = 0.5,
        lead: float = 0.02,
    ) -> None:
        radios: list[Any] = []  # The feeder comes first, to check its arguments.
        self._feeder = usrp_feeder(
            num_antennas, lambda: radios[0], sample_rate, frequency, amplitude, lead, lo_offset
        )
        self._channels = range(int(num_antennas))
        clock = checks.choice("clock", clock, CLOCKS)
        with opening(device, "uhd_usrp_probe"):
            from gnuradio import uhd

            self._radio = _sink(device, len(self._channels))
            radios.append(self._radio)
            self._share_clock(clock, uhd.time_spec(0.0))
            self._radio.set_samp_rate(sample_rate)
            check_sample_rate(self._radio.get_samp_rate(), sample_rate)
            self.set_gain(self.gain_range()[0] if gain is None else gain)
            for channel in self._channels:
                # The sink keys the transmitter when it starts, which is before the feeder tunes.
                tune_usrp(self._radio, frequency, lo_offset, channel)
                check_oscillator(self._radio, channel)
                if connector:
                    self._radio.set_antenna(connector, channel)

        vectors = gr.io_signature(1, 1, gr.sizeof_gr_complex * len(self._channels))
        super().__init__("usrp_array", vectors, gr.io_signature(0, 0, 0))
        self.connect(self, self._feeder)
        for channel in self._channels:
            self.connect((self._feeder, channel), (self._radio, channel))
        self.msg_connect(self._radio, ASYNC_MSGS, self._feeder, ASYNC_MSGS)

    def gain(self) -> float:
        return self._radio.get_gain(0)

    def gain_range(self) -> tuple[float, float]:
        span = self._radio.get_gain_range(0)
        return span.start(), span.stop()

    def set_gain(self, gain: float) -> None:
        for channel in self._channels:
            within_uhd("gain", gain, self._radio.get_gain_range(channel))
        for channel in self._channels:
            self._radio.set_gain(gain, channel)

    def restarts(self) -> int:
        """The number of bursts started again because samples were late."""
        return self._feeder.restarts()

    def error(self) -> str:
        """The fault that ended the last run, or an empty string."""
        return self._feeder.error()

    def _recent_warning(self) -> str:
        return self._feeder._recent_warning()

    def _share_clock(self, clock: str, zero: Any) -> None:
        boards = range(self._radio.get_num_mboards())
        if clock == "auto" and len(boards) == 1:
            check_reference(self._radio)
            return
        for board in boards:
            self._radio.set_clock_source(clock.replace("auto", "external"), board)
            self._radio.set_time_source(clock.replace("auto", "external"), board)
        check_reference(self._radio)
        # A single board needs no PPS.
        if len(boards) > 1:
            self._radio.set_time_unknown_pps(zero)
            check_time(self._radio)


def _sink(device: str, num_channels: int) -> Any:
    from gnuradio import uhd

    channels = uhd.stream_args(cpu_format="fc32", channels=list(range(num_channels)))
    return uhd.usrp_sink(device, channels, "")

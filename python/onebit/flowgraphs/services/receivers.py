# SPDX-License-Identifier: GPL-3.0-or-later
"""A terminal's radios, tuned, and with a gain that is set by hand."""

from typing import Any

from gnuradio import blocks

from ..._support import checks
from ...blocks.closed_loop.radio_settings import check_sample_rate, opening, tune_usrp, within

# Or an RTL-SDR hands over 131 ms at a time, which ages the estimates by as much.
_SHORT_BUFFERS = "bufflen=16384"


class UsrpReceiver:
    def __init__(
        self, device: str, sample_rate: float, frequency: float, lo_offset: float, connector: str
    ) -> None:
        with opening(device, "uhd_usrp_probe"):
            from gnuradio import uhd

            self.block = uhd.usrp_source(device, uhd.stream_args(cpu_format="fc32", channels=[0]))
            self.block.set_samp_rate(sample_rate)
            check_sample_rate(self.block.get_samp_rate(), sample_rate)
            tune_usrp(self.block, frequency, lo_offset, 0)
            if connector:
                self.block.set_antenna(connector, 0)
            span = self.block.get_gain_range(0)
        self.gain_range = span.start(), span.stop()

    def gain(self) -> float:
        return self.block.get_gain(0)

    def set_gain(self, gain: float) -> None:
        self.block.set_gain(within("gain", gain, *self.gain_range), 0)


class SoapyReceiver:
    def __init__(
        self, device: str, sample_rate: float, frequency: float, lo_offset: float, connector: str
    ) -> None:
        with opening(device, "SoapySDRUtil --find"):
            self.block = _soapy_source(device)
            self.block.set_sample_rate(0, sample_rate)
            check_sample_rate(self.block.get_sample_rate(0), sample_rate)
            if spans := self.block.get_frequency_range(0):
                lowest, highest = min(s.minimum() for s in spans), max(s.maximum() for s in spans)
                within("frequency", frequency, lowest, highest)
            if lo_offset:
                checks.refuse("lo_offset", lo_offset, "0 unless the radio is uhd")
            self.block.set_frequency(0, frequency)
            if connector:
                self.block.set_antenna(0, connector)
            if self.block.has_gain_mode(0):
                self.block.set_gain_mode(0, False)
            span = self.block.get_gain_range(0)
        self.gain_range = span.minimum(), span.maximum()

    def gain(self) -> float:
        return self.block.get_gain(0)

    def set_gain(self, gain: float) -> None:
        self.block.set_gain(0, within("gain", gain, *self.gain_range))


def _soapy_source(device: str) -> Any:
    from gnuradio import soapy

    try:
        return soapy.source(device, "fc32", 1, "", _SHORT_BUFFERS, [""], [""])
    except ValueError:  # Other drivers have no such argument.
        return soapy.source(device, "fc32", 1, "", "", [""], [""])


class DigitalAmplifier:
    """The gain of samples that come from no radio."""

    def __init__(self) -> None:
        self.block, self._gain = blocks.multiply_const_cc(1), 0.0

    def gain(self) -> float:
        return self._gain

    def set_gain(self, gain: float) -> None:
        self._gain = checks.number("gain", gain, -100, 100)
        self.block.set_k(10 ** (self._gain / 20))


RECEIVERS: dict[str, type[UsrpReceiver | SoapyReceiver]] = {
    "uhd": UsrpReceiver,
    "soapy": SoapyReceiver,
}

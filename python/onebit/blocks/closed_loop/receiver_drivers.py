# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver through UHD or SoapySDR: tuned, at a rate that it can make, and with a fixed gain."""

from collections.abc import Sequence
from typing import Any

from ..._support import checks
from .radio_settings import check_frequency, tune_usrp, within
from .usrp_clocks import check_oscillator

# An RTL-SDR's own buffers hold 131 ms each, which would age the estimates by as much. These hold
# 8 ms, and all together the same 2 s.
_SHORT_BUFFERS = "bufflen=16384,buffers=240"
# A HackRF's buffers have a fixed size, and hold 16 ms at this rate.
_HACKRF_RATE = 8e6
# Its two gains in dB, without the RF amplifier, which a strong signal can destroy.
_HACKRF_LNA = range(0, 41, 8)
_HACKRF_VGA = range(0, 63, 2)


def _rate_to_ask(spans: Sequence[tuple[float, float]], wanted: float) -> float:
    """Returns the lowest rate that is at least the wanted one, or else the highest."""
    enough = [max(lowest, wanted) for lowest, highest in spans if highest >= wanted]
    if enough:
        return min(enough)
    return max((highest for _, highest in spans), default=wanted)


class UhdDriver:
    finder = "uhd_usrp_probe"

    def __init__(self, device: str) -> None:
        from gnuradio import uhd

        self.block = uhd.usrp_source(device, uhd.stream_args(cpu_format="fc32", channels=[0]))

    def set_sample_rate(self, wanted: float) -> float:
        """Returns the rate that the radio has taken: the nearest that it can make."""
        self.block.set_samp_rate(wanted)
        return self.block.get_samp_rate()

    def tune(self, frequency: float, lo_offset: float, connector: str) -> None:
        tune_usrp(self.block, frequency, lo_offset, 0)
        check_oscillator(self.block, 0)
        if connector:
            self.block.set_antenna(connector, 0)

    def gain_range(self) -> tuple[float, float]:
        span = self.block.get_gain_range(0)
        return span.start(), span.stop()

    def gain(self) -> float:
        return self.block.get_gain(0)

    def set_gain(self, gain: float) -> None:
        self.block.set_gain(gain, 0)


class SoapyDriver:
    finder = "SoapySDRUtil --find"

    def __init__(self, device: str) -> None:
        self.block = _soapy_source(device)
        self._is_hackrf = set(self.block.list_gains(0)) == {"AMP", "LNA", "VGA"}
        if self.block.has_gain_mode(0):
            self.block.set_gain_mode(0, False)

    def set_sample_rate(self, wanted: float) -> float:
        """Returns the rate that the radio has taken. SoapySDR refuses one that it does not list."""
        if self._is_hackrf:
            wanted = max(wanted, _HACKRF_RATE)
        spans = [(span.minimum(), span.maximum()) for span in self.block.get_sample_rate_range(0)]
        self.block.set_sample_rate(0, _rate_to_ask(spans, wanted))
        return self.block.get_sample_rate(0)

    def tune(self, frequency: float, lo_offset: float, connector: str) -> None:
        if spans := self.block.get_frequency_range(0):
            lowest = min(span.minimum() for span in spans)
            highest = max(span.maximum() for span in spans)
            within("frequency", frequency, lowest, highest)
        if lo_offset:
            checks.refuse("lo_offset", lo_offset, "0 unless the radio is uhd")
        self.block.set_frequency(0, frequency)
        check_frequency(self.block.get_frequency(0), frequency, lo_offset)
        if connector:
            self.block.set_antenna(0, connector)

    def gain_range(self) -> tuple[float, float]:
        if self._is_hackrf:
            return 0, _HACKRF_LNA[-1] + _HACKRF_VGA[-1]
        span = self.block.get_gain_range(0)
        return span.minimum(), span.maximum()

    def gain(self) -> float:
        return self._hackrf_gain if self._is_hackrf else self.block.get_gain(0)

    def set_gain(self, gain: float) -> None:
        if not self._is_hackrf:
            self.block.set_gain(0, gain)
            return
        # Each takes its share of the range. The driver's own split would turn the amplifier on.
        share = gain / self.gain_range()[1]
        lna = min(_HACKRF_LNA, key=lambda step: abs(step - share * _HACKRF_LNA[-1]))
        vga = min(_HACKRF_VGA, key=lambda step: abs(lna + step - gain))
        for name, value in {"AMP": 0, "LNA": lna, "VGA": vga}.items():
            self.block.set_gain(0, name, value)
        self._hackrf_gain = gain  # As asked, or steps of 1 dB would never add up.


def _soapy_source(device: str) -> Any:
    from gnuradio import soapy

    try:
        return soapy.source(device, "fc32", 1, "", _SHORT_BUFFERS, [""], [""])
    except ValueError:  # Other drivers have no such arguments.
        return soapy.source(device, "fc32", 1, "", "", [""], [""])


DRIVERS: dict[str, type[UhdDriver | SoapyDriver]] = {"uhd": UhdDriver, "soapy": SoapyDriver}

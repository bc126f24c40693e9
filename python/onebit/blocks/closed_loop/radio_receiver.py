# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

from gnuradio import filter as gr_filter
from gnuradio import gr

from ..._support import checks
from .radio_settings import checked_frequency, is_same_rate, opening, within
from .receiver_drivers import DRIVERS

# Of the rate that is wanted. At the usual four samples a symbol, that still holds the signal.
_LOWEST_SHARE = 0.75


class radio_receiver(gr.hier_block2):
    """Gives a `user_terminal` the samples of a USRP, or of any receiver that SoapySDR drives.

    If the radio cannot make the sample rate, it runs at one that it can and is resampled. If it
    cannot make the frequency or the gain, it raises ValueError. Its AGC is turned off.

    Args:
        driver: "uhd" or "soapy".
        device: the driver's arguments, such as "type=b200" or "driver=rtlsdr".
        gain: in dB; None is the middle of its range. A HackRF's RF amplifier stays off.
        connector: such as "RX2"; empty leaves the driver's choice.
        lo_offset: in hertz, from the frequency to a USRP's local oscillator.
    """

    def __init__(
        self,
        driver: str,
        device: str,
        sample_rate: float,
        frequency: float,
        gain: float | None = None,
        *,
        connector: str = "",
        lo_offset: float = 0.0,
    ) -> None:
        kind = DRIVERS[checks.choice("driver", driver, DRIVERS)]
        sample_rate = checks.number("sample_rate", sample_rate, 1, 1e10)
        frequency = checked_frequency(frequency)
        lo_offset = checks.number("lo_offset", lo_offset, -1e9, 1e9)
        with opening(device, kind.finder):
            self._driver = kind(device)
            self._radio_rate = self._driver.set_sample_rate(sample_rate)
            if self._radio_rate < _LOWEST_SHARE * sample_rate:
                raise ValueError(
                    f"the radio makes only {self._radio_rate:,.0f} samples a second, not "
                    f"{sample_rate:,.0f}; lower the symbol rate at both ends"
                )
            self._driver.tune(frequency, lo_offset, connector)
            self.set_gain(sum(self.gain_range()) / 2 if gain is None else gain)

        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("radio_receiver", gr.io_signature(0, 0, 0), samples)
        self.connect(self._driver.block, *resampling(self._radio_rate, sample_rate), self)

    def radio_rate(self) -> float:
        """The samples a second that the radio itself makes."""
        return self._radio_rate

    def gain(self) -> float:
        return self._driver.gain()

    def gain_range(self) -> tuple[float, float]:
        return self._driver.gain_range()

    def set_gain(self, gain: float) -> None:
        self._driver.set_gain(within("gain", gain, *self.gain_range()))


def resampling(actual: float, wanted: float) -> list[Any]:
    """Returns the blocks that take samples from one rate to another: none if they are alike."""
    if is_same_rate(actual, wanted):
        return []
    phases = 32
    lower = min(actual, wanted)
    # Flat within 0.4 of the lower rate, and nothing aliases into that.
    taps = gr_filter.firdes.low_pass_2(phases, phases * actual, 0.5 * lower, 0.2 * lower, 70)
    return [gr_filter.pfb_arb_resampler_ccf(wanted / actual, taps, phases)]

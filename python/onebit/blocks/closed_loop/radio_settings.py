# SPDX-License-Identifier: GPL-3.0-or-later
"""Drivers take the nearest value that they can make, without a word. These checks speak up."""

import contextlib
import math
import re
from collections.abc import Iterator
from typing import Any

from ..._support import checks

_TUNING_ERROR = 1e3  # in hertz
# As older boards say it, and as the X310, N310 and X410 do.
_MISSING_CHANNEL = re.compile(r"channel (\d+) out of range|Invalid [RT]X channel: (\d+)")


def is_same_rate(actual: float, wanted: float) -> bool:
    return math.isclose(actual, wanted, rel_tol=20e-6)


def check_sample_rate(actual: float, wanted: float) -> None:
    """Raises ValueError if a radio has chosen another rate than it was asked for."""
    if not is_same_rate(actual, wanted):
        raise ValueError(
            f"the radio runs at {actual:,.0f} samples a second, not {wanted:,.0f}; make that the "
            "symbol rate times the oversampling at both ends, or change its master_clock_rate"
        )


def checked_frequency(frequency: Any) -> float:
    if frequency is None or frequency == 0:
        raise ValueError("no frequency was given; give one in hertz that you may transmit on")
    return checks.number("frequency", frequency, 0, 1e12)


def check_frequency(actual: float, wanted: float, lo_offset: float) -> None:
    if abs(actual - wanted) > _TUNING_ERROR:
        cure = "lower lo_offset" if lo_offset else "choose a frequency that it can make"
        raise ValueError(f"the radio tunes to {actual:,.0f} Hz, not {wanted:,.0f}; {cure}")


def within(name: str, value: Any, lowest: float, highest: float) -> float:
    if lowest >= highest:  # The driver does not say.
        lowest = -1e12
        highest = 1e12
    try:
        return checks.number(name, value, lowest, highest)
    except ValueError as fault:
        raise ValueError(str(fault).replace(", not ", " on this radio, not ")) from None


def within_uhd(name: str, value: Any, span: Any) -> float:
    return within(name, value, span.start(), span.stop())


def tuning(frequency: float, lo_offset: float) -> Any:
    """Returns what a USRP's `set_center_freq` takes."""
    from gnuradio import uhd  # GNU Radio may be built without it.

    return uhd.tune_request(frequency, lo_offset) if lo_offset else frequency


def tune_usrp(radio: Any, frequency: float, lo_offset: float, channel: int) -> None:
    within_uhd("frequency", frequency, radio.get_freq_range(channel))
    radio.set_center_freq(tuning(frequency, lo_offset), channel)
    check_frequency(radio.get_center_freq(channel), frequency, lo_offset)


@contextlib.contextmanager
def opening(device: str, finder: str) -> Iterator[None]:
    """Turns a driver's complaint, which has many lines and any type, into a ValueError."""
    try:
        yield
    except (RuntimeError, LookupError, ImportError) as fault:
        cause = " ".join(str(fault).split())
        if missing := _MISSING_CHANNEL.search(cause):
            count = missing[1] or missing[2]
            raise ValueError(
                f"the radio '{device}' has only {count} channels; lower num_antennas, or name "
                "more boards, as in addr0=...,addr1=..."
            ) from None
        raise ValueError(
            f"cannot set up the radio '{device}': {cause}; compare with what '{finder}' lists"
        ) from None

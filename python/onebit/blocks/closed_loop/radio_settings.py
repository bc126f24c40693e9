# SPDX-License-Identifier: GPL-3.0-or-later
"""Drivers take the nearest value that they can make, without a word. These checks speak up."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from ..._support import checks


def check_sample_rate(actual: float, wanted: float) -> None:
    """Raises ValueError if a radio has chosen another rate than it was asked for."""
    if not math.isclose(actual, wanted, rel_tol=20e-6):
        raise ValueError(
            f"the radio runs at {actual:,.0f} samples a second, not {wanted:,.0f}; choose a "
            "rate that every radio of the link can make, or change this one's master_clock_rate"
        )


def within(name: str, value: Any, lowest: float, highest: float) -> float:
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


@contextlib.contextmanager
def opening(device: str, finder: str) -> Iterator[None]:
    """Turns a driver's complaint, which has many lines and any type, into a ValueError."""
    try:
        yield
    except (RuntimeError, LookupError, ImportError) as fault:
        cause = " ".join(str(fault).split())
        raise ValueError(
            f"cannot set up the radio '{device}': {cause}; compare with what '{finder}' lists"
        ) from None

# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's captions for each precoder and DAC."""

from typing import Any

from ...phy.transmitter.dac import Dac
from ...precoders.base import Precoder

MAX_NEEDLES = 256  # More could not be told apart, and would take too long to draw.
_REGIONS = "The {choice} are chosen to put each symbol deep in its region."
_POINTS = "The {choice} are chosen to put each symbol near its point."
_REFERENCE = "The reference: costly converters at every antenna."
_METHODS = {
    "zf": "Linear: computed for ideal DACs, then cut to {choice}.",
    "mrt": "A beam to each user, ignoring the others, then cut to {choice}.",
    "wf": "A Wiener filter: computed for ideal DACs, then cut to {choice}.",
    **dict.fromkeys(("zf-unquantized", "wf-unquantized"), _REFERENCE),
    **dict.fromkeys(("fit", "squid", "c1po", "c2po", "magiq", "ide2"), _POINTS),
    **dict.fromkeys(("amp", "nl1p", "anl1p", "gemm", "exhaustive"), _REGIONS),
    **dict.fromkeys(("msm", "opsu", "gmsm", "pbb"), _REGIONS),
}


def method(algorithm: str | Precoder, options: dict[str, Any], dac: Dac) -> str:
    text = _METHODS[algorithm.lower()] if isinstance(algorithm, str) else "Your own precoder."
    polish = " A search then flips single signs." if options.get("polish") else ""
    finer = "levels" if dac.is_multi_bit else "phases"
    return text.format(choice="signs" if dac.is_one_bit else finer) + polish


def antennas(dac: Dac, count: int) -> str:
    if dac.is_ideal:
        sent = "any value"
    elif dac.is_one_bit:
        sent = "only \N{PLUS-MINUS SIGN}1\N{PLUS-MINUS SIGN}j"
    else:
        sent = f"{dac.num_levels} values"
    which = "an antenna" if count <= MAX_NEEDLES else f"one of the first {MAX_NEEDLES} antennas"
    return f"Each needle is {which}. It can send {sent}."

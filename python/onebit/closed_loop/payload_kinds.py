# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of payload that a frame can carry, each with its station and its receiver.

A new kind derives from `Station` and from `PayloadReceiver`, and is listed here.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ..phy.modulation import WAVEFORM, Modulation, get_modulation
from .adaptive.adaptive_receiver import AdaptiveReceiver
from .adaptive.adaptive_station import AdaptiveStation
from .beacon import (
    ADAPTIVE_VERSION,
    BARE_ADAPTIVE_VERSION,
    BARE_FIXED_VERSION,
    FIXED_VERSION,
    FULL_PAYLOAD,
    MODULATIONS,
    SHORT_PAYLOAD,
    WAVEFORM_VERSION,
    Header,
)
from .fixed.fixed_receiver import FixedReceiver
from .fixed.fixed_station import FixedStation
from .payload_receiver import PayloadReceiver
from .station import Station
from .waveform.waveform_receiver import WaveformReceiver
from .waveform.waveform_station import WaveformStation

ADAPTIVE = "adaptive"


@dataclass(frozen=True, eq=False)
class PayloadKind:
    versions: Collection[int]  # that a header names it by
    modulation_codes: Collection[int]  # that such a header may have
    default_algorithm: str
    station: type[Station]
    receiver: type[PayloadReceiver]


FIXED_PAYLOAD = PayloadKind(
    versions=(BARE_FIXED_VERSION, FIXED_VERSION),
    modulation_codes=MODULATIONS,
    default_algorithm="amp",
    station=FixedStation,
    receiver=FixedReceiver,
)
ADAPTIVE_PAYLOAD = PayloadKind(
    versions=(BARE_ADAPTIVE_VERSION, ADAPTIVE_VERSION),
    modulation_codes=(0,),
    default_algorithm="fit",
    station=AdaptiveStation,
    receiver=AdaptiveReceiver,
)
WAVEFORM_PAYLOAD = PayloadKind(
    versions=(WAVEFORM_VERSION,),
    modulation_codes=(SHORT_PAYLOAD, FULL_PAYLOAD),
    default_algorithm="fit",
    station=WaveformStation,
    receiver=WaveformReceiver,
)
PAYLOAD_KINDS = (FIXED_PAYLOAD, ADAPTIVE_PAYLOAD, WAVEFORM_PAYLOAD)
_BY_NAME = {ADAPTIVE: ADAPTIVE_PAYLOAD, WAVEFORM.name: WAVEFORM_PAYLOAD}


def kind_in(header: Header) -> PayloadKind | None:
    """Returns the kind of payload that a header announces, or None if that is a later release's."""
    for kind in PAYLOAD_KINDS:
        if header.version in kind.versions and header.modulation in kind.modulation_codes:
            return kind
    return None


def kind_for(modulation: Any) -> PayloadKind:
    """Returns the kind of payload for a user's argument `modulation`, or raises ValueError."""
    return FIXED_PAYLOAD if named_modulation(modulation) else _BY_NAME[modulation.lower()]


def named_modulation(modulation: Any) -> Modulation | None:
    """Returns a link's fixed modulation, or None for "adaptive" and "waveform".

    Only bytes cross the link, so a constellation object's own labels play no part.
    """
    if isinstance(modulation, str) and modulation.lower() in _BY_NAME:
        return None
    try:
        return get_modulation(get_modulation(modulation).name)
    except ValueError as fault:
        others = ", ".join(_BY_NAME)
        raise ValueError(str(fault).replace("one of ", f"one of {others}, ")) from None

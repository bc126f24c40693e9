# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of payload that a frame can carry, each with its station and its receiver.

A new kind derives from `Station` and from `PayloadReceiver`, and is listed here.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ..phy.modulation import Modulation, get_modulation
from .adaptive.adaptive_receiver import AdaptiveReceiver
from .adaptive.adaptive_station import AdaptiveStation
from .beacon import (
    ADAPTIVE_VERSION,
    BARE_ADAPTIVE_VERSION,
    BARE_FIXED_VERSION,
    FIXED_VERSION,
    MODULATIONS,
    Header,
)
from .fixed.fixed_receiver import FixedReceiver
from .fixed.fixed_station import FixedStation
from .payload_receiver import PayloadReceiver
from .station import Station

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
PAYLOAD_KINDS = (FIXED_PAYLOAD, ADAPTIVE_PAYLOAD)


def kind_in(header: Header) -> PayloadKind | None:
    """Returns the kind of payload that a header announces, or None if that is a later release's."""
    for kind in PAYLOAD_KINDS:
        if header.version in kind.versions and header.modulation in kind.modulation_codes:
            return kind
    return None


def kind_for(modulation: Any) -> PayloadKind:
    """Returns the kind of payload for a user's argument `modulation`, or raises ValueError."""
    return FIXED_PAYLOAD if named_modulation(modulation) else ADAPTIVE_PAYLOAD


def named_modulation(modulation: Any) -> Modulation | None:
    """Returns a link's fixed modulation, or None for "adaptive".

    Only bytes cross the link, so a constellation object's own labels play no part.
    """
    if isinstance(modulation, str) and modulation.lower() == ADAPTIVE:
        return None
    try:
        return get_modulation(get_modulation(modulation).name)
    except ValueError as fault:
        raise ValueError(str(fault).replace("one of ", f"one of {ADAPTIVE}, ")) from None

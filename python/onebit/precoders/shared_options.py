# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that every precoder takes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from .._support import checks
from ..phy.transmitter.dac import ONE_BIT, Dac, dac_with

# As users write them.
SHARED_OPTIONS = ("snr_db", "polish", "phases", "bits", "signal_power")


@dataclass(frozen=True)
class SharedOptions:
    snr_db: float | None = None
    polish: bool = False
    dac: Dac = ONE_BIT
    signal_power: float | None = None

    def updated(self, given: Mapping[str, Any]) -> "SharedOptions":
        """Returns a copy with those of a user's options that are shared, or raises ValueError."""
        changes: dict[str, Any] = {}
        if "polish" in given:
            changes["polish"] = checks.flag("polish", given["polish"])
        if "phases" in given or "bits" in given:
            changes["dac"] = dac_with(given.get("phases", 4), given.get("bits", 1))
        if "snr_db" in given:
            snr_db = given["snr_db"]
            changes["snr_db"] = None if snr_db is None else checks.snr_db(snr_db)
        if "signal_power" in given:
            changes["signal_power"] = _checked_power(given["signal_power"])
        return replace(self, **changes)


DEFAULTS = SharedOptions()


def _checked_power(power: Any) -> float | None:
    return None if power is None else checks.number("signal_power", power, 1e-70, 1e70)

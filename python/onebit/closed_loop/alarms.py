# SPDX-License-Identifier: GPL-3.0-or-later
"""Alarms: what is wrong at one end of a link, with its cure. Times are in frames."""

import math
from collections.abc import Callable
from typing import NamedTuple

# For an alarm: to be confirmed, to be cleared, and to be logged again.
_CONFIRM_FRAMES = 10
_CLEAR_FRAMES = 50
_REMINDER_FRAMES = 1000
# Samples come in pieces, so a slow host must be behind by this share and by so many symbols.
_SLOW_SHARE = 0.9
_SLOW_SYMBOLS = 8192
_MAX_LISTED = 8  # users in an alarm


class Alarm(NamedTuple):
    symptom: str
    cure: str = ""

    def __str__(self) -> str:
        return f"{self.symptom}; {self.cure}" if self.cure else self.symptom


class Alarms:
    """Keeps the active alarms, by cause. Each is logged when it appears, and then seldom."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self.now = 0.0
        self._latest: dict[str, tuple[float, Alarm]] = {}
        self._logged: dict[str, float] = {}
        self._streaks: dict[str, int] = {}

    def note(self, cause: str, symptom: str, cure: str) -> None:
        alarm = Alarm(symptom, cure)
        self._latest[cause] = (self.now, alarm)
        if self.now >= self._logged.get(cause, -math.inf) + _REMINDER_FRAMES:
            self._logged[cause] = self.now
            self._warn(str(alarm))

    def suspect(self, cause: str, seen: bool, symptom: str, cure: str) -> None:
        """Notes an alarm once its symptom has been seen in several frames in a row."""
        self._streaks[cause] = self._streaks.get(cause, 0) + 1 if seen else 0
        if self._streaks[cause] >= _CONFIRM_FRAMES:
            self.note(cause, symptom, cure)

    def active(self) -> tuple[Alarm, ...]:
        latest = list(self._latest.values())  # Another thread may add one.
        return tuple(alarm for time, alarm in latest if time > self.now - _CLEAR_FRAMES)


def listed(users: list[int]) -> str:
    first = ", ".join(map(str, users[:_MAX_LISTED]))
    return f"{first} and others" if len(users) > _MAX_LISTED else first


def slowness(symbols: float, seconds: float, symbol_rate: float) -> str:
    """Returns a warning if the host has made too few symbols in that time, or else nothing."""
    if symbols + _SLOW_SYMBOLS >= _SLOW_SHARE * symbol_rate * seconds:
        return ""
    return (
        f"this host is too slow: it keeps up with {symbols / seconds:,.0f} of {symbol_rate:,.0f} "
        "symbols a second; lower symbol_rate at both ends, or choose a faster precoder"
    )

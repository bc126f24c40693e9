# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that a USRP device's boards share one clock and one time, as a coherent array must."""

import time
from typing import Any, Protocol, runtime_checkable

_LOCK_SECONDS = 3.0
# For each source of the clock, the sensors that must be true, and what to do if one is not.
_SENSORS = {
    "internal": {},
    "external": {"ref_locked": "check the 10 MHz cable and its level"},
    "mimo": {"mimo_locked": "check the MIMO cable"},
    "gpsdo": {
        "ref_locked": "check the GPSDO",
        "gps_locked": "give its GPS antenna a view of the sky, and wait some minutes for a fix",
    },
}


@runtime_checkable
class HasBoards(Protocol):
    """A radio with motherboards, which a stand-in for one need not be."""

    def get_num_mboards(self) -> int: ...


@runtime_checkable
class HasSensors(Protocol):
    """A radio whose channels have sensors, which a stand-in for one need not be."""

    def get_sensor_names(self, channel: int) -> list[str] | None: ...

    def get_sensor(self, name: str, channel: int) -> Any: ...


def num_boards(radio: Any) -> int:
    return radio.get_num_mboards() if isinstance(radio, HasBoards) else 0


def lock_fault(radio: Any, board: int) -> str:
    """Returns what to check if a board is not locked to its reference, or else an empty string."""
    sensors = _SENSORS.get(radio.get_clock_source(board), _SENSORS["external"])
    for sensor, cure in sensors.items():
        has_sensor = sensor in radio.get_mboard_sensor_names(board)
        if has_sensor and not radio.get_mboard_sensor(sensor, board).to_bool():
            return cure
    return ""


def check_oscillator(radio: Any, channel: int) -> None:
    """Waits for a tuned channel's local oscillator to lock, or raises ValueError."""
    if not isinstance(radio, HasSensors):
        return
    if "lo_locked" not in (radio.get_sensor_names(channel) or ()):
        return
    deadline = time.monotonic() + _LOCK_SECONDS
    while not radio.get_sensor("lo_locked", channel).to_bool():
        if time.monotonic() > deadline:
            raise ValueError(
                f"channel {channel}'s oscillator does not lock; check the frequency and the "
                "reference"
            )
        time.sleep(0.05)


def check_reference(radio: Any) -> None:
    """Waits for every board to lock to the shared reference, or raises ValueError."""
    boards = range(num_boards(radio))
    sources = [radio.get_clock_source(board) for board in boards]
    # A MIMO cable hands one board's own clock to the other.
    if len(boards) > 1 and "internal" in sources and set(sources) != {"internal", "mimo"}:
        raise ValueError(
            f"board {sources.index('internal')} runs on its own clock; give every board the "
            "shared 10 MHz and PPS, and choose external as its clock and time source"
        )
    deadline = time.monotonic() + _LOCK_SECONDS
    for board in boards:
        while cure := lock_fault(radio, board):
            if time.monotonic() > deadline:
                raise ValueError(
                    f"board {board} does not lock to its {sources[board]} reference; {cure}"
                )
            time.sleep(0.05)


def check_time(radio: Any) -> None:
    """Raises ValueError unless every board counts the time of the first."""
    for board in range(1, num_boards(radio)):
        readers = [radio.get_time_now]
        if radio.get_time_source(board) != "mimo":
            readers += [radio.get_time_last_pps]
        for read in readers:
            # Between two readings of the first board, so that no delay or pulse misleads.
            before, own, after = (read(each).get_real_secs() for each in (0, board, 0))
            error = max(before - own, own - after)
            if error > 1e-7:
                raise ValueError(
                    f"board {board}'s time is {error:.2g} s from board 0's; check that the PPS "
                    "reaches every board, and set their time at an unknown PPS"
                )

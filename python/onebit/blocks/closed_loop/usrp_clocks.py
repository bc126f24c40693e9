# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a USRP device's boards run on one clock and one time. Else their antennas drift apart."""

import time
from typing import Any

_LOCK_SECONDS = 3.0


def num_boards(radio: Any) -> int:
    """A stand-in for a radio need not have boards."""
    return radio.get_num_mboards() if hasattr(radio, "get_num_mboards") else 0


def is_locked(radio: Any, board: int) -> bool:
    if radio.get_clock_source(board) == "internal":
        return True
    has_sensor = "ref_locked" in radio.get_mboard_sensor_names(board)
    return not has_sensor or radio.get_mboard_sensor("ref_locked", board).to_bool()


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
        while not is_locked(radio, board):
            if time.monotonic() > deadline:
                raise ValueError(
                    f"board {board} does not lock to its {sources[board]} reference; "
                    "check the 10 MHz cable and its level"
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
            if (error := max(before - own, own - after)) > 1e-7:
                raise ValueError(
                    f"board {board}'s time is {error:.2g} s from board 0's; check that the PPS "
                    "reaches every board, and set their time at an unknown PPS"
                )

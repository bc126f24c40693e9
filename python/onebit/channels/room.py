# SPDX-License-Identifier: GPL-3.0-or-later
"""Users at known places before the array, whose channels follow from the distances."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._support import checks
from .models import ChannelModel, Draw

DEPTH = 0.7  # as a share of the width
# In wavelengths. Nearer to an antenna, its field grows no further.
_NEAR_FIELD = 1.0


class Room(ChannelModel):
    """A line of sight to each user, from antennas half a wavelength apart along one wall.

    The room is as wide as the array, and has no echoes. The gain is 1 in its middle.

    Args:
        places: each user's (across, away), as shares of the width and the depth from 0 to 1.
    """

    def __init__(self, places: Sequence[Sequence[float]]) -> None:
        if np.shape(np.array(places, object))[1:] != (2,):
            checks.refuse("places", places, "a list of (across, away), one for each user")
        self._places = [_checked_place(*place) for place in places]

    def __repr__(self) -> str:
        return f"Room({self._places})"

    def places(self) -> list[tuple[float, float]]:
        return list(self._places)

    def move(self, user: int, across: float, away: float) -> None:
        """Moves a user, from the next channel on."""
        user = checks.integer("user", user, 0, len(self._places) - 1)
        self._places[user] = _checked_place(across, away)

    def draws(
        self, num_users: int, num_antennas: int, rng: np.random.Generator, first: int
    ) -> Iterator[Draw]:
        if num_users != len(self._places):
            checks.refuse("num_users", num_users, f"{len(self._places)}, the room's places")
        return self._following(num_antennas)

    def _following(self, num_antennas: int) -> Iterator[Draw]:
        while True:
            channel = channels_to(self.places(), num_antennas)
            yield channel, channel


def channels_to(places: Any, num_antennas: int) -> np.ndarray:
    """Returns the (..., Nt) channels of (..., 2) places in a room."""
    width = num_antennas / 2
    antennas = (np.arange(num_antennas) + 0.5) / 2

    def fields(places: Any) -> np.ndarray:
        across, away = np.moveaxis(places, -1, 0)[..., None]
        distances = np.hypot(width * across - antennas, width * DEPTH * away)
        return np.exp(-2j * np.pi * distances) / np.maximum(distances, _NEAR_FIELD)

    middle = np.sqrt(np.mean(np.abs(fields((0.5, 0.5))) ** 2))
    return (fields(places) / middle).astype(np.complex64)


def _checked_place(across: float, away: float) -> tuple[float, float]:
    return checks.number("across", across, 0, 1), checks.number("away", away, 0, 1)

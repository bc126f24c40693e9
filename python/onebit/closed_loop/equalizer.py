# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalises a user's payload with lib/receiver, and measures its SINR."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import _native
from ..phy.modulation import Modulation
from ..phy.receiver.synchronization import energy
from .pilots import GROUP


class Equalized(NamedTuple):
    kind: int  # the row of pilots that was found
    groups: np.ndarray  # (groups, GROUP), on the scale of the points
    levels: np.ndarray  # at which each group's signal arrived


def equalize(
    received: np.ndarray, pilots: np.ndarray, modulations: list[Modulation]
) -> Equalized | None:
    """Takes the pilots (kinds, groups) and the named modulation of each kind of payload.

    Returns None if none of them is there, as when the frame serves only other users.
    """
    constellations = [(modulation.order, modulation.is_qam) for modulation in modulations]
    found = _equalizer(pilots.shape[1]).equalize(received, pilots, constellations)
    return None if found is None else Equalized(*found)


def sinr_db(received: np.ndarray, sent: np.ndarray) -> float:
    """Returns the power of what was sent over that of all else, in what was received."""
    signal = float(np.vdot(sent, received).real) ** 2 / energy(sent)
    return 10 * math.log10(
        max(signal, 1e-30) / max(energy(received) - signal, 1e-6 * signal, 1e-20)
    )


@lru_cache(maxsize=4)
def _equalizer(num_groups: int) -> _native.Equalizer:
    return _native.Equalizer(num_groups, GROUP)

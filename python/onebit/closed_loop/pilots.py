# SPDX-License-Identifier: GPL-3.0-or-later
"""Each user's pilots and scrambling, which change with every frame."""

import numpy as np

from ..phy.transmitter.scrambling import scrambling_bytes

GROUP = 32  # a pilot and 31 symbols


def user_sequences(user: int, number: int, groups: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the bytes of two rows of pilots, (2, groups), and of the scrambling, (groups, 31)."""
    octets = scrambling_bytes(f"user {user} frame {number}", groups * (GROUP + 1))
    octets = octets.reshape(groups, -1)
    return octets[:, :2].T, octets[:, 2:]

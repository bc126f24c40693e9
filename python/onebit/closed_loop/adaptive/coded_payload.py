# SPDX-License-Identifier: GPL-3.0-or-later
"""One user's part of an adaptive frame. Its pilots tell the MCS, and whether it has packets."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...phy.transmitter.scrambling import scrambling_bytes
from ..equalizer import equalize, sinr_db
from ..pilots import GROUP, user_sequences
from .arq import is_intact
from .coding import MCS_TABLE, Decoder, FrameCode

# For each kind of payload, which is twice the MCS's index, and 1 more if it has packets.
_MODULATIONS = [mcs.modulation for mcs in MCS_TABLE for _ in range(2)]
_POINTS = np.array([modulation.map(np.arange(256)) for modulation in _MODULATIONS])
_ROW_STARTS = np.arange(0, _POINTS.size, 256)[:, None]


class Decoded(NamedTuple):
    symbols: np.ndarray  # without the pilots, on the scale of the points
    mcs: int
    has_packets: bool
    content: bytes
    is_intact: bool
    sinr_db: float
    level_jumps: bool


class CodedPayload:
    def __init__(self, length: int) -> None:
        self._groups = length // GROUP
        self._codes = [FrameCode(mcs, self._groups * (GROUP - 1)) for mcs in MCS_TABLE]
        self.capacities = [code.capacity for code in self._codes]  # in bytes
        self._kinds = scrambling_bytes("kinds", len(_POINTS) * self._groups).reshape(
            len(_POINTS), -1
        )

    def build(
        self, user: int, number: int, mcs: int, has_packets: bool, content: bytes
    ) -> np.ndarray:
        """Returns the symbols for as many bytes as the MCS's capacity."""
        (pilots, _), scrambling = user_sequences(user, number, self._groups)
        return self._symbols(2 * mcs + has_packets, pilots, scrambling, content).ravel()

    def read(
        self, user: int, number: int, received: np.ndarray, viterbi: Decoder
    ) -> Decoded | None:
        """Decodes a payload. Returns None if it has nothing for this user."""
        (pilots, _), scrambling = user_sequences(user, number, self._groups)
        candidates = _POINTS.take(_ROW_STARTS + (self._kinds ^ pilots))
        found = equalize(received, candidates, _MODULATIONS)
        if found is None:
            return None
        mcs, has_packets = divmod(found.kind, 2)
        groups = found.groups
        symbols = groups[:, 1:].ravel()
        trust = _trust(found.levels)
        level_jumps = trust is not None and trust.min() < 0.05
        content = self._codes[mcs].decode(symbols, scrambling.ravel(), trust, viterbi)
        if intact := is_intact(user, content):
            sinr = sinr_db(groups, self._symbols(found.kind, pilots, scrambling, content))
        else:
            sinr = sinr_db(groups[:, 0], candidates[found.kind])
        return Decoded(symbols, mcs, bool(has_packets), content, intact, sinr, level_jumps)

    def _symbols(
        self, kind: int, pilots: np.ndarray, scrambling: np.ndarray, content: bytes
    ) -> np.ndarray:
        labels = np.empty((self._groups, GROUP), dtype=np.uint8)
        labels[:, 0] = pilots ^ self._kinds[kind]
        labels[:, 1:] = (
            self._codes[kind // 2].encode(content).reshape(scrambling.shape) ^ scrambling
        )
        return _POINTS[kind].take(labels)


def _trust(levels: np.ndarray) -> np.ndarray | None:
    """Returns less than 1 for the symbols that a gap, interference or a step of the gain has hit.

    A steady level, as in nearly every frame, gives None.
    """
    if levels.max() < 1.6 * levels.min():
        return None
    logs = np.log(levels + np.float32(1e-30))
    jumps = np.abs(np.diff(logs, prepend=logs[0], append=logs[-1]))
    outliers = np.abs(logs - ndimage.median_filter(logs, 21, mode="mirror"))
    oddness = np.maximum(np.maximum(jumps[:-1], jumps[1:]), outliers)
    return np.exp(-8 * np.maximum(oddness - 0.25, 0)).repeat(GROUP - 1)

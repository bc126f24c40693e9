# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's convolutional decoder, called on arrays: each frame can have another length."""

from typing import Any

import numpy as np
from gnuradio import fec

from ... import _streams
from ...closed_loop.adaptive.coding import POLYNOMIALS, TAIL_BITS


class Viterbi:
    def __init__(self) -> None:
        self._decoders: dict[int, Any] = {}

    def __call__(self, soft: np.ndarray) -> np.ndarray:
        """Returns the bits of a terminated block, from two soft bytes for each and for its tail."""
        bits = np.empty(len(soft) // 2 - TAIL_BITS, dtype=np.uint8)
        if len(bits) not in self._decoders:
            self._decoders[len(bits)] = fec.cc_decoder.make(
                len(bits), TAIL_BITS + 1, 2, POLYNOMIALS, 0, 0, fec.CC_TERMINATED, False
            )
        self._decoders[len(bits)].generic_work(_streams.capsule(soft), _streams.capsule(bits))
        return bits

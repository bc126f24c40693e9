# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

from gnuradio import analog, blocks, gr

from ..._support import checks
from ...phy.modulation import get_modulation

_BURSTS_PER_SECOND = 30


def stock_seed(seed: int) -> int:
    """Returns the seed for a random source of GNU Radio's, which takes 0 from the clock."""
    return checks.integer("seed", seed, 0) % (2**31 - 1) + 1


class label_source(gr.hier_block2):
    """Gives vectors of K random labels, a byte each. A label is the bits of one symbol.

    Args:
        vectors: ends the stream after so many; 0 never.
        rate: vectors a second, so that a window stays responsive; 0 runs as fast as it can.
    """

    def __init__(
        self, num_users: int, modulation: Any, vectors: int = 0, rate: float = 0.0, seed: int = 0
    ) -> None:
        num_users = checks.users(num_users)
        order = get_modulation(modulation).order
        chain = [
            analog.random_uniform_source_b(0, order, stock_seed(seed)),
            blocks.stream_to_vector(1, num_users),
        ]
        if vectors := checks.integer("vectors", vectors, 0, 2**62):
            chain.append(blocks.head(num_users, vectors))
        if rate := checks.number("rate", rate, 0, 1e9):
            chain.append(blocks.throttle(num_users, rate))
            chain[-1].set_max_noutput_items(max(int(rate / _BURSTS_PER_SECOND), 1))
        super().__init__("label_source", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, num_users))
        self.connect(*chain, self)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Maps labels to PSK symbols, and decides received values."""

from typing import Any

import numpy as np
from gnuradio import gr

from ...phy.modulation import Modulation, get_psk
from ..review.running import warn_once
from ..runtime.block import PythonBlock, numpy_lock, user_ports
from ..runtime.wiring import Wiring


def check_labels(labels: np.ndarray, modulation: Modulation, block: Wiring) -> None:
    if labels.size and (highest := labels.max()) >= modulation.order:
        bits = modulation.bits_per_symbol
        warn_once(
            block,
            f"it was given the label {highest}, but {modulation.name} has {bits} bits and the "
            f"others are dropped; unpack bytes with Repack Bits (8 to {bits}), or lower the "
            f"source's maximum to {modulation.order}",
        )


class psk_mapper(PythonBlock, gr.sync_block):
    """Maps vectors of K labels, a byte each, to vectors of K symbols. High bits are dropped."""

    _work_lock = numpy_lock

    def __init__(self, num_users: int, modulation: Any) -> None:
        self._modulation = get_psk(modulation, "for QAM use qam_mapper")
        super().__init__(
            *user_ports(num_users, np.uint8, np.complex64), modulation=self._modulation
        )

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        check_labels(inputs[0], self._modulation, self._wiring)
        outputs[0][:] = self._modulation.map(inputs[0])
        return len(outputs[0])


class psk_decision(PythonBlock, gr.sync_block):
    """Decides vectors of K received values as the labels of the points nearest in phase."""

    _work_lock = numpy_lock

    def __init__(self, num_users: int, modulation: Any) -> None:
        self._modulation = get_psk(modulation, "for QAM use qam_decision")
        super().__init__(
            *user_ports(num_users, np.complex64, np.uint8), modulation=self._modulation
        )

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        outputs[0][:] = self._modulation.decide(inputs[0])
        return len(outputs[0])

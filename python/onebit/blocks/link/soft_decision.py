# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np

from ..._support import checks
from ...phy.modulation import get_modulation
from ...phy.receiver.qam_scale import checked_pilots
from ...phy.receiver.soft import blind_soft_bits
from ..runtime.block import numpy_lock, user_ports
from ..runtime.regrouping import Regrouping
from .qam import warn_of_repeats


class soft_decision(Regrouping):
    """Turns vectors of K received values into soft bits, for GNU Radio's FEC decoders.

    Each item becomes one vector of K floats for each bit of a label, the most significant first.
    A value is ln(P(1) / P(0)). Tags do not pass.

    Args:
        coherence: each user's gain and noise are estimated from every so many of its values. With
            QAM the channel must hold that long, and the data must be scrambled.
        gain: multiplies the output. Give 0.25 for the convolutional decoder, which clips at 2.7.
    """

    _work_lock = numpy_lock

    def __init__(
        self, num_users: int, modulation: Any, coherence: int = 100, gain: float = 1.0
    ) -> None:
        self._modulation = get_modulation(modulation)
        coherence = checks.integer("coherence", coherence, 8, 2**16)
        checked_pilots(self._modulation, coherence, 0, self._modulation.is_qam)
        self._gain = np.float32(checks.number("gain", gain, 1e-6, 1e6))
        ports = user_ports(num_users, np.complex64, np.float32)
        super().__init__(*ports, coherence, modulation=self._modulation, coherence=coherence)
        self.set_relative_rate(self._modulation.bits_per_symbol, 1)

    def convert(self, group: np.ndarray, tags: list[tuple[Any, Any, Any]]) -> None:
        # The stream's last few values lean on those before them, which are still in the buffer.
        known = self._group if self._items_queued and len(group) < 20 else group
        soft = blind_soft_bits(known, self._modulation)[:, : len(group)]
        if self._modulation.is_qam:
            labels = np.packbits(soft[::-1] > 0, axis=0, bitorder="little")[0]
            warn_of_repeats(self, labels, group, self._modulation)
        self._queue_output(self._gain * soft.transpose(1, 0, 2).reshape(-1, group.shape[1]))

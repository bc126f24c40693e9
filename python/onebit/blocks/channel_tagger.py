# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _streams
from .._support import checks
from ..channels.models import ChannelStream
from .base import CHANNEL, CSI, Guarded, vector


class channel_tagger(Guarded, gr.sync_block):
    """Passes symbol vectors on, and tags every `coherence`-th with a new channel.

    The tag `channel` holds the true matrix and `csi` the transmitter's estimate.

    Args:
        model: a model's name, a `ChannelModel`, or an array of channels used as it is.
        csi_error: the share of the estimate's power that is error, from 0 to 1.
        num_taps: each tag holds this many independent matrices of equal power, for OFDM.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        model: Any = "rayleigh",
        coherence: int = 10,
        csi_error: float = 0.0,
        seed: int = 0,
        num_taps: int = 1,
    ) -> None:
        num_users = checks.users(num_users)
        self._channels = ChannelStream(
            model, num_users, checks.antennas(num_antennas), seed, num_taps=num_taps
        )
        self._coherence = checks.integer("coherence", coherence, 1)
        self.set_csi_error(csi_error)
        symbols = [vector(np.complex64, num_users)]
        super().__init__(symbols, symbols)

    def csi_error(self) -> float:
        return self._csi_error

    def set_csi_error(self, csi_error: float) -> None:
        """Takes effect with the next channel."""
        self._csi_error = checks.csi_error(csi_error)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        first, count = self.nitems_written(0), len(outputs[0])
        for offset in range(first + -first % self._coherence, first + count, self._coherence):
            channel, estimate = self._channels.draw(self._csi_error)
            value = _streams.to_c32vector(channel)
            self.gateway.add_item_tag(0, offset, CHANNEL, value)
            if estimate is not channel:
                value = _streams.to_c32vector(estimate)
            self.gateway.add_item_tag(0, offset, CSI, value)
        outputs[0][:] = inputs[0]
        return count

# SPDX-License-Identifier: GPL-3.0-or-later
import collections
from functools import partial
from typing import Any

import numpy as np
from gnuradio import gr

from ... import _streams
from ..._support import checks
from ...channels.models import ChannelModel
from ...channels.stored import ChannelSet
from ...channels.stream import ChannelStream, get_model, is_flat_set, is_wrapped_set
from ..runtime.block import PythonBlock, vector
from ..runtime.tags import CHANNEL, CSI

_BUFFERED_BYTES = 2**25  # of tags in its own buffer
_MAX_BYTES = 2**31  # of tags in the whole flowgraph


class channel_tagger(PythonBlock, gr.sync_block):
    """Passes symbol vectors on, and tags every `coherence`-th with a new channel.

    The tag `channel` holds the true matrix and `csi` the transmitter's estimate.

    Args:
        model: a model's name, a `ChannelModel`, or an array of channels used as it is.
        csi_error: the share of the estimate's power that is error, from 0 to 1.
        num_taps: each tag holds this many matrices, for OFDM or a waveform through echoes.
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
        self._num_taps = checks.taps(num_taps)
        model = self._model_of(model)
        self._new_stream = partial(
            ChannelStream,
            num_users=num_users,
            num_antennas=checks.antennas(num_antennas),
            seed=seed,
            num_taps=num_taps,
        )
        self._drawn = 0
        self.set_model(model)
        self._coherence = checks.coherence(coherence)
        self.set_csi_error(csi_error)
        symbols = [vector(np.complex64, num_users)]
        self._tag_bytes = 8 * self._num_taps * num_users * int(num_antennas)
        self._issued: collections.deque[Any] = collections.deque()
        is_one_channel = isinstance(model, ChannelSet) and model.channels.nbytes == self._tag_bytes
        super().__init__(
            symbols,
            symbols,
            coherence=self._coherence,
            memory=model.memory,
            num_taps=self._num_taps,
            source="file" if is_flat_set(model) else "model",
            still=is_one_channel and not csi_error,
            wrapped=is_wrapped_set(model),
        )

    def set_model(self, model: Any) -> None:
        """Draws from another model, from the next channel on. It must fit the block's sizes."""
        self._channels = self._new_stream(self._model_of(model), first=self._drawn)

    def _model_of(self, model: Any) -> ChannelModel:
        """Also takes one channel's taps, as `precode` does."""
        is_array = isinstance(model, np.ndarray) and model.ndim == 3
        return get_model(model[None] if is_array and len(model) == self._num_taps else model)

    def csi_error(self) -> float:
        return self._csi_error

    def set_csi_error(self, csi_error: float) -> None:
        """Sets the share of the estimate that is error, from the next channel on."""
        self._csi_error = checks.csi_error(csi_error)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        first = self.nitems_written(0)
        count = len(outputs[0])
        for offset in range(first + -first % self._coherence, first + count, self._coherence):
            channel, estimate = self._channels.draw(self._csi_error)
            self._drawn += 1
            value = _streams.to_c32vector(channel)
            self.gateway.add_item_tag(0, offset, CHANNEL, value)
            self._account_for(value)
            if estimate is not channel:
                value = _streams.to_c32vector(estimate)
            self.gateway.add_item_tag(0, offset, CSI, value)
        outputs[0][:] = inputs[0]
        return count

    def _account_for(self, value: Any) -> None:
        """Bounds the memory in tags, which GNU Radio keeps for two lengths of each buffer."""
        self._issued.append(value)
        while not _streams.tag_references(self._issued[0]):
            self._issued.popleft()
        if len(self._issued) * self._tag_bytes > _MAX_BYTES:
            raise MemoryError(
                f"the buffers after it hold {_MAX_BYTES >> 30} GiB of channel tags; raise its "
                "coherence, or lower the precoder's coherence or max_batch"
            )

    def _size_buffers(self) -> None:
        super()._size_buffers()
        affordable = max(_BUFFERED_BYTES // self._tag_bytes * self._coherence, 8)
        if affordable < self.gateway.min_output_buffer(0) and not self._buffer_limits:
            self.gateway.set_min_output_buffer(0, affordable)
            if affordable * self.gateway.output_signature().sizeof_stream_item(0) < 2**16:
                self.gateway.set_max_output_buffer(0, affordable)

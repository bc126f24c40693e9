# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows where the antennas' power goes: in the room, and in frequency."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from gnuradio import gr

from ..._support import checks
from ...channels.room import DEPTH, Room, channels_to
from ...phy.measurement import band
from ...phy.measurement.frames import Frames
from ..runtime.block import PythonBlock, vector

_BINS_IN_BAND = 512  # of a frame. They make a level good to about 0.2 dB.
_MAX_FRAME_VALUES = 2**24
_MAP_COLUMNS = 200
_MAX_MAP_ANTENNAS = 128  # More would focus more finely than the map's points.
_SPECTRUM_BINS = 512
_MAX_CURVES = 4


class _LatestFrames(PythonBlock, gr.basic_block):
    """Keeps the latest frame of each input. They need not keep in step, as precoders do not."""

    def __init__(self, num_antennas: int, bandwidth: float, num_inputs: int, least: int) -> None:
        self._bandwidth = checks.bandwidth(bandwidth)
        length = max(2 ** math.ceil(math.log2(_BINS_IN_BAND / self._bandwidth)), least)
        if length * num_antennas > _MAX_FRAME_VALUES:
            allowed = f"at most {_MAX_FRAME_VALUES // length} at a bandwidth of {bandwidth:g}"
            checks.refuse("num_antennas", num_antennas, allowed)
        self._frames = [Frames(num_antennas, length) for _ in range(num_inputs)]
        self._latest: list[np.ndarray | None] = [None] * num_inputs
        super().__init__([vector(np.complex64, num_antennas)] * num_inputs, None)

    def start(self) -> bool:
        self._latest = [None] * len(self._frames)
        for frames in self._frames:
            frames.take()
        return super().start()

    def forecast(self, room: int, num_inputs: int) -> list[int]:
        return [0] * num_inputs

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        for port, vectors in enumerate(inputs):
            for _, frame in self._frames[port].add(vectors):
                is_sound = frame.any() and np.isfinite(frame.sum())
                self._latest[port] = frame.copy() if is_sound else None
            self.consume(port, len(vectors))
        return 0


class room_map(_LatestFrames):
    """Maps the power that the antennas' vectors bring to each place in a `Room`.

    In its `widget`, users can be dragged. A `channel_tagger` with the same room follows them.

    Args:
        bandwidth: only the power within this share of the sample rate counts.
        nulls: the users that are sent zeros, to be marked as nulls.
    """

    def __init__(
        self, num_antennas: int, room: Room, bandwidth: float = 1.0, nulls: Sequence[int] = ()
    ) -> None:
        self._num_antennas = checks.integer("num_antennas", num_antennas, 1, _MAX_MAP_ANTENNAS)
        if not isinstance(room, Room):
            checks.refuse("room", room, "an onebit.Room, the Model of the channel_tagger")
        self._room = room
        last = len(room.places()) - 1
        self._nulls = [checks.integer("each of nulls", user, 0, last) for user in np.ravel(nulls)]
        super().__init__(self._num_antennas, bandwidth, 1, 0)

    def levels_db(self) -> np.ndarray:
        """Each user's received power in the latest frame; NaN without one."""
        return self._received_db(channels_to(self._room.places(), self._num_antennas))

    def map_db(self) -> np.ndarray:
        """The same all over the room, with the rows from the antennas' wall away."""
        return self._received_db(self._grid)

    def widget(self) -> Any:
        """Makes the Qt widget."""
        from ..qt.room import RoomView

        return RoomView(self, self._room, self._nulls, self._num_antennas)

    @cached_property
    def _grid(self) -> np.ndarray:
        sizes = _MAP_COLUMNS, round(DEPTH * _MAP_COLUMNS)
        middles = [(np.arange(size) + 0.5) / size for size in sizes]
        return channels_to(np.stack(np.meshgrid(*middles), axis=-1), self._num_antennas)

    def _received_db(self, channels: np.ndarray) -> np.ndarray:
        frame = self._latest[0]
        if frame is None:
            return np.full(channels.shape[:-1], np.nan)
        return _decibels(band.received_powers(channels, frame, self._bandwidth))


class array_spectrum(_LatestFrames):
    """Shows the spectrum of the power that all antennas radiate together, and its ACLR.

    Args:
        bandwidth: the signals' share of the sample rate.
        labels: a name for each input, of which there may be four.
        sample_rate: in Hz, for the axis; 0 shows shares of it.
    """

    def __init__(
        self,
        num_antennas: int,
        bandwidth: float = 1.0,
        labels: Sequence[str] = ("The array",),
        sample_rate: float = 0.0,
    ) -> None:
        self._labels = [str(name) for name in np.ravel(labels)]
        checks.integer("the number of labels", len(self._labels), 1, _MAX_CURVES)
        self._sample_rate = checks.number("sample_rate", sample_rate, 0, 1e12)
        least = 8 * _SPECTRUM_BINS
        super().__init__(checks.antennas(num_antennas), bandwidth, len(self._labels), least)

    def spectrum_db(self, port: int = 0) -> np.ndarray:
        """The latest density against its mean within the band, from the lowest frequency up."""
        frame = self._frame(port)
        if frame is None:
            return np.full(_SPECTRUM_BINS, np.nan)
        return _decibels(band.relative_density(frame, self._bandwidth, _SPECTRUM_BINS))

    def aclr_db(self, port: int = 0) -> float:
        """The latest `aclr`; NaN without a frame, or with a bandwidth above 0.31."""
        frame = self._frame(port)
        if frame is None or not band.has_adjacent_channels(self._bandwidth):
            return math.nan
        return band.aclr(frame, self._bandwidth)

    def widget(self) -> Any:
        """Makes the Qt widget."""
        from ..qt.spectrum import SpectrumView

        return SpectrumView(self, self._labels, self._bandwidth, self._sample_rate)

    def _frame(self, port: int) -> np.ndarray | None:
        return self._latest[checks.integer("port", port, 0, len(self._labels) - 1)]


def _decibels(powers: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(powers, 1e-20))

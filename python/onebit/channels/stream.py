# SPDX-License-Identifier: GPL-3.0-or-later
"""A seeded sequence of channels, from a model of any kind."""

import logging
from typing import Any

import numpy as np

from .._support import checks
from .._support.random import Purpose, complex_normal, generator
from .delays import looks_wrapped
from .models import MODELS, ChannelModel, Draw
from .stored import ChannelSet

FLAT_FOR_OFDM = (
    "the stored channels have one tap, so all subcarriers get the same; if their draws are "
    "frequencies or delays, name that axis 'subcarriers' or 'taps' in the file's axes"
)


def is_flat_set(model: ChannelModel) -> bool:
    return isinstance(model, ChannelSet) and model.num_taps == 1 and len(model.channels) > 1


def is_wrapped_set(model: ChannelModel) -> bool:
    return isinstance(model, ChannelSet) and model.num_taps > 1 and looks_wrapped(model.channels)


def get_model(model: Any) -> ChannelModel:
    if isinstance(model, ChannelModel):
        return model
    if isinstance(model, np.ndarray | list | tuple):
        return ChannelSet(model, scaling="none")
    return MODELS[checks.choice("model", model, MODELS, "a ChannelModel or an array")]


def taps_for(model: ChannelModel, num_taps: int, subcarriers: int, is_waveform: bool) -> int:
    """Returns a link's number of taps: the model's own, unless another was asked for."""
    is_stream = checks.subcarriers(subcarriers, lowest=0) == 0 and is_waveform
    if model.num_taps > max(subcarriers, 1) and not is_stream:
        checks.refuse(
            "subcarriers", subcarriers, f"at least {model.num_taps}, for OFDM through so many taps"
        )
    if subcarriers and is_flat_set(model):
        logging.getLogger("gnuradio.onebit").warning("%s", FLAT_FOR_OFDM)
    return model.num_taps if num_taps == 1 else num_taps


class ChannelStream:
    """A seeded sequence of channels with the transmitter's estimates of them."""

    def __init__(
        self,
        model: Any,
        num_users: int,
        num_antennas: int,
        seed: int,
        first: int = 0,
        num_taps: int = 1,
    ) -> None:
        self._model = get_model(model)
        self._tap_gain = np.float32(checks.taps(num_taps) ** -0.5)
        checks.channel_size(int(num_taps), num_users, num_antennas)
        # The taps lie one below the other, as if each had users of its own.
        self._shape = (int(num_taps) * num_users, num_antennas)
        arguments = num_users, num_antennas, generator(seed, Purpose.CHANNEL, first), first
        wideband = max(num_taps, self._model.num_taps) > 1
        if wideband:
            self._draws = self._model.wideband_draws(int(num_taps), *arguments)
        else:
            self._draws = self._model.draws(*arguments)
        self._error_rng = generator(seed, Purpose.CSI_ERROR, first)

    def draw(self, csi_error: float) -> Draw:
        """Returns the next channel H, and the paper's estimate sqrt(1 - e) H + sqrt(e) Z."""
        channel, known = next(self._draws)
        for shape in {np.shape(channel), np.shape(known)} - {self._shape}:
            checks.refuse("the shape of a model's channels", shape, str(self._shape))
        if csi_error == 0:
            return channel, known
        error = complex_normal(self._error_rng, known.shape)
        error *= np.float32(np.sqrt(csi_error) * self._model.rms) * self._tap_gain
        return channel, known * np.float32(np.sqrt(1 - csi_error)) + error

# SPDX-License-Identifier: GPL-3.0-or-later
"""Sources of channel matrices, one for each coherence block."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._random import Purpose, complex_normal, generator

# The true channel, and the one that the transmitter would know without estimation error.
Draw = tuple[np.ndarray, np.ndarray]


class ChannelModel:
    """Subclass this and write `draws` to use your own fading wherever a model is accepted.

    Attributes:
        rms: the RMS entry of the channels, to which the CSI error is scaled.
    """

    rms = 1.0

    def draws(
        self, num_users: int, num_antennas: int, rng: np.random.Generator, first: int
    ) -> Iterator[Draw]:
        """Yields (true, known) pairs of (K, Nt) channels for ever, from block number `first`."""
        raise NotImplementedError(f"{type(self).__name__} must define draws()")


@dataclass(frozen=True)
class Fading(ChannelModel):
    """Rayleigh block fading."""

    def draws(
        self, num_users: int, num_antennas: int, rng: np.random.Generator, first: int
    ) -> Iterator[Draw]:
        while True:
            channel = complex_normal(rng, (num_users, num_antennas))
            yield channel, channel


class ChannelSet(ChannelModel):
    """Stored channels, (draws, rows, Nt) or (rows, Nt), used in turn and then again.

    If there are more rows than users, each block draws its users from the rows at random.

    Args:
        scaling: "set" gives the whole set unit mean power, "user" gives it to each row, and
            "none" keeps the values.
    """

    def __init__(self, channels: Any, scaling: str = "set") -> None:
        stored = _checks.samples("channels", channels)
        if stored.ndim not in (2, 3) or not stored.any():
            _checks.refuse(
                "channels", stored.shape, "(draws, rows, Nt) or (rows, Nt), and not all zero"
            )
        stored = stored.reshape(-1, *stored.shape[-2:])
        parts = stored.view(np.float32)
        powers = np.einsum("...i,...i", parts, parts, dtype=float)[..., None] / stored.shape[-1]
        self.scaling = _checks.choice("scaling", scaling, ("set", "user", "none"))
        self.stored_rms = float(np.sqrt(powers.mean()))
        divisors = {"set": powers.mean(), "user": np.where(powers > 0, powers, 1), "none": 1.0}
        self.channels = stored / np.sqrt(divisors[self.scaling]).astype(np.float32)
        self.rms = self.stored_rms if self.scaling == "none" else 1.0

    def describe(self, num_users: int) -> str:
        count, rows, antennas = self.channels.shape
        return "; ".join(
            [
                f"{count} draw{'s' * (count > 1)} of {rows} rows x {antennas} antennas",
                f"{num_users} users drawn at random for each block"
                if rows > num_users
                else "each row is a user",
                f"RMS entry {self.stored_rms:.3g}, "
                + {
                    "set": "scaled to unit mean power",
                    "user": "each user scaled to unit power",
                    "none": "not scaled",
                }[self.scaling],
            ]
        )

    def draws(
        self, num_users: int, num_antennas: int, rng: np.random.Generator, first: int
    ) -> Iterator[Draw]:
        count, rows, antennas = self.channels.shape
        if antennas != num_antennas:
            _checks.refuse("num_antennas", num_antennas, f"{antennas} for these channels")
        if rows < num_users:
            _checks.refuse("num_users", num_users, f"at most {rows} for these channels")

        def draw(block: int) -> Draw:
            channel = self.channels[block % count]
            if rows > num_users:
                channel = channel[rng.choice(rows, num_users, replace=False)]
            return channel, channel

        return map(draw, itertools.count(first))


MODELS = {"rayleigh": Fading()}


def get_model(model: Any) -> ChannelModel:
    if isinstance(model, ChannelModel):
        return model
    if isinstance(model, np.ndarray | list | tuple):
        return ChannelSet(model, scaling="none")
    return MODELS[_checks.choice("model", model, MODELS, "a ChannelModel or an array")]


class ChannelStream:
    """A seeded sequence of channels with the transmitter's estimates of them."""

    def __init__(
        self, model: Any, num_users: int, num_antennas: int, seed: int, first: int = 0
    ) -> None:
        self._model = get_model(model)
        self._draws = self._model.draws(
            num_users, num_antennas, generator(seed, Purpose.CHANNEL, first), first
        )
        self._error_rng = generator(seed, Purpose.CSI_ERROR, first)

    def draw(self, csi_error: float) -> Draw:
        """The next channel H, and its estimate sqrt(1 - e) H + sqrt(e) Z as in the paper."""
        channel, known = next(self._draws)
        if csi_error == 0:
            return channel, known
        error = complex_normal(self._error_rng, known.shape)
        error *= np.float32(np.sqrt(csi_error) * self._model.rms)
        return channel, known * np.float32(np.sqrt(1 - csi_error)) + error

# SPDX-License-Identifier: GPL-3.0-or-later
"""Sources of channel matrices, one for each coherence block."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._support import checks
from .._support.random import Purpose, complex_normal, generator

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
    """Block fading of unit mean power on a half-wavelength linear array: Rayleigh by default.

    Args:
        rician_factor: the power of a line of sight over that of the scattered paths. Each user
            is at a random angle within 60 degrees of broadside.
        correlation: r, for a correlation of r^|i - j| between the scattered paths of antennas
            i and j.
        gain_spread_db: users' gains are uniform in dB over this range.
        doppler: the largest Doppler shift times the duration of a block. If it is positive,
            users keep their angles and gains, the scattered paths change from block to block
            with Jakes's correlation J0(2 pi doppler), and the transmitter knows only the
            previous block.
    """

    rician_factor: float = 0.0
    correlation: float = 0.0
    gain_spread_db: float = 0.0
    doppler: float = 0.0

    def __post_init__(self) -> None:
        limits = {"rician_factor": 1e6, "correlation": 1, "gain_spread_db": 100, "doppler": 100}
        for name, highest in limits.items():
            object.__setattr__(self, name, checks.number(name, getattr(self, name), 0, highest))

    def draws(
        self, num_users: int, num_antennas: int, rng: np.random.Generator, first: int
    ) -> Iterator[Draw]:
        shape = (num_users, num_antennas)
        while not self.doppler:
            channel = self._place_users(shape, rng)(self._scatter(shape, rng))
            yield channel, channel

        memory = np.float32(special.j0(2 * np.pi * self.doppler))
        place, paths = self._place_users(shape, rng), self._scatter(shape, rng)
        channel = place(paths)
        while True:
            paths = memory * paths + np.sqrt(1 - memory * memory) * self._scatter(shape, rng)
            known, channel = channel, place(paths)
            yield channel, known

    def _scatter(self, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
        paths = complex_normal(rng, shape)
        if self.correlation:
            from scipy import signal  # Slow to import.

            paths[:, 1:] *= np.sqrt(1 - self.correlation**2)
            paths = signal.lfilter([1], [1, -self.correlation], paths)
        return paths

    def _place_users(
        self, shape: tuple[int, int], rng: np.random.Generator
    ) -> Callable[[np.ndarray], np.ndarray]:
        """Draws angles and gains, and returns the map from scattered paths to the channel."""
        if not self.rician_factor and not self.gain_spread_db:
            return lambda paths: paths.astype(np.complex64, copy=False)
        angles, phases, levels = rng.uniform(-1, 1, size=(3, shape[0], 1))
        steering = np.pi * (phases + np.sin(angles * np.pi / 3) * np.arange(shape[1]))
        sight = np.sqrt(self.rician_factor) * np.exp(1j * steering)
        half_spread = self.gain_spread_db * np.log(10) / 20
        mean_gain = np.sinh(half_spread) / half_spread if half_spread else 1
        gains = np.exp(half_spread * levels) / (mean_gain * (1 + self.rician_factor))
        return lambda paths: (np.sqrt(gains) * (sight + paths)).astype(np.complex64)


class ChannelSet(ChannelModel):
    """Stored channels, (draws, rows, Nt) or (rows, Nt), used in turn and then again.

    If there are more rows than users, each block draws its users from the rows at random.

    Args:
        scaling: "set" gives the whole set unit mean power, "user" gives it to each row, and
            "none" keeps the values.
    """

    def __init__(self, channels: Any, scaling: str = "set") -> None:
        stored = checks.samples("channels", channels)
        if stored.ndim not in (2, 3) or not stored.any():
            checks.refuse(
                "channels", stored.shape, "(draws, rows, Nt) or (rows, Nt), and not all zero"
            )
        stored = stored.reshape(-1, *stored.shape[-2:])
        parts = stored.view(np.float32)
        powers = np.einsum("...i,...i", parts, parts, dtype=float)[..., None] / stored.shape[-1]
        self.scaling = checks.choice("scaling", scaling, ("set", "user", "none"))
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
            checks.refuse("num_antennas", num_antennas, f"{antennas} for these channels")
        if rows < num_users:
            checks.refuse("num_users", num_users, f"at most {rows} for these channels")

        def draw(block: int) -> Draw:
            channel = self.channels[block % count]
            if rows > num_users:
                channel = channel[rng.choice(rows, num_users, replace=False)]
            return channel, channel

        return map(draw, itertools.count(first))


MODELS = {
    "rayleigh": Fading(),
    "rician": Fading(rician_factor=3),
    "correlated": Fading(correlation=0.7),
    "unequal": Fading(gain_spread_db=15),
    "doppler": Fading(doppler=0.02),
}


def get_model(model: Any) -> ChannelModel:
    if isinstance(model, ChannelModel):
        return model
    if isinstance(model, np.ndarray | list | tuple):
        return ChannelSet(model, scaling="none")
    return MODELS[checks.choice("model", model, MODELS, "a ChannelModel or an array")]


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
        scattered = isinstance(self._model, Fading) and not (
            self._model.rician_factor or self._model.gain_spread_db
        )
        if num_taps > 1 and not scattered:
            checks.refuse(
                "num_taps", num_taps, "1 unless the model is rayleigh, correlated or doppler"
            )
        # The taps lie one below the other, as if each had users of its own.
        self._shape = (int(num_taps) * num_users, num_antennas)
        self._draws = self._model.draws(
            *self._shape, generator(seed, Purpose.CHANNEL, first), first
        )
        self._error_rng = generator(seed, Purpose.CSI_ERROR, first)

    def draw(self, csi_error: float) -> Draw:
        """The next channel H, and its estimate sqrt(1 - e) H + sqrt(e) Z as in the paper."""
        channel, known = next(self._draws)
        if np.shape(channel) != self._shape or np.shape(known) != self._shape:
            checks.refuse("the shape of a model's channels", np.shape(channel), str(self._shape))
        if self._tap_gain != 1:
            channel, known = channel * self._tap_gain, known * self._tap_gain
        if csi_error == 0:
            return channel, known
        error = complex_normal(self._error_rng, known.shape)
        error *= np.float32(np.sqrt(csi_error) * self._model.rms) * self._tap_gain
        return channel, known * np.float32(np.sqrt(1 - csi_error)) + error

# SPDX-License-Identifier: GPL-3.0-or-later
"""Sources of channel matrices, one for each coherence block."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from .._support import checks
from .._support.random import complex_normal
from .delays import path_taps, taps_for_paths

_MAX_DELAY = 4000
# Delays that are all below this were meant as seconds.
_LEAST_DELAY = 1e-4

# The true channel, and the one that the transmitter would know without estimation error.
Draw = tuple[np.ndarray, np.ndarray]


class ChannelModel:
    """Subclass this and write `draws` to use your own fading wherever a model is accepted.

    Attributes:
        rms: the RMS entry of the channels, to which the CSI error is scaled.
        num_taps: the number of taps that the model fixes; with 1 the link chooses.
        memory: the number of blocks over which its channels stay alike, which an interval of
            confidence must allow for. Above 1, a sweep starts `draws` afresh for each block.
    """

    rms = 1.0
    num_taps = 1
    memory = 1

    def draws(
        self, num_users: int, num_antennas: int, rng: np.random.Generator, first: int
    ) -> Iterator[Draw]:
        """Yields (true, known) pairs of (K, Nt) channels for ever, from block number `first`."""
        raise NotImplementedError(f"{type(self).__name__} must define draws()")

    def wideband_draws(
        self, num_taps: int, num_users: int, num_antennas: int, rng: np.random.Generator, first: int
    ) -> Iterator[Draw]:
        """Yields pairs like `draws`, with the taps one below the other: (L K, Nt)."""
        checks.refuse("num_taps", num_taps, f"1 unless {type(self).__name__} has wideband_draws()")

    def _for_sampling(self) -> "ChannelModel":
        """Returns a model of the same channels, of which any run of blocks is a fair sample."""
        return self if self.memory == 1 else _Snapshots(self)


class _Snapshots(ChannelModel):
    """The first block of a model, again and again."""

    def __init__(self, model: ChannelModel) -> None:
        self._model = model
        self.rms = model.rms
        self.num_taps = model.num_taps

    def draws(
        self, num_users: int, num_antennas: int, rng: np.random.Generator, first: int
    ) -> Iterator[Draw]:
        for block in itertools.count(first):
            yield next(self._model.draws(num_users, num_antennas, rng, block))

    def wideband_draws(
        self, num_taps: int, num_users: int, num_antennas: int, rng: np.random.Generator, first: int
    ) -> Iterator[Draw]:
        for block in itertools.count(first):
            yield next(self._model.wideband_draws(num_taps, num_users, num_antennas, rng, block))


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
        delay_profile_db: each tap's power, or one number: the fall from each tap to the next.
            Together the taps have unit power, and a line of sight adds to the first. A user's gain
            holds for all its taps.
        delays: of paths, in samples that need not be whole, as in a TDL table.
            `delay_profile_db` is then the paths'. They take the model's `num_taps`, or more.
    """

    rician_factor: float = 0.0
    correlation: float = 0.0
    gain_spread_db: float = 0.0
    doppler: float = 0.0
    delay_profile_db: float | Sequence[float] = 0.0
    delays: Sequence[float] | None = None

    def __post_init__(self) -> None:
        limits = {"rician_factor": 1e6, "correlation": 1, "gain_spread_db": 100, "doppler": 100}
        for name, highest in limits.items():
            object.__setattr__(self, name, checks.number(name, getattr(self, name), 0, highest))
        if self.doppler:
            forgetting = 1 - special.j0(2 * np.pi * self.doppler) ** 2
            object.__setattr__(self, "memory", math.ceil(2 / max(forgetting, 1e-12)))
        given: Any = self.delay_profile_db
        levels = tuple(
            checks.number("delay_profile_db", level, -300, 300) for level in np.ravel(given)
        )
        if np.ndim(given):
            object.__setattr__(self, "num_taps", checks.taps(len(levels)))
        object.__setattr__(self, "delay_profile_db", levels if np.ndim(given) else levels[0])
        if self.delays is not None:
            self._check_delays(len(levels) if np.ndim(given) else None)

    def _check_delays(self, num_paths: int | None) -> None:
        given: Any = self.delays
        if np.ndim(given) != 1 or len(given) == 0 or num_paths not in (None, len(given)):
            count = f"{num_paths}, as in delay_profile_db" if num_paths else "numbers"
            checks.refuse("`delays`", given, f"a list of {count}")
        delays = tuple(checks.number("each of `delays`", delay, 0, _MAX_DELAY) for delay in given)
        if 0 < max(delays) < _LEAST_DELAY:
            checks.refuse("`delays`", given, "in samples: multiply seconds by the sample rate")
        object.__setattr__(self, "delays", delays)
        object.__setattr__(self, "num_taps", taps_for_paths(delays))

    def draws(
        self, num_users: int, num_antennas: int, rng: np.random.Generator, first: int
    ) -> Iterator[Draw]:
        return self.wideband_draws(1, num_users, num_antennas, rng, first)

    def wideband_draws(
        self, num_taps: int, num_users: int, num_antennas: int, rng: np.random.Generator, first: int
    ) -> Iterator[Draw]:
        if self.delays is None:
            return self._paths(num_taps, num_users, num_antennas, rng)
        if num_taps < self.num_taps:
            checks.refuse("num_taps", num_taps, f"at least {self.num_taps} for these `delays`")
        spread = path_taps(self.delays, num_taps)

        def as_taps(paths: np.ndarray) -> np.ndarray:
            parts = paths.reshape(len(spread.T), -1).view(np.float32)
            return (
                np.einsum("lp,pn->ln", spread, parts).view(np.complex64).reshape(-1, num_antennas)
            )

        def both(true: np.ndarray, known: np.ndarray) -> Draw:
            taps = as_taps(true)
            return taps, taps if known is true else as_taps(known)

        return itertools.starmap(both, self._paths(len(self.delays), num_users, num_antennas, rng))

    def _paths(
        self, num_taps: int, num_users: int, num_antennas: int, rng: np.random.Generator
    ) -> Iterator[Draw]:
        levels = np.asarray(self.delay_profile_db)
        if levels.ndim and len(levels) != num_taps:
            checks.refuse("num_taps", num_taps, f"{len(levels)} for this delay_profile_db")
        levels = levels if levels.ndim else -levels * np.arange(num_taps)
        powers = 10 ** ((levels - levels.max()) / 10)
        amplitudes = np.repeat((powers.sum() / np.maximum(powers, 1e-60)) ** -0.5, num_users)
        return self._blocks(amplitudes.astype(np.float32)[:, None], num_users, num_antennas, rng)

    def _blocks(
        self, amplitudes: np.ndarray, num_users: int, num_antennas: int, rng: np.random.Generator
    ) -> Iterator[Draw]:
        shape = (len(amplitudes), num_antennas)
        place_users = partial(self._place_users, amplitudes, num_users, num_antennas, rng)
        while not self.doppler:
            channel = place_users()(self._scatter(shape, rng))
            yield channel, channel

        memory = np.float32(special.j0(2 * np.pi * self.doppler))
        place = place_users()
        paths = self._scatter(shape, rng)
        channel = place(paths)
        while True:
            paths = memory * paths + np.sqrt(1 - memory * memory) * self._scatter(shape, rng)
            known = channel
            channel = place(paths)
            yield channel, known

    def _scatter(self, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
        paths = complex_normal(rng, shape)
        if self.correlation:
            from scipy import signal  # Slow to import.

            paths[:, 1:] *= np.sqrt(1 - self.correlation**2)
            paths = signal.lfilter([1], [1, -self.correlation], paths)
        return paths

    def _place_users(
        self, amplitudes: np.ndarray, num_users: int, num_antennas: int, rng: np.random.Generator
    ) -> Callable[[np.ndarray], np.ndarray]:
        """Draws angles and gains, and returns the map from scattered paths to the channel."""
        num_taps = len(amplitudes) // num_users
        if not self.rician_factor and not self.gain_spread_db:
            if num_taps > 1:
                return lambda paths: paths.astype(np.complex64, copy=False) * amplitudes
            return lambda paths: paths.astype(np.complex64, copy=False)
        angles, phases, levels = rng.uniform(-1, 1, size=(3, num_users, 1))
        steering = np.pi * (phases + np.sin(angles * np.pi / 3) * np.arange(num_antennas))
        sight = np.zeros((len(amplitudes), num_antennas), dtype=complex)
        sight[:num_users] = np.sqrt(self.rician_factor) * np.exp(1j * steering)
        half_spread = self.gain_spread_db * np.log(10) / 20
        mean_gain = np.sinh(half_spread) / half_spread if half_spread else 1
        gains = np.exp(half_spread * levels) / (mean_gain * (1 + self.rician_factor))
        gains = np.tile(gains, (num_taps, 1))
        return lambda paths: (np.sqrt(gains) * (sight + amplitudes * paths)).astype(np.complex64)


MODELS = {
    "rayleigh": Fading(),
    "rician": Fading(rician_factor=3),
    "correlated": Fading(correlation=0.7),
    "unequal": Fading(gain_spread_db=15),
    "doppler": Fading(doppler=0.02),
}

# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels that were measured or simulated elsewhere."""

import copy
import itertools
import logging
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support import checks
from .delays import circular_runs, delay_profile, row_energies
from .models import ChannelModel, Draw

_SCALINGS = {
    "set": "scaled to unit mean power",
    "user": "each user scaled to unit power",
    "none": "not scaled",
}
# The entries up to which a set is filled with taps of zeros.
_MAX_PADDED_SIZE = 2**26


class ChannelSet(ChannelModel):
    """Stored channels, used in turn and then again.

    They are (rows, Nt), (draws, rows, Nt) or (draws, taps, rows, Nt). If there are more
    rows than users, each block draws its users from the rows at random. Rows of zeros, as a ray
    tracer gives for blocked places, are left out, and so are draws with too few other rows.

    Args:
        scaling: "set" gives the whole set unit mean power, "user" gives it to each row, and
            "none" keeps the values. The power is that of all taps together.
        num_taps: keeps only this many consecutive taps, the strongest; None keeps all.
    """

    _spreads_draws = False

    def __init__(self, channels: Any, scaling: str = "set", num_taps: int | None = None) -> None:
        stored = checks.samples("channels", channels)
        if stored.ndim not in (2, 3, 4) or not stored.any():
            shapes = "(rows, Nt), (draws, rows, Nt) or (draws, taps, rows, Nt)"
            checks.refuse("channels", stored.shape, f"{shapes}, and not all zero")
        stored = stored.reshape(-1, stored.shape[1] if stored.ndim == 4 else 1, *stored.shape[-2:])
        self._kept_power = 1.0
        if num_taps is not None and stored.shape[1] > 1:
            stored = self._strongest_taps(stored, checks.taps(num_taps))
        powers = row_energies(stored).sum(axis=1, keepdims=True)[..., None] / stored.shape[-1]
        self.scaling = checks.choice("scaling", scaling, _SCALINGS)
        self._reached = powers[:, 0, :, 0] > 0  # (draws, rows)
        self._zeros_reported = False
        mean_power = powers[powers > 0].mean()
        self.stored_rms = float(np.sqrt(mean_power))
        divisors = {"set": mean_power, "user": np.where(powers > 0, powers, 1), "none": 1.0}
        scaled = stored / np.sqrt(divisors[self.scaling]).astype(np.float32)
        self.num_taps = stored.shape[1]
        self.channels = scaled if self.num_taps > 1 else scaled[:, 0]
        self.rms = self.stored_rms if self.scaling == "none" else 1.0

    def describe(self, num_users: int) -> str:
        count, *_, rows, antennas = self.channels.shape
        draws = "1 draw" if count == 1 else f"{count} draws"
        shape = f"{rows} rows x {antennas} antennas"
        if self.num_taps > 1:
            shape = f"{self.num_taps} taps x {shape}"
        parts = [
            f"{draws} of {shape}",
            f"those taps hold {self._kept_power:.1%} of the power" if self._kept_power < 1 else "",
            f"{num_users} users drawn at random for each block"
            if rows > num_users
            else "each row is a user",
            self._report_zeros(num_users),
            f"RMS entry {self.stored_rms:.3g}, {_SCALINGS[self.scaling]}",
        ]
        return "; ".join(filter(None, parts))

    def draws(
        self, num_users: int, num_antennas: int, rng: np.random.Generator, first: int
    ) -> Iterator[Draw]:
        *_, rows, antennas = self.channels.shape
        if antennas != num_antennas:
            checks.refuse("num_antennas", num_antennas, f"{antennas} for these channels")
        if rows < num_users:
            checks.refuse("num_users", num_users, f"at most {rows} for these channels")
        usable = self._usable_draws(num_users)
        if not self._zeros_reported and (remark := self._report_zeros(num_users)):
            logging.getLogger("gnuradio.onebit").warning("in these channels, %s", remark)
        if not len(usable):
            usable = np.arange(len(self.channels))
        stride = _golden_stride(len(usable)) if self._spreads_draws else 1

        def draw(block: int) -> Draw:
            index = usable[block * stride % len(usable)]
            channel = self.channels[index]
            if rows > num_users:
                places = np.flatnonzero(self._reached[index])
                channel = channel.take(rng.choice(places, num_users, replace=False), axis=-2)
            channel = channel.reshape(-1, antennas)
            return channel, channel

        return map(draw, itertools.count(first))

    def wideband_draws(
        self, num_taps: int, num_users: int, num_antennas: int, rng: np.random.Generator, first: int
    ) -> Iterator[Draw]:
        if num_taps != self.num_taps:
            allowed = f"{self.num_taps} for these channels"
            if self.num_taps == 1:
                allowed += ", unless `axes` names their 'taps' or 'subcarriers'"
            checks.refuse("num_taps", num_taps, allowed)
        return self.draws(num_users, num_antennas, rng, first)

    def _for_sampling(self) -> ChannelModel:
        # Neighbouring draws may be alike, as along a measured walk.
        spread = copy.copy(self)
        spread._spreads_draws = True
        return spread

    def _usable_draws(self, num_users: int) -> np.ndarray:
        """Returns the draws that reach enough users: none where a user is idle on purpose."""
        counts = self._reached.sum(axis=1)
        as_given = self.scaling == "none" and self._reached.shape[1] == num_users
        if counts.max() < num_users <= self._reached.shape[1] and not as_given:
            allowed = f"at most {counts.max()} for these channels, whose other rows are all zero"
            checks.refuse("num_users", num_users, allowed)
        return np.flatnonzero(counts >= num_users)

    def _report_zeros(self, num_users: int) -> str:
        if self._reached.all():
            return ""
        self._zeros_reported = True
        usable = len(self._usable_draws(num_users))
        zeros = f"{np.sum(~self._reached):,} of the {self._reached.size:,} rows are all zero"
        if not usable:
            return f"{zeros}: those users are idle, and a BER counts their bits as guesses"
        short = len(self._reached) - usable
        if not short:
            return f"{zeros} and left out"
        draws = "1 draw that has" if short == 1 else f"{short:,} draws that have"
        return f"{zeros} and left out, with {draws} too few others"

    def _strongest_taps(self, stored: np.ndarray, count: int) -> np.ndarray:
        """Keeps the strongest run of taps. It may wrap: an inverse FFT puts precursors last."""
        length = stored.shape[1]
        if count >= length:
            longest = max(length, _MAX_PADDED_SIZE // stored[:, 0].size)
            checks.integer("num_taps", count, 1, longest)
            return np.pad(stored, [(0, 0), (0, count - length), (0, 0), (0, 0)])
        profile = delay_profile(stored)
        runs = circular_runs(length, count)
        best = runs[profile[runs].sum(axis=1).argmax()]
        self._kept_power = float(profile[best].sum() / profile.sum())
        return stored.take(best, axis=1)


def _golden_stride(count: int) -> int:
    """Returns a step that visits each of `count` places in turn, and spreads any few evenly."""
    steps = itertools.count(round(count * (math.sqrt(5) - 1) / 2))
    return next(step for step in steps if math.gcd(step, count) == 1)

# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's sizes, and the shapes that the array functions accept, brought to one form."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _native
from .._support import checks
from .modulation import Modulation, get_modulation_or_waveform

USUAL_COHERENCE = 10
# A solver keeps each subcarrier's echoes, or else its matrix.
_MAX_OFDM_VALUES = 2**27


def used_bins(used: Any, subcarriers: int) -> np.ndarray:
    """Returns FFT bins for a list, for None (all), or for a count round a free centre."""
    subcarriers = checks.subcarriers(subcarriers)
    if used is not None and np.ndim(used) == 0:
        count = checks.integer("`used`", used, 1, subcarriers)
        centred = np.r_[-(count // 2) : 0, 1 : count - count // 2 + 1]
        used = None if count == subcarriers else centred
    if used is None:
        return np.arange(subcarriers)
    allowed = f"distinct subcarriers from {-subcarriers} to {subcarriers - 1}"
    if np.ndim(used) != 1 or len(used) == 0:
        checks.refuse("used", used, allowed)
    bins = np.array([checks.integer("used", f, -subcarriers, subcarriers - 1) for f in used])
    if len(set(bins % subcarriers)) < len(bins):
        checks.refuse("used", used, allowed)
    return bins % subcarriers


@dataclass(frozen=True)
class SignalFormat:
    """What the users are sent: a modulation, on one carrier (0 subcarriers) or by OFDM."""

    modulation: Modulation
    subcarriers: int = 0
    num_taps: int = 1
    used: tuple[int, ...] = ()  # the subcarriers that carry symbols; none stands for all
    bandwidth: float = 1.0  # a waveform's share of the sample rate
    clean_bandwidth: float = 0.0  # 0 for none

    @classmethod
    def of(
        cls,
        modulation: Any,
        subcarriers: int = 0,
        num_taps: int = 1,
        used: Any = None,
        bandwidth: float = 1.0,
        clean_bandwidth: float | None = None,
    ) -> "SignalFormat":
        if used is not None and not subcarriers:
            checks.refuse("subcarriers", subcarriers, "given, for `used` to choose from")
        signal = cls(
            get_modulation_or_waveform(modulation),
            checks.subcarriers(subcarriers, lowest=0),
            checks.taps(num_taps),
            () if used is None else tuple(map(int, used_bins(used, subcarriers))),
            checks.bandwidth(bandwidth),
            0 if clean_bandwidth is None else checks.bandwidth(clean_bandwidth, "clean_bandwidth"),
        )
        signal.link(1, 1)
        return signal

    @property
    def symbol_length(self) -> int:
        """The symbol vectors in one unit of `coherence`: one, or an OFDM symbol's."""
        return max(self.subcarriers, 1)

    @property
    def carried(self) -> int:
        """The number of vectors in `symbol_length` that carry symbols."""
        return len(self.used) or self.symbol_length

    @property
    def has_taps(self) -> bool:
        """Whether its channels have an axis of taps."""
        return self.subcarriers > 0 or self.num_taps > 1

    @property
    def least_coherence(self) -> int:
        """The vectors that a channel must last, or most of a window's work is in vain."""
        link = self.link(1, 1)
        return link.windows().step() if link.is_windowed() else 1

    @property
    def usual_coherence(self) -> int:
        """The vectors, or OFDM symbols, for each channel of a simulated link."""
        return USUAL_COHERENCE * self.least_coherence

    def link(self, num_users: int, num_antennas: int) -> _native.LinkFormat:
        """Returns this format and these sizes as the C++ solvers take them."""
        num_users = checks.users(num_users)
        num_antennas = checks.antennas(num_antennas)
        checks.channel_size(self.num_taps, num_users, num_antennas)
        held = self.subcarriers * num_users * min(self.num_taps, num_antennas)
        if held > _MAX_OFDM_VALUES:
            name = "subcarriers x num_users x the lesser of num_taps and num_antennas"
            checks.refuse(name, held, f"at most {_MAX_OFDM_VALUES:,}")
        return _native.LinkFormat(
            num_users,
            num_antennas,
            order=self.modulation.order,
            qam=self.modulation.is_qam,
            subcarriers=self.subcarriers,
            num_taps=self.num_taps,
            waveform=self.modulation.is_waveform,
            bandwidth=self.bandwidth,
            clean_bandwidth=self.clean_bandwidth,
            used=self.used,
        )


@dataclass(frozen=True)
class Batch:
    """B channels, each with T symbol vectors."""

    channels: np.ndarray  # (B, L K, Nt): the taps one below the other
    symbols: np.ndarray  # (B, T, K)
    signal: SignalFormat
    vector_axes: tuple[int, ...]  # the caller's shape of s, without K

    @classmethod
    def of(
        cls,
        H: Any,
        s: Any,
        modulation: Any,
        subcarriers: int = 0,
        num_taps: int | None = None,
        **band: Any,
    ) -> "Batch":
        """Takes the arguments of `precode`; `band` is its two bandwidths."""
        given = checks.samples("H", H)
        symbols = checks.samples("s", s)
        channels = _with_taps(given, subcarriers, num_taps)
        *leading, num_taps, num_users, num_antennas = channels.shape
        signal = SignalFormat.of(modulation, subcarriers, num_taps, **band)
        checks.users(num_users, f"the number of users in H of shape {given.shape}")
        checks.antennas(num_antennas, f"the number of antennas in H of shape {given.shape}")

        inner = symbols.shape[len(leading) :]
        shapes = ((num_users,), (*inner[:1], num_users))
        if list(symbols.shape[: len(leading)]) != leading or inner not in shapes:
            start = "".join(f"{size}, " for size in leading)
            allowed = f"{(*leading, num_users)} or ({start}T, {num_users})"
            allowed += f" for H {given.shape}"
            if leading and signal.modulation.is_waveform and not signal.has_taps:
                allowed += ", unless `num_taps` says that its first axis is taps"
            checks.refuse("the shape of s", symbols.shape, allowed)
        num_channels = leading[0] if leading else 1
        length = inner[0] if len(inner) == 2 else 1
        if length % signal.symbol_length:
            checks.refuse("T in s", length, f"a multiple of the {subcarriers} subcarriers")
        _require_points(symbols, signal.modulation)
        if signal.subcarriers and signal.modulation.is_waveform:
            filled = symbols.reshape(-1, signal.subcarriers, num_users).any(axis=(0, 2))
            signal = replace(signal, used=tuple(np.flatnonzero(filled).tolist()))
        return cls(
            channels.reshape(num_channels, signal.num_taps * num_users, num_antennas),
            symbols.reshape(num_channels, length, num_users),
            signal,
            symbols.shape[:-1],
        )

    @property
    def H(self) -> np.ndarray:
        """The channels as `precode` takes them: (B, K, Nt), or (B, L, K, Nt) with taps."""
        taps = [self.signal.num_taps] if self.signal.has_taps else []
        return self.channels.reshape(len(self.channels), *taps, self.symbols.shape[2], -1)

    @property
    def link(self) -> _native.LinkFormat:
        return self.signal.link(self.symbols.shape[2], self.channels.shape[2])

    def antennas_from(self, x: Any) -> np.ndarray:
        """Checks the caller's antenna vectors, and returns them as (B, T, Nt)."""
        antennas = checks.samples("x", x)
        expected = (*self.vector_axes, self.channels.shape[2])
        if antennas.shape != expected:
            checks.refuse("the shape of x", antennas.shape, f"{expected} for this H and s")
        return antennas.reshape(*self.symbols.shape[:2], expected[-1])

    def reshape_like_input(self, values: np.ndarray) -> np.ndarray:
        """Gives (B, T, ...) values the leading axes of the caller's symbols."""
        return values.reshape(self.vector_axes + values.shape[2:])


def _with_taps(channels: np.ndarray, subcarriers: Any, num_taps: Any) -> np.ndarray:
    """Returns the caller's channels as (L, K, Nt) or (B, L, K, Nt)."""
    is_ofdm = checks.subcarriers(subcarriers, lowest=0) > 0
    taps = "L" if num_taps is None else checks.taps(num_taps)
    if not is_ofdm and (num_taps is None or (taps == 1 and channels.ndim == 2)):
        if channels.ndim not in (2, 3):
            allowed = "(K, Nt) or (B, K, Nt)"
            if channels.ndim == 4:
                allowed += ", unless `num_taps` or `subcarriers` is given"
            checks.refuse("the shape of H", channels.shape, allowed)
        return channels[..., None, :, :]
    if channels.ndim not in (3, 4) or taps not in ("L", channels.shape[-3]):
        checks.refuse("the shape of H", channels.shape, f"({taps}, K, Nt) or (B, {taps}, K, Nt)")
    return channels


def _require_points(symbols: np.ndarray, modulation: Modulation) -> None:
    """Refuses QAM symbols at another scale, which would silently turn into other points."""
    if modulation.is_qam:
        stray = (np.abs(modulation.nearest(symbols) - symbols) > 1e-3) & (symbols != 0)
        if stray.any():
            allowed = f"0 or a point of {modulation.name} at unit mean energy"
            checks.refuse("each symbol in s", symbols[stray][0], allowed)

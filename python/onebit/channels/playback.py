# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a base station's log of soundings as a channel that moves in time."""

import math
import os
from pathlib import Path

import numpy as np

from .._support import checks
from .._support.text import printable

MAX_BYTES = 2**30
# In frames. A shorter gap in a user's reports is lost feedback, and a longer one has no signal.
_MAX_GAP = 8


class ChannelPlayback:
    """The first users' channels in a log, at a mean power of 1. After its end it starts again.

    Attributes:
        snr_db: the mean that was measured, to a hundredth.
        symbol_rate: the log's; NaN if it has none.
    """

    def __init__(self, path: str | os.PathLike[str], num_users: int, num_antennas: int) -> None:
        from .files.sounding_reader import read_log  # HDF5 is slow to import.

        if not isinstance(path, str | os.PathLike):
            checks.refuse("channel_log", path, "a file's name")
        try:
            log = read_log(Path(path).expanduser(), MAX_BYTES)
            self._channels = _in_every_frame(log.frames, log.channels, num_users, num_antennas)
        except ValueError as fault:
            raise ValueError(printable(f"{path}: {fault}")) from None
        self._frame_length = log.frame_length
        self.symbol_rate = log.symbol_rate
        powers = np.square(np.abs(self._channels)).mean(axis=2, dtype=float)
        mean_power = powers[powers > 0].mean()
        # Through an integer, so that it is never shown as -0.
        self.snr_db = round(1000 * math.log10(mean_power)) / 100
        self._channels /= np.float32(math.sqrt(mean_power))
        self.powers = powers.sum(axis=0) / (powers > 0).sum(axis=0) / mean_power  # each user's

    def at(self, symbol: float) -> np.ndarray:
        """Returns the (K, Nt) channel so many of the log's symbols after its first sounding."""
        count = len(self._channels)
        frame, share = divmod(symbol / self._frame_length % count, 1)
        neighbours = self._channels.take(int(frame) + np.arange(-1, 3), axis=0, mode="clip")
        # Lagrange's cubic through four soundings.
        weights = [
            -share * (share - 1) * (share - 2) / 6,
            (share + 1) * (share - 1) * (share - 2) / 2,
            -(share + 1) * share * (share - 2) / 2,
            (share + 1) * share * (share - 1) / 6,
        ]
        return np.einsum("n,nka->ka", weights, neighbours)


def _in_every_frame(
    frames: np.ndarray, channels: np.ndarray, num_users: int, num_antennas: int
) -> np.ndarray:
    """Returns the channels (frames, K, Nt), without the jumps of phase and with the gaps filled."""
    _, logged_users, logged_antennas = channels.shape
    if num_antennas != logged_antennas:
        checks.refuse("num_antennas", num_antennas, f"{logged_antennas} for this log")
    if num_users > logged_users:
        checks.refuse("num_users", num_users, f"at most {logged_users} for this log")
    count = int(frames[-1]) + 1
    if 8 * count * num_users * num_antennas > MAX_BYTES:
        raise ValueError(f"its {count:,} frames need over {MAX_BYTES:,} bytes; play a shorter log")
    filled = np.zeros((count, num_users, num_antennas), dtype=np.complex64)
    for user in range(num_users):
        is_reported = channels[:, user].any(axis=1)
        if not is_reported.any():
            raise ValueError(f"user {user} never reported; play fewer users, or another log")
        _fill(filled[:, user], frames[is_reported], _aligned(channels[is_reported, user]))
    return filled


def _aligned(rows: np.ndarray) -> np.ndarray:
    """Undoes the phase by which the terminal's own oscillator has turned each sounding."""
    steps = np.angle((rows[1:] * rows[:-1].conj()).sum(axis=1))
    turns = np.exp(-1j * np.r_[0, steps.cumsum(dtype=float)])
    return rows * turns.astype(np.complex64)[:, None]


def _fill(filled: np.ndarray, frames: np.ndarray, rows: np.ndarray) -> None:
    from scipy import interpolate  # Slow to import.

    filled[frames] = rows
    if frames[0] <= _MAX_GAP:
        filled[: frames[0]] = rows[0]
    if len(filled) - frames[-1] <= _MAX_GAP:
        filled[frames[-1] :] = rows[-1]
    gaps = np.diff(frames)
    is_bridged = np.repeat(gaps, gaps) <= _MAX_GAP
    missing = np.setdiff1d(frames[0] + np.flatnonzero(is_bridged), frames)
    if len(missing):
        degree = min(3, len(frames) - 1)
        filled[missing] = interpolate.make_interp_spline(frames, rows, degree)(missing)

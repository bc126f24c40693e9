# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a log of soundings together with its times."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._support import checks
from .hdf5 import Hdf5File, open_hdf5
from .sounding_log import is_sounding_log
from .variables import damaged

# Another station's frames go on from a multiple of this.
_ROUND = 2**24
_NO_LOG = "it is no log of soundings; give a file from --log-channels, or from a channel_logger"


class TimedSoundings(NamedTuple):
    frames: np.ndarray  # from 0, and with no pause between two stations
    channels: np.ndarray
    frame_length: int
    symbol_rate: float


def read_log(path: Path, max_bytes: int) -> TimedSoundings:
    """Raises ValueError with the cause and the cure if the file cannot be played."""
    if not path.is_file():
        raise ValueError("there is no such file; give the path of a channel log")
    try:
        root = open_hdf5(path)
    except OSError:
        raise ValueError(_NO_LOG) from None
    with root:
        if not is_sounding_log(root):
            raise ValueError(_NO_LOG)
        try:
            return _read(root, max_bytes)
        except (OSError, LookupError, TypeError) as fault:
            raise damaged(f"({fault})") from None


def _read(root: Any, max_bytes: int) -> TimedSoundings:
    stored = root["channels"]
    if stored.nbytes > max_bytes:
        raise ValueError(f"its channels have over {max_bytes:,} bytes; play a shorter log")
    if not len(stored):
        raise ValueError("it has no soundings; log a link that has a terminal")
    channels = checks.samples("channels", Hdf5File(root, max_bytes).variables()[0].read())
    # After a kill there may be more frames than channels.
    frames = root["frame"][: len(channels)]
    gaps = np.diff(frames)
    if channels.ndim != 3 or len(frames) < len(channels) or (gaps < 1).any():
        raise damaged("in its frames")
    gaps[np.diff(frames // _ROUND) > 0] = 1
    return TimedSoundings(
        np.r_[0, gaps.cumsum()],
        channels,
        checks.integer("its frame_length", root.attrs["frame_length"], 1),
        float(root.attrs["symbol_rate"]),
    )

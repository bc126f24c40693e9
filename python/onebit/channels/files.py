# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads channel files."""

import os

import numpy as np


def load_channels(path: str | os.PathLike[str], num_antennas: int | None = None) -> np.ndarray:
    """The channels in a .npy file as (draws, rows, Nt), at their stored scale."""
    try:
        stored = np.load(path, allow_pickle=False)
    except (OSError, ValueError, EOFError) as fault:
        raise ValueError(f"cannot read {path}: {fault}; give a .npy file") from fault
    if stored.ndim not in (2, 3) or num_antennas not in (None, stored.shape[-1]):
        raise ValueError(f"{path} has shape {stored.shape}: give (rows, {num_antennas}) arrays")
    return stored.reshape(-1, *stored.shape[-2:])

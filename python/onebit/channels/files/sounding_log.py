# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station's soundings in an HDF5 file. docs/measurements.md defines it.

It is written in HDF5's mode for one writer and many readers, in which the file is valid at every
instant. So it can be read while it grows, and after a kill.
"""

import shutil
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from ... import _native

FORMAT, FORMAT_VERSION = "gr-onebit soundings", 1
# A sounding stays open to the other users' reports until so many later ones have come.
_OPEN_SOUNDINGS = 64
_CHUNK_BYTES, _SPARE_BYTES = 2**16, 2**21


class Sounding(NamedTuple):
    """Its fields are the file's datasets, in the order in which they grow."""

    frame: np.ndarray
    time: np.ndarray
    snr_db: np.ndarray
    channels: np.ndarray


class SoundingLog:
    def __init__(self, path: Path, num_users: int, num_antennas: int, **facts: Any) -> None:
        """Creates the file, which must not exist, with the `facts` as its attributes."""
        self._size, self._closed_soundings = (num_users, num_antennas), 0
        self._open: dict[int, Sounding] = {}
        self._path, self.soundings = path, 0
        self._require_room()
        self._file = _open_for_writing(path, "x")
        self._file.attrs.update(
            format=FORMAT, format_version=FORMAT_VERSION, version=_native.VERSION, **facts
        )
        for name, blank in self._blank(0, 0)._asdict().items():
            self._file.create_dataset(
                name,
                (0, *blank.shape),
                blank.dtype,
                maxshape=(None, *blank.shape),
                chunks=(int(np.clip(_CHUNK_BYTES // blank.nbytes, 1, 1024)), *blank.shape),
            )
        self._file.swmr_mode = True

    def add(self, frame: int, time: float, user: int, row: np.ndarray) -> None:
        """Takes one user's row, against a noise variance of 1. `write` stores it."""
        if frame not in self._open:
            self._open[frame] = self._blank(frame, time)
            self.soundings += 1
        self._open[frame].channels[user] = row
        self._open[frame].snr_db[user] = 10 * np.log10(np.mean(np.abs(row) ** 2))

    def write(self) -> None:
        """Stores what was added. After `close` it opens the file again."""
        try:
            self._require_room()
        except OSError:
            self._file.close()
            raise
        if not self._file:
            self._file = _open_for_writing(self._path, "r+")
            self._file.swmr_mode = True
        frames = sorted(self._open)
        columns = zip(*(self._open[frame] for frame in frames), strict=True)
        for name, values in zip(Sounding._fields, columns, strict=bool(frames)):
            dataset = self._file[name]
            dataset.resize(self.soundings, axis=0)
            dataset[self._closed_soundings :] = np.array(values)
            dataset.flush()
        for frame in frames[:-_OPEN_SOUNDINGS]:
            del self._open[frame]
            self._closed_soundings += 1

    def close(self) -> None:
        self.write()
        self._file.close()

    def _require_room(self) -> None:
        """After a write that failed, HDF5 may leave a damaged file, and crashes at the exit."""
        pending = sum(sounding.channels.nbytes for sounding in self._open.values())
        if shutil.disk_usage(self._path.parent).free < _SPARE_BYTES + 2 * pending:
            raise OSError(f"the disk of {self._path} is full; make room, or log to another")

    def _blank(self, frame: int, time: float) -> Sounding:
        return Sounding(
            np.array(frame, np.int64),
            np.array(time, np.float64),
            np.full(self._size[0], np.nan, np.float32),
            np.zeros(self._size, np.complex64),
        )


def _open_for_writing(path: Path, mode: str) -> Any:
    return h5py.File(path, mode, libver=("v110", "v110"), rdcc_nbytes=0)


def is_sounding_log(root: Any) -> bool:
    if not isinstance(name := root.attrs.get("format"), str) or name != FORMAT:
        return False
    if (version := root.attrs["format_version"]) > FORMAT_VERSION:
        raise ValueError(f"it is a log of format {version}; upgrade gr-onebit")
    return True

# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station's soundings in an HDF5 file. docs/recordings.md defines it.

It is written in HDF5's mode for one writer and many readers, in which the file is valid at every
instant. So it can be read while it grows, and after a kill.
"""

import bisect
import errno
import os
import resource
import shutil
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from ... import _native
from ..._support.files import replacing

FORMAT = "gr-onebit soundings"
FORMAT_VERSION = 1
_CHUNK_BYTES = 2**16
_SPARE_BYTES = 2**21
_NEIGHBOURING_FRAMES = 32


class Soundings(NamedTuple):
    """Its fields are the file's datasets, in the order in which they grow."""

    frame: np.ndarray
    time: np.ndarray
    snr_db: np.ndarray
    channels: np.ndarray


class Report(NamedTuple):
    frame: int
    time: float
    user: int
    row: np.ndarray  # against a noise variance of 1


class SoundingLog:
    """Writes soundings in the order of their frames, however late a report comes."""

    def __init__(self, path: Path, num_users: int, num_antennas: int, **facts: Any) -> None:
        """Creates the file, which must not exist, with the `facts` as its attributes."""
        self._path = path
        self._size = num_users, num_antennas
        self._pending: list[Report] = []
        self.soundings = 0
        self._tried_size = 0
        self._require_room()
        self._file = _open_for_writing(path, "x")
        self._file.attrs.update(
            format=FORMAT, format_version=FORMAT_VERSION, version=_native.VERSION, **facts
        )
        for name, blank in self._blank(1)._asdict().items():
            shape = blank.shape[1:]
            chunk = int(np.clip(_CHUNK_BYTES // blank.nbytes, 1, 1024))
            self._file.create_dataset(
                name, (0, *shape), blank.dtype, maxshape=(None, *shape), chunks=(chunk, *shape)
            )
        self._file.swmr_mode = True

    def add(self, report: Report) -> None:
        """Takes a report for the next `write`."""
        self._pending.append(report)

    def write(self) -> None:
        """Stores what was added. After `close` it opens the file again."""
        if not self._pending:
            return
        try:
            self._require_room()
        except OSError:
            self._close_file()
            raise
        if not self._file:
            self._reopen()
        for reports in _neighbouring(self._pending):
            self._merge(reports)
        self._pending = []

    def close(self) -> None:
        self.write()
        self._close_file()

    def _close_file(self) -> None:
        if self._file:
            self._file.close()
            self._as_closed = _fingerprint(self._path)

    def _merge(self, reports: list[Report]) -> None:
        """Rewrites the reports' frames, and all later ones if a frame must be put before them."""
        frames = np.unique([report.frame for report in reports])
        first = self._place_of(frames[0])
        stored = self._read(first, self._place_of(frames[-1] + 1))
        if not np.isin(frames, stored.frame).all():
            stored = self._read(first, self.soundings)

        all_frames = np.union1d(stored.frame, frames)
        merged = self._blank(len(all_frames))
        for column, old in zip(merged, stored, strict=True):
            column[np.searchsorted(all_frames, stored.frame)] = old
        merged.frame[:] = all_frames
        for frame, time, user, row in reports:
            place = np.searchsorted(all_frames, frame)
            merged.time[place] = min(merged.time[place], time)
            merged.channels[place, user] = row
            merged.snr_db[place, user] = 10 * np.log10(np.mean(np.abs(row) ** 2))

        total = self.soundings + len(all_frames) - len(stored.frame)
        for name, column in merged._asdict().items():
            dataset = self._file[name]
            dataset.resize(total, axis=0)
            dataset[first : first + len(column)] = column
            dataset.flush()
        self.soundings = total

    def _place_of(self, frame: int) -> int:
        """Returns the number of stored frames before this one."""
        stored = self._file["frame"]
        # No two rows have one frame, which bounds the search.
        ahead = int(stored[-1]) - frame + 1 if self.soundings else 0
        lowest = int(np.clip(self.soundings - ahead, 0, self.soundings))
        return bisect.bisect_left(stored, frame, lowest, self.soundings)

    def _read(self, first: int, stop: int) -> Soundings:
        return Soundings(*(self._file[name][first:stop] for name in Soundings._fields))

    def _reopen(self) -> None:
        if _fingerprint(self._path) != self._as_closed:
            raise OSError(f"{self._path} has changed since it was logged; make a new logger")
        try:
            self._file = _open_for_writing(self._path, "r+")
        except OSError:
            # HDF5 lets no writer join a reader. That one keeps the old file, and the log goes on.
            with self._path.open("rb") as old, replacing(self._path) as copy:
                shutil.copyfileobj(old, copy)
            self._file = _open_for_writing(self._path, "r+")
        self._file.swmr_mode = True

    def _require_room(self) -> None:
        """Checks for room first: after a failed write, HDF5 may damage the file and crash."""
        frames = len({report.frame for report in self._pending})
        needed = _SPARE_BYTES + 2 * frames * self._blank(1).channels.nbytes
        size = self._path.stat().st_size if self.soundings else 0
        if shutil.disk_usage(self._path.parent).free < needed or not self._may_grow(size, needed):
            raise OSError(f"the disk of {self._path} is full; make room, or log to another")

    def _may_grow(self, size: int, needed: int) -> bool:
        """Whether the limit on a file's size and any quota allow it. Only a trial shows a quota."""
        limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
        if limit != resource.RLIM_INFINITY and size + needed > limit:
            return False
        if size + needed > self._tried_size:
            try:
                with tempfile.TemporaryFile(dir=self._path.parent) as trial:
                    os.posix_fallocate(trial.fileno(), 0, needed + _SPARE_BYTES)
            except OSError as fault:
                return fault.errno not in (errno.ENOSPC, errno.EDQUOT)
            self._tried_size = size + needed + _SPARE_BYTES
        return True

    def _blank(self, count: int) -> Soundings:
        return Soundings(
            np.zeros(count, np.int64),
            np.full(count, np.inf),
            np.full((count, self._size[0]), np.nan, np.float32),
            np.zeros((count, *self._size), np.complex64),
        )


def _neighbouring(reports: list[Report]) -> list[list[Report]]:
    """Groups reports by runs of frames, so that a late one does not rewrite all frames since."""
    groups: list[list[Report]] = []
    for report in sorted(reports, key=lambda report: report.frame):
        if not groups or report.frame > groups[-1][-1].frame + _NEIGHBOURING_FRAMES:
            groups.append([])
        groups[-1].append(report)
    return groups


def _fingerprint(path: Path) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_ino, status.st_size


def _open_for_writing(path: Path, mode: str) -> Any:
    return h5py.File(path, mode, libver=("v110", "v110"), rdcc_nbytes=0)


def is_sounding_log(root: Any) -> bool:
    name = root.attrs.get("format")
    if not isinstance(name, str) or name != FORMAT:
        return False
    version = root.attrs["format_version"]
    if version > FORMAT_VERSION:
        raise ValueError(f"it is a log of format {version}; upgrade gr-onebit")
    return True

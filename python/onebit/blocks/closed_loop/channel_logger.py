# SPDX-License-Identifier: GPL-3.0-or-later
import math
import os
import threading
import time
from typing import Any

import pmt

from ..._support import checks
from ..._support.files import DATE_CURE, dated, require_folder, require_new
from ...closed_loop.beacon import FRAME_NUMBERS, MAX_ANTENNAS, frame_length
from ...closed_loop.feedback import Feedback
from ..runtime.message_block import MessageBlock
from .messages import SOUNDINGS, bytes_of

_WRITE_SECONDS = 0.25
# The logger sends itself this, so that one thread does all its work.
_TIME_TO_WRITE = pmt.intern("time to write")


class _FrameCount:
    """Frame numbers that never wrap, and never start again with another base station."""

    def __init__(self) -> None:
        self._station: int | None = None
        self._highest = -1

    def of(self, report: Feedback) -> int:
        if report.station != self._station:
            self._station = report.station
            # The new station's frames follow the old one's, in a round of numbers of their own.
            rounds = self._highest // FRAME_NUMBERS + 1
            self._highest = rounds * FRAME_NUMBERS + report.number
        half = FRAME_NUMBERS // 2
        frame = self._highest + (report.number - self._highest + half) % FRAME_NUMBERS - half
        self._highest = max(self._highest, frame)
        return frame


class channel_logger(MessageBlock):
    """Writes the channels that a `base_station` learns to an HDF5 file for `load_channels`.

    Message in: `soundings`, from the base station's port of that name. The file is made at the
    first one. It can be read while it grows, and after a kill. A second run adds to it.

    Args:
        path: of a file that does not exist. %F and %T stand for the date and the time.
        symbol_rate, frequency: are noted in the file, unless they are 0.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        path: str | os.PathLike[str],
        symbol_rate: float = 0.0,
        frequency: float = 0.0,
    ) -> None:
        num_antennas = checks.integer("num_antennas", num_antennas, 1, MAX_ANTENNAS)
        self._size = checks.users(num_users), num_antennas
        self._facts: dict[str, Any] = {
            "frame_length": frame_length(num_antennas),
            "symbol_rate": checks.number("symbol_rate", symbol_rate, 0, 1e10) or math.nan,
            "frequency": checks.number("frequency", frequency, 0, 1e12) or math.nan,
        }
        self._path = dated(path)
        require_new(self._path, DATE_CURE)
        require_folder(self._path)
        self._file: Any = None
        self._frames = _FrameCount()
        self._write_timer: threading.Timer | None = None
        super().__init__()
        self._take(SOUNDINGS, self._take_report)

    def path(self) -> str:
        return str(self._path)

    def soundings(self) -> int:
        """The number of frames in the file: those for which some user has reported its channel."""
        return self._file.soundings if self._file else 0

    def stop(self) -> bool:
        super().stop()
        if self._write_timer:
            self._write_timer.cancel()
            self._write_timer = None
        if self._file:
            self._guarded(self._file.close)
        return True

    def _take_report(self, message: Any) -> None:
        if pmt.eq(message, _TIME_TO_WRITE):
            self._write_timer = None
            self._guarded(self._file.write)
            return
        try:
            report = Feedback.unpack(bytes_of(message))
            if report.user >= self._size[0] or len(report.row) != self._size[1]:
                raise ValueError("give the logger the base station's num_users and num_antennas")
        except ValueError as fault:
            self._warn(f"ignored a sounding: {fault}")
        else:
            self._guarded(self._log_report, report)

    def _log_report(self, report: Feedback) -> None:
        from ...channels.files.sounding_log import Report, SoundingLog  # HDF5 is slow to import.

        if self._file is None:
            self._file = SoundingLog(self._path, *self._size, **self._facts)
        self._file.add(Report(self._frames.of(report), time.time(), report.user, report.row))
        if not self._write_timer:
            reminder = SOUNDINGS, _TIME_TO_WRITE
            self._write_timer = threading.Timer(_WRITE_SECONDS, self.gateway._post, reminder)
            self._write_timer.start()

# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands a base station's signs to one-bit hardware, through a pipe or a device."""

import contextlib
import errno
import fcntl
import math
import os
import select
import stat
import sys
import termios
import time
import tty
from pathlib import Path

import numpy as np
from gnuradio import gr

from ..._support import checks
from ..._support.text import printable
from ...closed_loop.beacon import USUAL_SYMBOL_RATE
from ...phy.transmitter.dac import ONE_BIT
from ...phy.transmitter.sign_bits import checked_bitorder, packed_length
from ..link.sign_packing import SignPacking
from ..runtime.block import LONGEST_WAIT, vector

# In seconds. A reader that never empties its pipe for so long has a clock of its own.
_FOLLOW_SECONDS = 1.0
_WRITES_PER_LEAD = 4


class sign_writer(SignPacking, gr.sync_block):
    """Writes the bytes of `pack_signs` to a pipe, a FIFO or a character device, at their pace.

    In: vectors of +-1+-j, as from a `base_station` with `bare_signs`. It waits for a FIFO's
    reader, and fails when that has gone.

    Args:
        symbol_rate: the vectors that it writes in a second, unless the reader keeps a pace of its
            own. 0 leaves the pace to the reader alone.
        lead: seconds that it runs ahead of the clock, and of a pipe's reader; more would age the
            estimates. With a `symbol_rate` of 0, they are taken at 250,000 symbols a second.
    """

    def __init__(
        self,
        num_antennas: int,
        path: str | os.PathLike[str],
        symbol_rate: float = USUAL_SYMBOL_RATE,
        lead: float = 0.01,
        bitorder: str = "little",
    ) -> None:
        num_antennas = checks.antennas(num_antennas)
        self._bitorder = checked_bitorder(bitorder)
        self._has_clock = checks.number("symbol_rate", symbol_rate, 0, 1e9) > 0
        self._width = packed_length(num_antennas)
        self._byte_rate = (symbol_rate or USUAL_SYMBOL_RATE) * self._width
        lead_bytes = int(checks.number("lead", lead, 0.001, 10) * self._byte_rate)
        self._lead_bytes = max(lead_bytes, self._width)
        self._path = _checked_path(path)
        self._descriptor: int | None = None
        self._underflows = 0
        signs = [vector(np.complex64, num_antennas)]
        super().__init__(signs, None, dac=ONE_BIT)

    def underflows(self) -> int:
        """The number of times that it was so late that the reader had nothing left."""
        return self._underflows

    def has_reader(self) -> bool:
        return self._descriptor is not None

    def start(self) -> bool:
        self._unsent = b""
        self._vectors_in_hand = 0
        self._due = -math.inf  # when all that has been written will have been sent
        self._followed = time.monotonic()
        return super().start()

    def stop(self) -> bool:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
        return super().stop()

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self._descriptor is None:
            self._open()
            return 0
        if not self._unsent:
            room = self._room(self._descriptor)
            least = min(
                len(inputs[0]), math.ceil(self._lead_bytes // self._width / _WRITES_PER_LEAD)
            )
            if room < least:
                self._wait(self._descriptor, (least - room) * self._width / self._byte_rate)
                return 0
            self._unsent = self._packed(inputs[0][:room]).tobytes()
            self._vectors_in_hand = len(self._unsent) // self._width
            self._due = max(self._due, time.monotonic()) + len(self._unsent) / self._byte_rate
        self._write(self._descriptor)
        return 0 if self._unsent else self._vectors_in_hand

    def _open(self) -> None:
        try:
            descriptor = os.open(self._path, os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
        except OSError as fault:
            if fault.errno != errno.ENXIO or not self._path.is_fifo():
                raise
            self._warn(f"nothing reads {self._path} yet; start the hardware's program")
            time.sleep(LONGEST_WAIT)
            return
        self._descriptor = descriptor
        self._backlog_request = None
        if os.isatty(descriptor):
            tty.setraw(descriptor)  # A serial port would add a byte to every line feed.
            self._backlog_request = termios.TIOCOUTQ
        elif stat.S_ISFIFO(os.fstat(descriptor).st_mode):
            self._backlog_request = termios.FIONREAD
            if fcntl.fcntl(descriptor, fcntl.F_GETPIPE_SZ) < self._lead_bytes:
                # If the system forbids it, the lead is shorter.
                with contextlib.suppress(OSError):
                    fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, min(self._lead_bytes, 2**30))

    def _room(self, descriptor: int) -> int:
        """Returns the vectors that may be written now."""
        unread = 0
        if self._backlog_request:
            answer = fcntl.ioctl(descriptor, self._backlog_request, bytes(4))
            unread = int.from_bytes(answer, sys.byteorder)
        ahead = max(unread, self._ahead_of_clock(unread)) if self._has_clock else unread
        return int(self._lead_bytes - ahead) // self._width

    def _ahead_of_clock(self, unread: int) -> float:
        """Returns those bytes. The clock is set by a reader that keeps a pace of its own."""
        now = time.monotonic()
        if not unread and -math.inf < self._due < now:
            self._underflows += 1
            self._warn(
                f"bits were late ({self._underflows} times so far); "
                "lower the symbol rate or raise `lead`"
            )
        if not unread:
            self._followed = now
        read_by = now + unread / self._byte_rate
        if now > self._followed + _FOLLOW_SECONDS:
            self._followed = now
            self._due = read_by
        self._due = max(self._due, read_by)
        return (self._due - now) * self._byte_rate

    def _write(self, descriptor: int) -> None:
        try:
            self._unsent = self._unsent[os.write(descriptor, self._unsent) :]
        except BlockingIOError:
            self._wait(descriptor, LONGEST_WAIT, select.POLLOUT)
            # A device that is full has not run dry, however long it took.
            self._due = max(self._due, time.monotonic() + self._lead_bytes / self._byte_rate)
        except BrokenPipeError:
            raise self._reader_gone() from None

    def _wait(self, descriptor: int, seconds: float, events: int = 0) -> None:
        """Waits for a time or for the events. A reader that goes leaves its bytes unread."""
        device = select.poll()
        device.register(descriptor, events)
        for _, happened in device.poll(1000 * min(seconds, LONGEST_WAIT)):
            if happened & (select.POLLERR | select.POLLHUP):
                raise self._reader_gone()

    def _reader_gone(self) -> OSError:
        return OSError(f"the reader of {self._path} has gone; start both again")


def _checked_path(path: str | os.PathLike[str]) -> Path:
    """Refuses a file or a disk, whose content would be lost."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        checks.refuse("path", path, "the name of a FIFO or a device")
    found = Path(path).expanduser()
    if not found.is_fifo() and not found.is_char_device():
        cause = "is no FIFO or character device" if found.exists() else "does not exist"
        raise ValueError(printable(f"{found} {cause}; name one, or make a FIFO with mkfifo"))
    if not os.access(found, os.W_OK):
        raise ValueError(printable(f"{found} may not be written; ask for that right"))
    return found

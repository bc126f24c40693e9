# SPDX-License-Identifier: GPL-3.0-or-later
"""A service's standard input and output. It waits for neither, and needs neither."""

import errno
import os
import select
import shutil
import stat
import sys
import textwrap
import threading

_PROMPT = "Gain in dB, then Enter: "
_SAVE_CURSOR = "\0337"
_RESTORE_CURSOR = "\0338"
_TOP_LEFT = "\033[H"
_CLEAR_REST_OF_LINE = "\033[K"


# In seconds, for a reader to take the last status: after a signal, and otherwise.
_HURRIED_PATIENCE = 0.3
_PATIENCE = 5.0
# The reader has gone, as at the end of `| head`. That is no fault, nor is a window that closes.
_READER_GONE = (errno.EPIPE, errno.ECONNRESET)


class _Writer:
    """Writes to standard output on a thread of its own, as a reader may stop reading."""

    def __init__(self) -> None:
        self.fault: OSError | None = None
        self._thread: threading.Thread | None = None

    def is_idle(self, patience: float = 0.0) -> bool:
        if self._thread:
            self._thread.join(patience)
        return not self._thread or not self._thread.is_alive()

    def write(self, text: str) -> None:
        """Starts to write a text. Call it only while idle, so that no two texts mix."""
        octets = text.encode(sys.stdout.encoding, "backslashreplace")
        self._thread = threading.Thread(target=self._write_all, args=(octets,), daemon=True)
        self._thread.start()

    def _write_all(self, octets: bytes) -> None:
        descriptor = sys.stdout.fileno()
        try:
            while octets:
                select.select([], [descriptor], [])  # It may have been made non-blocking.
                octets = octets[os.write(descriptor, octets) :]
        except OSError as fault:
            self.fault = fault


class Console:
    def __init__(self, may_redraw: bool) -> None:
        self._writer = _Writer()
        self._is_screen = sys.stdout.isatty()
        self._prompt_is_due = False
        self._redraws = may_redraw and self._is_screen and os.getenv("TERM") != "dumb"
        self._has_screen = False
        self._typed = b""
        # Without standard input, a socket or a file of ours may have its number.
        self._listens = sys.stdin is not None and (
            os.isatty(0) or stat.S_ISFIFO(os.fstat(0).st_mode)
        )

    @property
    def has_failed(self) -> bool:
        return self._writer.fault is not None

    def check(self) -> None:
        """Raises OSError if a status was lost to a fault, such as a full disk."""
        fault = self._writer.fault
        if fault and fault.errno not in _READER_GONE and not self._is_screen:
            raise OSError(fault.errno, fault.strerror, "the status")

    def typed_lines(self) -> list[str]:
        if not self._listens or _in_background(0) or not select.select([0], [], [], 0)[0]:
            return []
        try:
            typed = os.read(0, 4096)
        except OSError:
            typed = b""
        self._listens = bool(typed)
        *lines, self._typed = (self._typed[-4096:] + typed).split(b"\n")
        self._prompt_is_due |= bool(lines)
        return [line.decode(errors="replace").strip() for line in lines if line.strip()]

    def show(self, text: str) -> None:
        """Replaces the last status on a screen, and elsewhere follows it.

        A reader that has not yet taken the last one misses this one.
        """
        if not self._writer.is_idle():
            return
        if not self._redraws:
            self._writer.write(text + "\n")
        elif not _in_background(sys.stdout.fileno()):
            self._writer.write(self._drawing(text))

    def show_last(self, text: str, is_hurried: bool) -> None:
        patience = _HURRIED_PATIENCE if is_hurried else _PATIENCE
        if self._writer.is_idle(patience) and not self.has_failed:
            clear = f"{_TOP_LEFT}\033[J" if self._has_screen else ""
            self._writer.write(f"{clear}{text}\n")
            self._writer.is_idle(patience)

    def _drawing(self, text: str) -> str:
        width, height = _screen_size()
        before = ""
        if not self._has_screen:  # What was there moves up into the history.
            before = "\n" * height
            self._has_screen = True
            self._prompt_is_due = self._listens and os.isatty(0)
        if self._prompt_is_due:
            before += f"\r{_CLEAR_REST_OF_LINE}{_PROMPT}"
            self._prompt_is_due = False
        lines = [part for line in text.split("\n") for part in textwrap.wrap(line, width) or [""]]
        rows = (lines + [""] * height)[: height - 1]
        picture = "\n".join(_CLEAR_REST_OF_LINE + row for row in rows)
        return before + _SAVE_CURSOR + _TOP_LEFT + picture + _RESTORE_CURSOR


def _screen_size() -> tuple[int, int]:
    size = os.get_terminal_size(sys.stdout.fileno())
    return size if all(size) else shutil.get_terminal_size()


def _in_background(descriptor: int) -> bool:
    try:
        return os.tcgetpgrp(descriptor) != os.getpgrp()
    except OSError:
        return False

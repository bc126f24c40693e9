# SPDX-License-Identifier: GPL-3.0-or-later
"""A service's standard input and output. It waits for neither, and needs neither."""

import os
import select
import shutil
import stat
import sys
import textwrap

_PROMPT = "Gain in dB, then Enter: "
_SAVE_CURSOR, _RESTORE_CURSOR, _TOP_LEFT, _CLEAR_REST_OF_LINE = "\0337", "\0338", "\033[H", "\033[K"


class Console:
    def __init__(self, may_redraw: bool) -> None:
        self.is_gone = False  # as at the end of `| head`
        self._redraws = may_redraw and sys.stdout.isatty() and os.getenv("TERM") != "dumb"
        self._has_screen, self._typed = False, b""
        # Without standard input, a socket or a file of ours may have its number.
        self._listens = sys.stdin is not None and (
            os.isatty(0) or stat.S_ISFIFO(os.fstat(0).st_mode)
        )

    def typed_lines(self) -> list[str]:
        if not self._listens or _in_background(0) or not select.select([0], [], [], 0)[0]:
            return []
        try:
            typed = os.read(0, 4096)
        except OSError:
            typed = b""
        self._listens = bool(typed)
        *lines, self._typed = (self._typed[-4096:] + typed).split(b"\n")
        if lines and self._has_screen:
            self._write(f"\r{_CLEAR_REST_OF_LINE}{_PROMPT}")
        return [line.decode(errors="replace").strip() for line in lines if line.strip()]

    def show(self, text: str) -> None:
        """Replaces the last status on a screen, and elsewhere follows it."""
        if not self._redraws:
            self._write(text + "\n")
        elif not _in_background(sys.stdout.fileno()):
            self._draw(text)

    def show_last(self, text: str) -> None:
        clear = f"{_TOP_LEFT}\033[J" * self._has_screen
        self._write(f"{clear}{text}\n", patience=1.0)

    def _draw(self, text: str) -> None:
        width, height = _screen_size()
        if not self._has_screen:  # What was there moves up into the history.
            self._write("\n" * height + _PROMPT * (self._listens and os.isatty(0)))
            self._has_screen = True
        lines = [part for line in text.split("\n") for part in textwrap.wrap(line, width) or [""]]
        rows = (lines + [""] * height)[: height - 1]
        picture = "\n".join(_CLEAR_REST_OF_LINE + row for row in rows)
        self._write(_SAVE_CURSOR + _TOP_LEFT + picture + _RESTORE_CURSOR)

    def _write(self, text: str, patience: float = 0.0) -> None:
        try:
            if select.select([], [sys.stdout], [], patience)[1]:
                print(text, end="", flush=True)
        except OSError:
            self.is_gone = True
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _screen_size() -> tuple[int, int]:
    size = os.get_terminal_size(sys.stdout.fileno())
    return size if all(size) else shutil.get_terminal_size()


def _in_background(descriptor: int) -> bool:
    try:
        return os.tcgetpgrp(descriptor) != os.getpgrp()
    except OSError:
        return False

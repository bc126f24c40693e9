# SPDX-License-Identifier: GPL-3.0-or-later
import errno
import os
import sys
from types import SimpleNamespace

import pytest
from gnuradio.onebit.cli.services import console as console_module
from gnuradio.onebit.cli.services.console import Console

CLEAR = "\033[K"


@pytest.fixture
def screen(monkeypatch):
    """A console on a screen of 10 columns and 4 rows, with a keyboard."""
    monkeypatch.setattr(console_module, "_screen_size", lambda: (10, 4))
    monkeypatch.setattr(os, "isatty", lambda descriptor: True)
    return Console(may_redraw=True)


def rows_of(drawing):
    picture = drawing.partition("\0337\033[H")[2].removesuffix("\0338")
    return [row.removeprefix(CLEAR) for row in picture.split("\n")]


def test_a_status_is_wrapped_and_cut_to_leave_the_last_row_for_typing(screen):
    first = screen._drawing("one")
    assert first.startswith(f"\n\n\n\n\r{CLEAR}Gain in dB, then Enter: \0337")
    assert rows_of(first) == ["one", "", ""]
    second = screen._drawing("\nfour five six\nseven")
    assert second.startswith("\0337")
    assert rows_of(second) == ["", "four five", "six"]


def test_typed_lines_come_whole_and_bring_the_prompt_back(screen, monkeypatch):
    def without_waiting(readers, writers, others, seconds):
        assert seconds == 0
        return readers, writers, others

    typed = [b"1\n \n2", b"0\xff \n", b""]
    monkeypatch.setattr(console_module, "_in_background", lambda descriptor: False)
    monkeypatch.setattr(console_module, "select", SimpleNamespace(select=without_waiting))
    monkeypatch.setattr(os, "read", lambda descriptor, size: typed.pop(0))
    screen._drawing("")
    assert screen.typed_lines() == ["1"]
    assert "Gain in dB" in screen._drawing("")
    assert [screen.typed_lines() for _ in range(3)] == [["20\ufffd"], [], []]


@pytest.mark.parametrize(("code", "is_fault"), [(errno.EPIPE, False), (errno.ENOSPC, True)])
def test_a_reader_that_has_gone_is_no_fault_but_a_full_disk_is(code, is_fault):
    console = Console(may_redraw=False)
    assert not console.has_failed
    console._writer.fault = OSError(code, os.strerror(code))
    assert console.has_failed
    if is_fault:
        with pytest.raises(OSError, match="the status"):
            console.check()
    else:
        console.check()


def test_without_a_screen_each_status_follows_the_last(tmp_path, monkeypatch):
    with (tmp_path / "log").open("w") as log:
        monkeypatch.setattr(sys, "stdout", log)
        console = Console(may_redraw=True)
        console.show("first")
        console.show_last("last", is_hurried=False)
        assert console._writer.is_idle(60)
    assert (tmp_path / "log").read_text() == "first\nlast\n"

# SPDX-License-Identifier: GPL-3.0-or-later
import sys

from support import ROOT, on_a_virtual_screen


def test_the_widgets_show_what_they_are_given(tmp_path):
    """In a process of their own, as a window changes where precoders run."""
    # The history last, as it stops that module's clock.
    names = ["monitor", "margins", "constellation", "labels", "status_panel", "history"]
    on_a_virtual_screen(
        sys.executable, ROOT / "tests/blocks/qt/drive_widgets.py", *names, cwd=tmp_path
    )

# SPDX-License-Identifier: GPL-3.0-or-later
import sys

import pytest
from support import ROOT, on_a_virtual_screen


@pytest.mark.parametrize(
    "name", ["history", "monitor", "margins", "constellation", "labels", "status_panel"]
)
def test_a_widget_shows_what_it_is_given(name, tmp_path):
    """In a process of its own, as a window changes where precoders run."""
    on_a_virtual_screen(
        sys.executable, ROOT / "tests/blocks/qt/drive_widgets.py", name, cwd=tmp_path
    )

# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the rest of this installation lies."""

from pathlib import Path


def shared_folder() -> Path:
    """The share/gnuradio that was installed with this package, under whatever prefix."""
    for prefix in Path(__file__).resolve().parents:
        if (prefix / "share/gnuradio/examples/onebit").is_dir():
            return prefix / "share/gnuradio"
    raise ValueError("the GRC blocks and examples were not installed; install gr-onebit again")

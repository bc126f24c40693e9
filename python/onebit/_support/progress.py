# SPDX-License-Identifier: GPL-3.0-or-later
"""Progress bars, on standard error."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(total: float, unit: str = "", **options: Any) -> tqdm:
    """Returns a bar on standard error, which in a log file is written only now and then."""
    interval = 0.2 if sys.stderr.isatty() else 5.0
    return tqdm(
        total=total, unit=f" {unit}", leave=False, delay=interval, mininterval=interval, **options
    )

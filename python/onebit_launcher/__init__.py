# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts the command gr-onebit.

This package lies outside `gnuradio` and needs only the standard library, so that it can still
explain an installation in which neither GNU Radio nor gr-onebit can be imported.
"""

import contextlib
import os
import sys


def main() -> int:
    if sys.argv[1:] == ["doctor"]:
        from .doctor import examine

        return examine()
    _keep_standard_output_for_results()
    try:
        from gnuradio.onebit.cli import main as run_command
    except ImportError as fault:
        from .diagnosis import explain

        print(f"gr-onebit: {explain(fault)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    status = run_command()
    if status:
        # After a full disk, Python would fail on the same output again, with a second complaint.
        with contextlib.suppress(OSError):
            sys.stdout.close()
    return status


def _keep_standard_output_for_results() -> None:
    """Diverts the remarks of GNU Radio and HiGHS from standard output, where they spoil JSON."""
    os.environ.setdefault("GR_CONF_LOG_LOG_LEVEL", "error")
    sys.stdout = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Ends a test that overruns, with every thread's stack.

pytest-timeout's own timer needs the GIL, which a deadlock may hold, and a failure cancels it
before the teardown. faulthandler's needs nothing.
"""

import faulthandler
import os

import pytest

_TEARDOWN_SECONDS = 180
_STDERR = pytest.StashKey[int]()


def pytest_configure(config):
    config.stash[_STDERR] = os.dup(2)  # Tests' output is captured.


def _limit(item, seconds):
    faulthandler.dump_traceback_later(seconds, exit=True, file=item.config.stash[_STDERR])


def pytest_timeout_set_timer(item, settings):
    _limit(item, settings.timeout)
    return True


def pytest_timeout_cancel_timer(item):
    faulthandler.cancel_dump_traceback_later()
    return True


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(item):
    _limit(item, _TEARDOWN_SECONDS)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a test that is marked `own_network` in a fresh network namespace, with only loopback up."""

import os
import sys

import psutil
import pytest
from support import run

_MARK = "ONEBIT_TEST_HAS_OWN_NETWORK"
_UNSHARE = ["unshare", "--map-root-user", "--net"]
# As Ctrl-C, so that the inner test says where it was and ends its processes.
_IN_TIME = ["timeout", "-s", "INT", "-k", "5", "380"]


def is_inside():
    return _MARK in os.environ


def assert_isolated():
    assert is_inside()
    assert [name for name, state in psutil.net_if_stats().items() if state.isup] == ["lo"]


def run_inside(test):
    environment = os.environ | {_MARK: "1", "PATH": os.environ["PATH"] + ":/usr/sbin"}
    environment.pop("PYTEST_XDIST_WORKER", None)
    probe = run(*_UNSHARE, "ip", "link", "set", "lo", "up", env=environment, check=False)
    if probe.returncode:
        pytest.skip(f"no network namespace can be had: {probe.stderr.strip()}")
    pytest_line = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-s", test.nodeid]
    line = [*_UNSHARE, "sh", "-c", 'ip link set lo up && exec "$@"', "sh", *pytest_line]
    done = run(*_IN_TIME, *line, env=environment, cwd=test.config.rootpath, check=False)
    print(done.stdout + done.stderr)
    if done.returncode or "1 passed" not in done.stdout:
        pytest.fail("it failed in its own network; its output follows", pytrace=False)

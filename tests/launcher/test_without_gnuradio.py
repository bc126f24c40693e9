# SPDX-License-Identifier: GPL-3.0-or-later
"""The arrays under a Python that has every other package. check-install tries pip's builds."""

import os
import pickle
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from gnuradio import onebit
from gnuradio.onebit.sweeps.trial import Outcome
from onebit_launcher.diagnosis import PACKAGES
from support import numbers, run

COMMAND = "import sys, onebit_launcher; sys.exit(onebit_launcher.main())"
PLAIN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Its gr-onebit has the files of a build without blocks."""
    prefix = tmp_path_factory.mktemp("plain")
    venv.create(prefix, symlinks=True)
    (packages,) = prefix.glob("lib/python*/site-packages")
    without_blocks = shutil.ignore_patterns("_streams.*.so")
    for ours in ("gnuradio", "onebit_launcher"):
        shutil.copytree(PACKAGES / ours, packages / ours, ignore=without_blocks)
    for library in PACKAGES.parents[1].glob("libgnuradio-onebit-solvers.*"):
        shutil.copy(library, prefix / "lib")
    for folder in (Path(entry) for entry in sys.path if entry.endswith("-packages")):
        for other in folder.glob("*"):
            if other.name != "pmt" and not os.path.lexists(packages / other.name):
                (packages / other.name).symlink_to(other)
    return prefix / "bin/python"


def test_the_arrays_work_and_load_nothing_of_gnuradio(python):
    program = """
from gnuradio import onebit
from gnuradio.onebit import *
print(precode([[1 - 1j]], [1], "qpsk"), open("/proc/self/maps").read())
"""
    output = run(python, "-c", program, env=PLAIN).stdout
    assert output.startswith("[1.+1.j]")
    assert "libgnuradio-onebit-solvers" in output
    assert "libgnuradio-runtime" not in output


def test_every_block_says_what_it_needs(python):
    blocks = [n for n in onebit.__all__ if ".blocks." in getattr(onebit, n).__module__]
    program = f"""
from gnuradio import onebit
for name in {blocks}:
    try:
        getattr(onebit, name)(2, 8)
    except ImportError as fault:
        print(fault)
"""
    lines = run(python, "-c", program, env=PLAIN).stdout.splitlines()
    assert len(lines) == len(blocks) >= 20
    assert all("needs GNU Radio" in line and "install the package" in line for line in lines)


@pytest.mark.parametrize("line", ["link", "demo", "bench --only flowgraph"])
def test_a_command_with_a_flowgraph_says_so_in_one_line(line, python):
    done = run(python, "-c", COMMAND, *line.split(), check=False, env=PLAIN)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "needs GNU Radio" in done.stderr


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("ber --users 2 --antennas 8 --snr 0 --max-vectors 200", "expected ber"),
        ("doctor", "note   a block needs GNU Radio"),
    ],
)
def test_the_other_commands_work(line, expected, python, tmp_path):
    assert expected in run(python, "-c", COMMAND, *line.split(), env=PLAIN, cwd=tmp_path).stdout


def test_a_gnuradio_beside_it_stays_whole(python):
    (packages,) = python.parents[1].glob("lib/python*/site-packages")
    program = """
from gnuradio import blocks, onebit
blocks.head(1, 1), onebit.precode([[1]], [1], "qpsk")
onebit.psk_mapper(2, "qpsk")
"""
    environment = PLAIN | {"PYTHONPATH": str(packages)}
    done = run(sys._base_executable, "-c", program, check=False, env=environment)
    assert "onebit.psk_mapper needs GNU Radio, but this gr-onebit was built without" in done.stderr


def test_a_sweep_runs_on_a_dask_worker_without_gnuradio(python):
    settings = {"num_users": 4, "num_antennas": 16, "max_vectors": 400, "progress": False}
    with LocalCluster(
        n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        worker = [python, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        options = ["--host", "127.0.0.1", "--no-nanny", "--dashboard-address", "127.0.0.1:0"]
        with subprocess.Popen([*worker, *options], env=PLAIN) as process:
            try:
                cluster.wait_for_workers(1, 60)
                remote = onebit.sweep("amp", scheduler=cluster.scheduler_address, **settings)
                assert "libgnuradio-runtime" not in Path(f"/proc/{process.pid}/maps").read_text()
            finally:
                process.kill()
    assert numbers(remote) == numbers(onebit.sweep("amp", num_workers=1, **settings))


def test_a_workers_results_do_not_depend_on_its_numpy():
    sent = pickle.dumps(Outcome({"expected_errors": np.array([[0.1]])}, 1.0, 2.0))
    assert b"numpy" not in sent
    assert pickle.loads(sent).figures["expected_errors"][0, 0] == 0.1

# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps through interruptions, on clusters and in containers."""

import contextlib
import importlib
import math
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import threading

import psutil
import pytest
from gnuradio import onebit
from gnuradio.onebit import _native
from gnuradio.onebit.sweeps import plan, runner, schedule, storage, workers
from support import ROOT, command, numbers, wait_until
from support import small_sweep as sweep

LONG = {"algorithms": ["zf", "amp"], "num_users": 8, "num_antennas": 32, "max_vectors": 3000}
LONG_LINE = (
    "ber --users 8 --antennas 32 --snr 5,15 --max-errors 0 --max-vectors 3000 "
    "--algorithms zf,amp --output run --workers 2"
)


@pytest.fixture(scope="module")
def undisturbed():
    return sweep(**LONG, num_workers=0)


def vectors_saved(path):
    return path.exists() and sum(row["vectors"] for row in onebit.load_sweep(path).rows)


def midway(action, patch):
    """Makes the next sweep call `action` once, after saving a part. It saves block by block."""
    save = runner._Run._save

    def save_and_act(run):
        save(run)
        if sum(row["vectors"] for row in run.result().rows) >= 1000:
            patch.undo()
            action()

    patch.setattr(runner._Run, "_save", save_and_act)
    patch.setattr(storage, "_SAVE_SECONDS", 0)
    patch.setattr(storage, "_SHARE_FOR_SAVING", math.inf)
    patch.setattr(schedule, "_LONGEST_TASK_SECONDS", 0)


@pytest.mark.parametrize("stop", ["os.killpg(0, SIGINT)", "os.kill(os.getpid(), SIGKILL)"])
def test_an_interrupted_command_resumes_to_the_same_numbers(stop, undisturbed, tmp_path):
    program = f"""
import os, sys, pytest
from signal import SIGINT, SIGKILL
sys.path += [{str(ROOT / "tests")!r}, {str(ROOT / "tests/sweeps")!r}]
from gnuradio.onebit import cli
from test_workers import midway
midway(lambda: {stop}, pytest.MonkeyPatch())
cli.main({LONG_LINE.split()})
"""
    process = subprocess.Popen(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        start_new_session=True,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    # Returns only when the workers, which share the pipe, have gone too.
    _, complaints = process.communicate(timeout=60)
    assert b"Traceback" not in complaints
    assert vectors_saved(tmp_path / "run.json") >= 1000
    assert not onebit.load_sweep(tmp_path / "run").complete
    command(LONG_LINE, cwd=tmp_path)
    assert numbers(onebit.load_sweep(tmp_path / "run")) == numbers(undisturbed)


def test_a_dask_cluster_gives_the_same_numbers_though_a_worker_is_killed(
    undisturbed, tmp_path, monkeypatch
):
    from distributed import Client, LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=tmp_path, **loopback
        ) as cluster,
        Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        midway(lambda: os.kill(victim, signal.SIGKILL), monkeypatch)
        result = sweep(**LONG, scheduler=cluster.scheduler_address, output=tmp_path / "run")
        assert victim not in client.run(os.getpid).values()
    assert numbers(result) == numbers(undisturbed)


def test_a_cluster_without_workers_gets_one_line(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "_WAIT_FOR_WORKERS", 0.5)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        pytest.raises(RuntimeError, match="the cluster has no workers; start 'dask worker tcp"),
    ):
        sweep(scheduler=cluster.scheduler_address)


@pytest.mark.parametrize("last_request", ["update-graph", "gather", "ncores"])
def test_a_lost_scheduler_gets_one_line(last_request, tmp_path):
    """It dies on being given a task, or asked for a result or for its number of cores."""
    program = f"""
import functools, os, time, distributed
cluster = distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp",
                                   host="127.0.0.1", dashboard_address=None)
scheduler, request = cluster.scheduler, {last_request!r}
handlers = scheduler.handlers if request in scheduler.handlers else scheduler.stream_handlers
answer = handlers[request]

@functools.wraps(answer)
def die_once_the_sweep_has_saved(*args, **kwargs):
    return os._exit(1) if os.path.exists("ber.json") else answer(*args, **kwargs)

handlers[request] = die_once_the_sweep_has_saved
print(cluster.scheduler_address, flush=True)
time.sleep(100)
"""
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, text=True, cwd=tmp_path
    ) as cluster:
        address = cluster.stdout.readline().strip()
        done = command(
            "ber --max-errors 0 --max-vectors 1e9 --scheduler", address, cwd=tmp_path, check=False
        )
        assert cluster.wait(60) == 1
    lines = [line for line in done.stderr.splitlines() if line.strip() and "gone," not in line]
    assert (done.returncode, len(lines)) == (1, 1), done.stderr
    assert "was lost; start it again" in lines[0]


@pytest.mark.parametrize(
    ("group", "files", "limited"),
    [
        ("0::/a/b", {"a/cpu.max": "50000 100000", "a/b/cpu.max": "max 100000"}, True),
        ("0::/elsewhere", {"cpu.max": "100000 100000"}, True),
        ("0::/", {"cpu.max": "max 100000"}, False),
        (
            "3:cpu,cpuacct:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": "90", "cpu,cpuacct/cpu.cfs_period_us": "100"},
            True,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, False),
    ],
)
def test_a_containers_cpu_quota_limits_the_cores(group, files, limited, tmp_path):
    for name, text in {"../../../proc/self/cgroup": f"4:memory:/x\n{group}", **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    assert _native.available_cores(str(tmp_path)) == (
        1 if limited else len(os.sched_getaffinity(0))
    )


@contextlib.contextmanager
def following(advice, folder):
    """Runs the command that a message advises, which the manual must show as well."""
    line = re.search("start '(dask .*?)'", str(advice.value))[1]
    assert f"\n{line}\n" in (ROOT / "docs/sweeps.md").read_text()
    arguments = [sys.executable, "-m", *line.split()]
    with subprocess.Popen(arguments, cwd=folder, start_new_session=True) as process:
        try:
            yield
        finally:
            os.killpg(process.pid, signal.SIGKILL)


def listening():
    return [port.laddr for port in psutil.net_connections("tcp") if port.status == "LISTEN"]


@pytest.mark.own_network
def test_a_cluster_started_as_advised_listens_on_loopback_alone(monkeypatch, tmp_path):
    address = "tcp://127.0.0.1:8786"
    with pytest.raises(ValueError, match="no Dask scheduler answers") as advice:
        sweep(scheduler="nowhere://")
    with following(advice, tmp_path):
        wait_until(lambda: ("127.0.0.1", 8786) in listening())
        monkeypatch.setattr(workers, "_WAIT_FOR_WORKERS", 0.5)
        with pytest.raises(RuntimeError, match="the cluster has no workers") as advice:
            sweep(scheduler=address)
        monkeypatch.setattr(workers, "_WAIT_FOR_WORKERS", 120)
        with following(advice, tmp_path):
            assert numbers(sweep(scheduler=address)) == numbers(sweep(num_workers=0))
            assert {port.ip for port in listening()} == {"127.0.0.1"}


def test_a_ctrl_c_that_python_swallows_still_ends_a_sweep():
    class Swallowing:
        def __del__(self):
            raise KeyboardInterrupt

    class Interrupted(onebit.Precoder):
        def solve(self, problem):
            Swallowing()
            wait_until(lambda: False)

    with pytest.raises(KeyboardInterrupt):
        sweep(Interrupted())


def rows_with_all_cores():
    return numbers(sweep("zf", num_workers=2))


def test_a_sweep_runs_in_a_worker_of_a_pool():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(rows_with_all_cores).get(100) == numbers(sweep("zf"))


class Unloadable:
    def __reduce__(self):
        return importlib.import_module, ("a_module_that_workers_lack",)


@pytest.mark.parametrize("held", [threading.Lock(), Unloadable()], ids=["pickle", "unpickle"])
def test_a_precoder_that_cannot_travel_runs_here(held, caplog):
    class Holding(onebit.Precoder):
        def solve(self, problem):
            return problem.symbols @ problem.channel.conj()

    precoder = Holding()
    precoder.held = held
    assert numbers(sweep({"mrt": precoder}, num_workers=2)) == numbers(sweep("mrt"))
    assert "so one core does the work" in caplog.text


def test_a_worker_with_other_code_is_refused(monkeypatch):
    monkeypatch.setattr(plan, "OUR_CODE", "another")
    with pytest.raises(ValueError, match="a worker has another version"):
        sweep(num_workers=2)

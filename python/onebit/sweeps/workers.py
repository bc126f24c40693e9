# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates a sweep's blocks in this process, on local cores, or on a Dask cluster."""

import logging
import multiprocessing
import os
import pickle
import signal
import time
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from threadpoolctl import threadpool_limits

from .. import _native
from .._support.helper_process import end_with_parent
from .._support.text import printable
from .plan import Plan
from .trial import Outcome, run_blocks

# In seconds: for workers that are still starting, or being replaced.
_WAIT_FOR_WORKERS = 20
# Without these flags Dask listens on every interface, and it runs whatever it is sent.
_ON_LOOPBACK = "--host 127.0.0.1 --dashboard-address 127.0.0.1:0"
_pickled_plan: list[bytes] = []


@dataclass(frozen=True)
class Workers:
    # From a job's index, its first block and a count of blocks.
    submit: Callable[[int, int, int], "Future[Outcome]"]
    # How many tasks to keep under way.
    capacity: Callable[[], int]
    in_this_process: bool = False


def open_workers(plan: Plan, num_workers: int, scheduler: str | None) -> Any:
    """Returns a context with the `Workers`: this process, local processes or a Dask cluster."""
    if scheduler is not None:
        return _cluster(plan, scheduler)
    count = num_workers or _native.available_cores()
    # A worker of multiprocessing's pool may have no children, and its siblings have the cores.
    if count == 1 or multiprocessing.current_process().daemon:
        return _this_process(plan)
    return _processes_if_possible(plan, count)


class _CannotTravel(ValueError):
    def __str__(self) -> str:
        return f"your precoder or model cannot be sent to other processes ({self.args[0]})"


def _pickled(plan: Plan) -> bytes:
    # Unlike the standard library's, loky's pickle takes classes from a script or a notebook.
    from joblib.externals.loky.backend.reduction import dumps

    try:
        return bytes(dumps(plan))
    except Exception as fault:
        raise _CannotTravel(printable(fault)) from None


@contextmanager
def _processes_if_possible(plan: Plan, count: int) -> Iterator[Workers]:
    with ExitStack() as stack:
        try:
            workers = stack.enter_context(_processes(plan, count))
        except _CannotTravel as obstacle:
            logging.getLogger("gnuradio.onebit").warning("%s, so one core does the work", obstacle)
            workers = stack.enter_context(_this_process(plan))
        yield workers


@contextmanager
def _this_process(plan: Plan) -> Iterator[Workers]:
    def submit(job: int, first: int, count: int) -> "Future[Outcome]":
        future: Future[Outcome] = Future()
        future.set_result(run_blocks(plan, plan.jobs[job], first, count))
        return future

    with threadpool_limits(1):
        yield Workers(submit, lambda: 1, in_this_process=True)


@contextmanager
def _processes(plan: Plan, count: int) -> Iterator[Workers]:
    from joblib.externals.loky import ProcessPoolExecutor

    arguments = _pickled(plan), os.getpid()
    pool = ProcessPoolExecutor(count, initializer=_start_process, initargs=arguments)

    def submit(function: Callable[..., Any], *task: int) -> "Future[Any]":
        # New workers inherit this, so that Ctrl-C reaches only us, even while they start.
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return pool.submit(function, *task)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)

    try:
        if fault := submit(_fault_in_loading).result():
            raise _CannotTravel(fault)
        yield Workers(partial(submit, _run_in_process), lambda: count + 1)
    finally:
        pool.shutdown(wait=True, kill_workers=True)


def _start_process(plan: bytes, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent(parent)  # A killed sweep must leave no workers behind.
    _pickled_plan.append(plan)


@cache
def _process_plan() -> Plan:
    return pickle.loads(_pickled_plan.pop())


def _fault_in_loading() -> str:
    try:
        _process_plan()
    except Exception as fault:
        return printable(fault)
    return ""


def _run_in_process(job: int, first: int, count: int) -> Outcome:
    return _run_remotely(_process_plan(), job, first, count)


def _run_remotely(plan: Plan, job: int, first: int, count: int) -> Outcome:
    _use_one_thread()
    return run_blocks(plan, plan.jobs[job], first, count)


@cache
def _use_one_thread() -> None:
    threadpool_limits(1)


def _advice_to_start(part: str) -> str:
    return f"start 'dask {part} {_ON_LOOPBACK}', and for other hosts see the manual on clusters"


@contextmanager
def _cluster(plan: Plan, address: str) -> Iterator[Workers]:
    import asyncio  # Slow to load, and only a cluster needs it.

    try:
        from distributed import Client
        from distributed.comm import CommClosedError
    except ImportError:
        raise ValueError("a scheduler needs Dask: pip install distributed") from None
    _pickled(plan)  # For a plain refusal, where Dask would print pages.
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        cure = _advice_to_start("scheduler")
        raise ValueError(f"no Dask scheduler answers at {address}; {cure}") from None

    lost = f"the Dask scheduler at {address} was lost; start it again, and the sweep resumes"
    last_worker = time.monotonic()

    def capacity() -> int:
        nonlocal last_worker
        if client.status != "running":
            raise RuntimeError(lost)
        if threads := sum(client.sync(client.scheduler.ncores, callback_timeout=10).values()):
            last_worker = time.monotonic()
        elif time.monotonic() - last_worker > _WAIT_FOR_WORKERS:
            cure = _advice_to_start(f"worker {address}")
            raise RuntimeError(f"the cluster has no workers; {cure}")
        return 2 * threads

    client_loop: Any = client.loop

    async def fetch(remote: Awaitable[Outcome]) -> Outcome:
        return await remote

    def submit(*task: int) -> "Future[Outcome]":
        # Not Dask's executor: it prints a failed fetch, and leaves the future waiting for ever.
        remote = client.submit(_run_remotely, shared_plan, *task, pure=False)
        return asyncio.run_coroutine_threadsafe(fetch(remote), client_loop.asyncio_loop)

    # Dask would report the same loss in pages of tracebacks.
    logs = [logging.getLogger(f"distributed.{part}") for part in ("client", "core", "batched")]

    def while_connected(record: logging.LogRecord) -> bool:
        return client.status == "running"

    for log in logs:
        log.addFilter(while_connected)
    try:
        # A task, not scattered data: the cluster can make it again if its worker dies.
        shared_plan = client.submit(lambda: plan, pure=False)
        yield Workers(submit, capacity)
    except (CancelledError, asyncio.CancelledError, CommClosedError, TimeoutError):
        raise RuntimeError(lost) from None
    except Exception:
        if client.status != "running":
            raise RuntimeError(lost) from None
        raise
    finally:
        with suppress(OSError):
            client.close(timeout=2)
        for log in logs:
            log.removeFilter(while_connected)

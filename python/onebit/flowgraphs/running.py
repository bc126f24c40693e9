# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph to its end, and ending its program well."""

import atexit
import contextlib
import os
import signal
import sys
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import psutil
from gnuradio import gr

from .. import _streams
from ..blocks.link.counting import ErrorCounts
from ..blocks.runtime.faults import blocks_of, faults


def start(graph: gr.top_block) -> threading.Event:
    """Starts a flowgraph, and returns an event that is set when all of its blocks have ended."""
    finished = threading.Event()

    def wait() -> None:
        graph.wait()
        finished.set()

    graph.start()
    threading.Thread(target=wait, daemon=True).start()
    return finished


def run_to_end(
    graph: gr.top_block, watched: Sequence[Any], progress: Callable[[], object]
) -> float:
    """Runs a flowgraph and returns its seconds. A watched block's fault raises RuntimeError."""
    started = time.perf_counter()
    finished = start(graph)
    try:
        # Blocks that only pass messages do not end with the others.
        while not finished.wait(0.2) and not any(faults(watched)):
            progress()
    finally:
        graph.stop()
        finished.wait()
    for fault in faults(watched):
        raise RuntimeError(fault)
    return time.perf_counter() - started


def stop_on_fault(graph: gr.top_block) -> None:
    """Stops a flowgraph from Companion as soon as one of its blocks fails. Call it after `start`.

    Blocks that listen on a network would otherwise keep it waiting for ever.
    """

    def watch(reference: "weakref.ref[gr.top_block]") -> None:
        while (graph := reference()) is not None:
            if any(faults(blocks_of(graph).values())):
                graph.stop()
                return
            del graph
            time.sleep(0.2)

    threading.Thread(target=watch, args=(weakref.ref(graph),), daemon=True).start()


def exit_on_fault(graph: gr.top_block) -> None:
    """Ends the program with status 1 if one of the graph's blocks failed or counted no bit.

    Call it once a flowgraph from Companion has stopped: it looks at the graph's attributes.
    """
    blocks = blocks_of(graph).values()
    for fault in faults(blocks):
        raise SystemExit(fault)
    for block in blocks:
        if isinstance(block, ErrorCounts) and not block.bits():
            raise SystemExit(f"{block.name()} counted nothing; see the warnings above")


def wait_before_closing() -> None:
    """Makes the program wait for Enter at its end, if its terminal would close with it.

    Companion opens such a terminal for a flowgraph without a window. Started from a shell or by
    another program, nothing waits.
    """
    has_screen = os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")
    if has_screen and os.isatty(0) and os.isatty(1) and _terminal_is_ours():
        atexit.unregister(_wait_for_enter)
        atexit.register(_wait_for_enter)


def _terminal_is_ours() -> bool:
    """Whether the terminal was opened for this program, or for a shell that runs nothing else."""
    leader = os.getsid(0)
    if leader == os.getppid() and leader:
        words = psutil.Process(leader).cmdline()
        program = os.path.basename(sys.argv[0])
        return words[-2:-1] == ["-c"] and words[-1].rstrip("'\"").endswith(program)
    return leader == os.getpid()


def _wait_for_enter() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # The flowgraph's handlers would report again.
        signal.signal(number, signal.SIG_DFL)
    with contextlib.suppress(EOFError):
        input("\nPress Enter to close this window.")


def limit_time_after(signals: Sequence[int], seconds: float) -> None:
    """Ends the process, with status 0, if it still runs so long after one of these signals.

    They must have handlers. It works even while a driver or a precoder holds the GIL.
    """
    reading_end, writing_end = os.pipe()
    os.set_blocking(writing_end, False)
    signal.set_wakeup_fd(writing_end, warn_on_full_buffer=False)
    _streams.exit_after_signal(reading_end, list(signals), seconds)

# SPDX-License-Identifier: GPL-3.0-or-later
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

from gnuradio import gr


def run_to_end(
    graph: gr.top_block, watched: Iterable[Any], progress: Callable[[], object]
) -> float:
    """Returns the seconds taken. A fault in one of the watched blocks raises RuntimeError."""
    finished = threading.Event()

    def wait() -> None:
        graph.wait()
        finished.set()

    started = time.perf_counter()
    graph.start()
    threading.Thread(target=wait, daemon=True).start()
    try:
        while not finished.wait(0.2):
            progress()
    finally:
        graph.stop()
        finished.wait()
    for block in watched:
        if hasattr(block, "error") and block.error():
            raise RuntimeError(f"{block.name()} failed: {block.error()}")
    return time.perf_counter() - started

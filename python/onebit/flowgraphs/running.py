# SPDX-License-Identifier: GPL-3.0-or-later
import threading
import time
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from gnuradio import gr


def run_to_end(
    graph: gr.top_block, watched: Sequence[Any], progress: Callable[[], object]
) -> float:
    """Runs a flowgraph and returns its seconds. A watched block's fault raises RuntimeError."""
    finished = threading.Event()

    def wait() -> None:
        graph.wait()
        finished.set()

    started = time.perf_counter()
    graph.start()
    threading.Thread(target=wait, daemon=True).start()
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
            if any(faults(_blocks_of(graph))):
                graph.stop()
                return
            del graph
            time.sleep(0.2)

    threading.Thread(target=watch, args=(weakref.ref(graph),), daemon=True).start()


def exit_on_fault(graph: gr.top_block) -> None:
    """Ends the program with status 1 if one of the graph's blocks failed or counted no bit.

    Call it once a flowgraph from Companion has stopped: it looks at the graph's attributes.
    """
    blocks = _blocks_of(graph)
    for fault in faults(blocks):
        raise SystemExit(fault)
    for block in blocks:
        if hasattr(block, "ser") and not block.bits():
            raise SystemExit(f"{block.name()} counted nothing; see the warnings above")


def faults(blocks: Iterable[Any]) -> Iterator[str]:
    for block in blocks:
        if hasattr(block, "error") and block.error():
            yield f"{block.name()} failed: {block.error()}"


def _blocks_of(graph: gr.top_block) -> list[Any]:
    return [block for block in list(vars(graph).values()) if hasattr(block, "to_basic_block")]

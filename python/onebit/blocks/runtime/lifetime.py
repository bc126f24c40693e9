# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import threading
from typing import Any

from gnuradio import gr

from ... import _streams

_connected: set["KeptAlive"] = set()
_lock = threading.Lock()


class KeptAlive:
    """Keeps a Python block alive while a flowgraph uses it.

    A flowgraph holds only the block's C++ side, and crashes if Python frees the rest.
    """

    gateway: Any
    _own_references = 0  # that a hierarchical block holds to itself

    def to_basic_block(self) -> Any:
        with _lock:
            _connected.add(self)
        return self.gateway.to_basic_block()


class HierarchyWithMessages(KeptAlive, gr.hier_block2):
    """A hierarchical block with message ports. GNU Radio's owns itself, and is never freed."""

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        super().__init__(name, inputs, outputs)
        self.gateway = self._impl

    def _expose(self, inner: Any, port_in: str, port_out: str = "") -> None:
        """Makes an inner block's message ports this one's. It must be the last connection."""
        outer = self._impl.to_basic_block()
        block = inner.to_basic_block()
        self.message_port_register_hier_in(port_in)
        self._message_edges = [(outer, port_in, block, port_in)]
        if port_out:
            self.message_port_register_hier_out(port_out)
            self._message_edges += [(block, port_out, outer, port_out)]
        for edge in self._message_edges:
            self.primitive_msg_connect(*edge)
        self._own_references = _streams.flowgraph_references(self.gateway)

    def __del__(self) -> None:
        own = self._own_references
        if own and _streams.flowgraph_references(self.gateway) <= own:
            for edge in self._message_edges:
                # It removes the edge, and then complains that nobody had subscribed.
                with contextlib.suppress(RuntimeError):
                    self.primitive_msg_disconnect(*edge)
            self.disconnect_all()


def release_unused_blocks() -> None:
    with _lock:
        for block in list(_connected):
            if _streams.flowgraph_references(block.gateway) <= block._own_references:
                _connected.remove(block)

# SPDX-License-Identifier: GPL-3.0-or-later
import threading
from typing import Any

from ... import _streams

_connected: set["KeptAlive"] = set()
_lock = threading.Lock()


class KeptAlive:
    """Holds a block while a flowgraph uses it: that owns no Python block, and would crash."""

    gateway: Any
    _own_references = 0  # that a hierarchical block holds to itself

    def to_basic_block(self) -> Any:
        with _lock:
            _connected.add(self)
        return self.gateway.to_basic_block()


def release_unused_blocks() -> None:
    with _lock:
        for block in list(_connected):
            if _streams.flowgraph_references(block.gateway) <= block._own_references:
                _connected.remove(block)

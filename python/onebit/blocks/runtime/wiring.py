# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a block which others its streams lead to, and what their settings are."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ... import _streams
from ...phy.modulation import get_modulation

MAPPERS = ("psk_mapper", "qam_mapper")
# The registry is swept of dead blocks whenever it has grown to a multiple of this.
_SWEEP_INTERVAL = 64

_by_block_id: dict[int, "Wiring"] = {}
_lock = threading.RLock()


@dataclass(eq=False)
class Node:
    """A block's place in a flowgraph. One that is not ours has no kind and no settings."""

    name: str = ""
    kind: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    resamples: bool = False
    sources: list["Node"] = field(default_factory=list)

    def upstream(self, setting: str = "") -> list["Node"]:
        """Returns this block and those before it, nearest first, as far as a setting can reach."""
        found = [self]
        seen = {self}
        for node in found:
            if not node._ends(setting):
                found += [source for source in dict.fromkeys(node.sources) if source not in seen]
                seen.update(node.sources)
        return found

    def _ends(self, setting: str) -> bool:
        # Labels may be packed afresh before a mapper.
        if setting and self.kind in MAPPERS:
            return True
        return setting in ("oversampling", "bandwidth") and self.resamples


class Wiring:
    """Publishes a block's settings, and finds its neighbours' when the flowgraph starts."""

    def __init__(self, block: Any, kind: str, settings: dict[str, Any]) -> None:
        self.kind = kind
        self.settings = settings
        self.node = Node()
        # The whole flowgraph of the latest start, with None for the blocks that are not ours.
        self.flowgraph: dict[Node, Wiring | None] = {}
        self.block = _streams.WeakBlock(block)
        self._is_traced = False
        with _lock:
            if (len(_by_block_id) + 1) % _SWEEP_INTERVAL == 0:
                for key in [key for key, old in _by_block_id.items() if old.block.expired()]:
                    del _by_block_id[key]
            _by_block_id[block.unique_id()] = self

    def start(self, block: Any) -> None:
        """Traces the whole flowgraph, if this is the first of its blocks to start."""
        with _lock:
            if self._is_traced:
                return
            edges = _streams.wiring(block)
            nodes = {key: Node(resamples=not 0.9 < rate < 1.1) for key, (rate, _) in edges.items()}
            flowgraph = {node: _by_block_id.get(key) for key, node in nodes.items()}
            for key, (_, sources) in edges.items():
                nodes[key].sources = [nodes[source] for source in sources]
            for node, member in flowgraph.items():
                if member:
                    member._join(node, flowgraph)

    def stop(self) -> None:
        self._is_traced = False

    def follows(self, *kinds: str) -> bool:
        return any(node.kind in kinds for node in self.node.upstream())

    def downstream(self, *kinds: str) -> list[Node]:
        nodes = (node for node in self.flowgraph if node.kind in kinds)
        return [node for node in nodes if self.node in node.upstream()]

    def _join(self, node: Node, flowgraph: dict[Node, "Wiring | None"]) -> None:
        node.name = self.kind
        node.kind = self.kind
        node.settings = self.settings
        node.resamples = False
        self.node = node
        self.flowgraph = flowgraph
        self._is_traced = True


def is_told_the_scale(node: Node) -> bool:
    """Whether a block decides QAM on the scale in the precoder's tags."""
    if node.kind not in ("qam_decision", "link_monitor"):
        return False
    finds_it = node.settings.get("pilots") or node.settings.get("blind")
    return get_modulation(node.settings["modulation"]).is_qam and not finds_it

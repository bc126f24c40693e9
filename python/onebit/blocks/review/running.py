# SPDX-License-Identifier: GPL-3.0-or-later
"""The review of a flowgraph as it starts. It only warns, so that whatever ran before still runs."""

import threading
from typing import Any

from gnuradio import gr

from ... import _streams
from .rules import Node, disagreements

_declared: dict[int, "Declaration"] = {}
_lock = threading.RLock()


class Declaration:
    """A block's settings, where the other blocks of its flowgraph can find them."""

    def __init__(self, block: Any, kind: str) -> None:
        self.kind, self.settings = kind, dict[str, Any]()
        self.node = Node()  # its place in the flowgraph, once that has started
        self._watch, self._reviewed = _streams.WeakBlock(block), False
        self._neighbours: dict[Node, Declaration] = {}
        self._said: set[str] = set()
        with _lock:
            if len(_declared) % 64 == 63:
                for key in [key for key, old in _declared.items() if old._watch.expired()]:
                    del _declared[key]
            _declared[block.unique_id()] = self

    def start(self, block: Any) -> None:
        """The first block to start reviews the flowgraph for all."""
        with _lock:
            if self._reviewed:
                return
            wiring = _streams.wiring(block)
            nodes = {key: Node(resamples=not 0.9 < rate < 1.1) for key, (rate, _) in wiring.items()}
            members = {nodes[key]: _declared[key] for key in wiring if key in _declared}
            said = set[str]().union(*(member._said for member in members.values()))
            for key, (_, sources) in wiring.items():
                nodes[key].sources = [nodes[source] for source in sources]
            for node, member in members.items():
                node.name = node.kind = member.kind
                node.settings, node.resamples = member.settings, False
                member.node, member._neighbours, member._said, member._reviewed = (
                    node,
                    members,
                    said,
                    True,
                )
            for message in disagreements(list(nodes.values())):
                self._say("gr-onebit", message)

    def stop(self) -> None:
        self._reviewed = False

    def follows(self, *kinds: str) -> bool:
        return any(node.kind in kinds for node in self.node.upstream())

    def precedes(self, *kinds: str) -> bool:
        return any(node.kind in kinds and self.node in node.upstream() for node in self._neighbours)

    def complain(self, symptom: str) -> None:
        """Logs what the data show to be wrong, unless something said before may explain it."""
        with _lock:
            before = (self._neighbours.get(node) for node in self.node.upstream())
            # A precoder without an estimate speaks for itself.
            if not self._said and not any(
                other and other._watch.lacks_estimate() for other in before
            ):
                self._say(self.kind, symptom)

    def _say(self, speaker: str, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            gr.logger(speaker).warn(message)

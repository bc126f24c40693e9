# SPDX-License-Identifier: GPL-3.0-or-later
"""The review of a flowgraph as it starts. It only warns, so that whatever ran before still runs."""

import threading
from typing import Any

from gnuradio import gr

from ... import _streams
from .rules import Node, disagreements

_entries: dict[int, "ReviewEntry"] = {}
_lock = threading.RLock()


class ReviewEntry:
    """A block's settings, where the other blocks of its flowgraph can find them."""

    def __init__(self, block: Any, kind: str, settings: dict[str, Any]) -> None:
        self.kind, self.settings = kind, settings
        self.node = Node()  # its place in the flowgraph, once that has started
        self._block, self._reviewed = _streams.WeakBlock(block), False
        self._neighbours: dict[Node, ReviewEntry] = {}
        self._logged: set[str] = set()
        self.disagreements: list[str] = []  # in its whole flowgraph
        with _lock:
            if len(_entries) % 64 == 63:
                for key in [key for key, old in _entries.items() if old._block.expired()]:
                    del _entries[key]
            _entries[block.unique_id()] = self

    def start(self, block: Any) -> None:
        """Reviews the whole flowgraph, if this is the first of its blocks to start."""
        with _lock:
            if self._reviewed:
                return
            wiring = _streams.wiring(block)
            nodes = {key: Node(resamples=not 0.9 < rate < 1.1) for key, (rate, _) in wiring.items()}
            members = {nodes[key]: _entries[key] for key in wiring if key in _entries}
            said = set[str]().union(*(member._logged for member in members.values()))
            for key, (_, sources) in wiring.items():
                nodes[key].sources = [nodes[source] for source in sources]
            for node, member in members.items():
                node.name = node.kind = member.kind
                node.settings, node.resamples = member.settings, False
                member.node, member._neighbours = node, members
                member._logged, member._reviewed = said, True
            found = disagreements(list(nodes.values()))
            for member in members.values():
                member.disagreements = found
            for message in found:
                self._log_once("gr-onebit", message)

    def stop(self) -> None:
        self._reviewed = False

    def follows(self, *kinds: str) -> bool:
        return any(node.kind in kinds for node in self.node.upstream())

    def downstream(self, *kinds: str) -> list[Node]:
        nodes = (node for node in self._neighbours if node.kind in kinds)
        return [node for node in nodes if self.node in node.upstream()]

    def warn_once(self, symptom: str) -> None:
        """Logs what the data show to be wrong, unless something said before may explain it."""
        with _lock:
            before = (self._neighbours.get(node) for node in self.node.upstream())
            # A precoder without an estimate speaks for itself.
            if not self._logged and not any(
                other and other._block.lacks_estimate() for other in before
            ):
                self._log_once(self.kind, symptom)

    def _log_once(self, speaker: str, message: str) -> None:
        if message not in self._logged:
            self._logged.add(message)
            gr.logger(speaker).warn(message)

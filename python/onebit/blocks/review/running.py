# SPDX-License-Identifier: GPL-3.0-or-later
"""The review of a running flowgraph. It only warns."""

import threading
import weakref
from dataclasses import dataclass, field

from gnuradio import gr

from ..runtime.wiring import Node, Wiring
from .rules import disagreements


@dataclass
class _Findings:
    """What the review has found in one flowgraph."""

    node: weakref.ref[Node] | None = None  # Each start makes new nodes, so this tells the run.
    disagreements: list[str] = field(default_factory=list)
    logged: set[str] = field(default_factory=set)

    def log_once(self, speaker: str, message: str) -> None:
        if message not in self.logged:
            self.logged.add(message)
            gr.logger(speaker).warn(message)


_findings = weakref.WeakKeyDictionary[Wiring, _Findings]()
_lock = threading.RLock()


def review(wiring: Wiring) -> None:
    """Logs the disagreements in a block's flowgraph, unless another of its blocks just has."""
    with _lock:
        reviewed = _findings_of(wiring).node
        if reviewed and reviewed() in wiring.flowgraph:
            return
        findings = _Findings(weakref.ref(wiring.node), disagreements(list(wiring.flowgraph)))
        for member in filter(None, wiring.flowgraph.values()):
            findings.logged |= _findings_of(member).logged
            _findings[member] = findings
        for message in findings.disagreements:
            findings.log_once("gr-onebit", message)


def disagreements_around(wiring: Wiring) -> list[str]:
    with _lock:
        return _findings_of(wiring).disagreements


def warn_once(wiring: Wiring, symptom: str) -> None:
    """Logs what a block's data show to be wrong, unless something said before may explain it."""
    with _lock:
        findings = _findings_of(wiring)
        before = filter(None, map(wiring.flowgraph.get, wiring.node.upstream()))
        # A precoder without an estimate speaks for itself.
        if not findings.logged and not any(other.block.lacks_estimate() for other in before):
            findings.log_once(wiring.kind, symptom)


def _findings_of(wiring: Wiring) -> _Findings:
    return _findings.setdefault(wiring, _Findings())

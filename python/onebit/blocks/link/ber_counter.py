# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np
from gnuradio import gr

from ..._support import checks
from ...phy.measurement.alignment import NO_LAG_FITS, LagDetector
from ..runtime.block import WORK_DONE, PythonBlock, numpy_lock, vector
from ..runtime.buffers import LONGEST_GROUP
from ..runtime.wiring import MAPPERS, Node, is_told_the_scale
from .counting import ErrorCounts
from .psk import check_labels


def _items_alike(node: Node) -> int:
    """Returns for how many items a block keeps the channel the same, or nearly so."""
    if node.kind not in ("channel_tagger", "channel_estimator"):
        return 1
    return min(node.settings["coherence"] * node.settings.get("memory", 1), checks.MAX_COHERENCE)


class ber_counter(ErrorCounts, PythonBlock, gr.basic_block):
    """Counts errors between sent labels (input 0) and decided ones (input 1).

    The optional output is the running BER, a float for each item.

    Args:
        max_errors: ends the flowgraph at the item that brings this many bit errors; 0 never.
        coherence: items that share a channel. Errors cluster there, which widens `interval`.
            With 1, it is that of the block upstream that brings the channels, if there is one.
        window: the running BER covers this many items; 0 covers all since the last reset.
        delay: the decided labels come this many items after the sent ones; negative if before.
    """

    _work_lock = numpy_lock

    def __init__(
        self,
        num_users: int,
        modulation: Any,
        max_errors: int = 0,
        coherence: int = 1,
        window: int = 0,
        delay: int = 0,
    ) -> None:
        num_users = checks.users(num_users)
        self._window = checks.integer("window", window, 0, 10**6)
        self._delay = checks.integer("delay", delay, -(2**20), 2**20)
        self._input_reserve = LONGEST_GROUP + 2 * abs(self._delay)
        self.set_max_errors(max_errors)
        self._start_counting(num_users, modulation, checks.coherence(coherence))
        labels = vector(np.uint8, num_users)
        super().__init__(
            [labels, labels], gr.py_io_signature(0, 1, [np.float32]), modulation=self._modulation
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def reset(self) -> None:
        with self._lock:
            super().reset()
            self._recent_totals = np.zeros(self._window, dtype=np.int64)

    def set_max_errors(self, max_errors: int) -> None:
        self._max_errors = checks.integer("max_errors", max_errors, 0)

    def start(self) -> bool:
        self._to_skip = [max(-self._delay, 0), max(self._delay, 0)]
        self._alignment = LagDetector(self._modulation)
        started = super().start()
        if self._coherence == 1 and not self._vectors:
            self._coherence = max(map(_items_alike, self._wiring.node.upstream()))
        return started

    def status(self) -> str:
        """The BER, its interval and its counts in one line, for a label or a log."""
        is_told = any(map(is_told_the_scale, self._wiring.node.upstream()))
        return super().status() + ("; QAM scale: told" if is_told else "")

    def stop(self) -> bool:
        self._explain(self._alignment.conclude())
        return super().stop()

    def forecast(self, room: int, num_inputs: int) -> list[int]:
        return [int(bool(skip) or not any(self._to_skip)) for skip in self._to_skip]

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        for port, skip in enumerate(self._to_skip):
            if skip:
                self._to_skip[port] -= min(skip, len(inputs[port]))
                self.consume(port, skip - self._to_skip[port])
                return 0
        count = min(map(len, inputs + outputs))
        count = self._compare(inputs[0][:count], inputs[1][:count], outputs)
        self.consume_each(max(count, 0))
        return count

    def _explain(self, lag: int | None) -> None:
        if lag:
            self._warn_once(
                f"the decided labels come {self._delay + lag} items after the sent ones; "
                f"set delay={self._delay + lag}"
            )
        elif lag == 0:
            self._warn_once(NO_LAG_FITS)

    def _compare(self, sent: np.ndarray, decided: np.ndarray, outputs: list[np.ndarray]) -> int:
        errors = self._modulation.bit_errors(sent, decided)
        if not self._wiring.follows(*MAPPERS):
            check_labels(sent, self._modulation, self._wiring)
        self._explain(self._alignment.add(sent, decided))
        with self._lock:
            if 0 < self._max_errors <= self.bit_errors():
                return WORK_DONE
            totals = self._totals_with(errors)
            if self._max_errors:
                count = np.searchsorted(totals, self._max_errors) + 1
                errors = errors[:count]
                totals = totals[:count]
            if outputs:
                outputs[0][: len(totals)] = self._running_ber(totals)
            self._count(errors, totals)
        return len(totals)

    def _running_ber(self, totals: np.ndarray) -> np.ndarray:
        items = self._vectors + np.arange(1, len(totals) + 1)
        if self._window:
            history = np.concatenate([self._recent_totals, totals])
            self._recent_totals = history[-self._window :]
            totals = totals - history[: len(totals)]
            items = np.minimum(items, self._window)
        return totals / (items * self._bits_per_item)

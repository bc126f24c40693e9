# SPDX-License-Identifier: GPL-3.0-or-later
import copy
import threading
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _checks
from ..metrics import ErrorTally
from ..modulation import get_modulation
from .base import WORK_DONE, Guarded, vector


class ber_counter(Guarded, gr.sync_block):
    """Counts errors between sent labels (input 0) and decided ones (input 1).

    The optional output is the running BER, a float for each item.

    Args:
        max_errors: ends the flowgraph at the item that brings this many bit errors; 0 never.
        coherence: items that share a channel. Errors cluster there, which widens `interval`.
        window: the running BER covers this many items; 0 covers all since the last reset.
    """

    def __init__(
        self,
        num_users: int,
        modulation: Any,
        max_errors: int = 0,
        coherence: int = 1,
        window: int = 0,
    ) -> None:
        self._num_users = _checks.users(num_users)
        self._modulation = get_modulation(modulation)
        self._bits_per_item = self._num_users * self._modulation.bits_per_symbol
        self._coherence = _checks.integer("coherence", coherence, 1)
        self._window = _checks.integer("window", window, 0, 10**6)
        self._lock = threading.Lock()
        self.set_max_errors(max_errors)
        self.reset()
        labels = vector(np.uint8, self._num_users)
        super().__init__([labels, labels], gr.py_io_signature(0, 1, [np.float32]))
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def reset(self) -> None:
        with self._lock:
            self._vectors = 0
            self._user_bit_errors = np.zeros(self._num_users, dtype=np.int64)
            self._user_symbol_errors = np.zeros(self._num_users, dtype=np.int64)
            self._whole_blocks = ErrorTally()
            self._recent_totals = np.zeros(self._window, dtype=np.int64)

    def set_max_errors(self, max_errors: int) -> None:
        self._max_errors = _checks.integer("max_errors", max_errors, 0)

    def vectors(self) -> int:
        return self._vectors

    def bits(self) -> int:
        return self._vectors * self._bits_per_item

    def bit_errors(self) -> int:
        return int(self._user_bit_errors.sum())

    def ber(self) -> float:
        return self._tally().rate

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Confidence limits of the BER."""
        return self._tally().interval(confidence)

    def symbols(self) -> int:
        return self._vectors * self._num_users

    def symbol_errors(self) -> int:
        return int(self._user_symbol_errors.sum())

    def ser(self) -> float:
        with self._lock:
            return self.symbol_errors() / max(self.symbols(), 1)

    def user_bit_errors(self) -> np.ndarray:
        return self._user_bit_errors.copy()

    def user_symbol_errors(self) -> np.ndarray:
        return self._user_symbol_errors.copy()

    def user_ber(self) -> np.ndarray:
        with self._lock:
            return self._user_bit_errors / max(self.bits() // self._num_users, 1)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        errors = self._modulation.bit_errors(*inputs)
        with self._lock:
            if 0 < self._max_errors <= self.bit_errors():
                return WORK_DONE
            totals = self.bit_errors() + errors.sum(axis=1, dtype=np.int64).cumsum()
            if self._max_errors:
                count = np.searchsorted(totals, self._max_errors) + 1
                errors, totals = errors[:count], totals[:count]
            if outputs:
                outputs[0][: len(totals)] = self._running_ber(totals)
            self._count(errors, totals)
        return len(totals)

    def _running_ber(self, totals: np.ndarray) -> np.ndarray:
        items = self._vectors + np.arange(1, len(totals) + 1)
        if self._window:
            history = np.concatenate([self._recent_totals, totals])
            self._recent_totals = history[-self._window :]
            totals, items = totals - history[: len(totals)], np.minimum(items, self._window)
        return totals / (items * self._bits_per_item)

    def _count(self, errors: np.ndarray, totals: np.ndarray) -> None:
        at_block_ends = totals[(-self._vectors - 1) % self._coherence :: self._coherence]
        self._whole_blocks.add(
            np.diff(at_block_ends, prepend=self._whole_blocks.errors),
            len(at_block_ends) * self._coherence * self._bits_per_item,
        )
        self._vectors += len(errors)
        self._user_bit_errors += errors.sum(axis=0, dtype=np.int64)
        self._user_symbol_errors += np.count_nonzero(errors, axis=0)

    def _tally(self) -> ErrorTally:
        with self._lock:
            tally = copy.copy(self._whole_blocks)
            if self.bits() > tally.bits:
                tally.add(np.array([self.bit_errors() - tally.errors]), self.bits() - tally.bits)
        return tally

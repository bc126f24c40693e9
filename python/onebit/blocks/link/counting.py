# SPDX-License-Identifier: GPL-3.0-or-later
"""The counts that the BER blocks keep, readable from any thread."""

import copy
import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ...phy.measurement.error_tally import ErrorTally, counted_rates
from ...phy.modulation import get_modulation
from ..runtime.contracts import ReportsStatus


class ErrorCounts(ReportsStatus):
    """The readings of a block that counts bit errors."""

    name: Callable[[], str]

    def _start_counting(self, num_users: int, modulation: Any, coherence: int) -> None:
        self._num_users = num_users
        self._coherence = coherence
        self._modulation = get_modulation(modulation)
        self._bits_per_item = num_users * self._modulation.bits_per_symbol
        self._lock = threading.RLock()
        self.reset()

    def reset(self) -> None:
        with self._lock:
            self._vectors = 0
            self._user_bit_errors = np.zeros(self._num_users, dtype=np.int64)
            self._user_symbol_errors = np.zeros(self._num_users, dtype=np.int64)
            self._whole_blocks = ErrorTally()

    def vectors(self) -> int:
        return self._vectors

    def bits(self) -> int:
        return self._vectors * self._bits_per_item

    def bit_errors(self) -> int:
        return int(self._user_bit_errors.sum())

    def ber(self) -> float:
        """The bit error rate of all users; NaN until a bit has been counted."""
        return self._tally().rate

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Confidence limits of the BER."""
        return self._tally().interval(confidence)

    def status(self) -> str:
        """The BER, its interval and its counts in one line, for a label or a log."""
        tally = self._tally()
        low, high = tally.interval()
        counts = f"({low:.2e} to {high:.2e}): {tally.errors} errors in {tally.bits} bits"
        return f"BER {tally.rate:.2e} {counts}" if tally.bits else "BER: no data"

    def symbols(self) -> int:
        return self._vectors * self._num_users

    def symbol_errors(self) -> int:
        return int(self._user_symbol_errors.sum())

    def ser(self) -> float:
        with self._lock:
            return self.symbol_errors() / (self.symbols() or math.nan)

    def user_bit_errors(self) -> np.ndarray:
        return self._user_bit_errors.copy()

    def user_symbol_errors(self) -> np.ndarray:
        return self._user_symbol_errors.copy()

    def user_ber(self) -> np.ndarray:
        with self._lock:
            return self._user_bit_errors / (self.bits() // self._num_users or math.nan)

    def _totals_with(self, errors: np.ndarray) -> np.ndarray:
        """Returns the running total of bit errors after each of these (items, users)."""
        return self.bit_errors() + errors.sum(axis=1, dtype=np.int64).cumsum()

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
                errors = np.array([self.bit_errors() - tally.errors])
                rates = counted_rates(errors, self._coherence * self._bits_per_item)
                tally.add(errors, self.bits() - tally.bits, rates)
        return tally

# SPDX-License-Identifier: GPL-3.0-or-later
import collections
import math
import threading
import time
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr

from ..._support import checks
from ...phy.measurement.alignment import NO_LAG_FITS, LagDetector
from ...phy.measurement.latest_symbols import LatestSymbols
from ...phy.modulation import get_modulation, unscaled
from ..runtime.block import PythonBlock, numpy_lock, vector
from ..runtime.buffers import LONGEST_GROUP
from ..runtime.tagged_matrix import TaggedMatrix
from ..runtime.tags import QAM_SCALE


class _Count(NamedTuple):
    time: float
    errors: int
    bits: int


class link_monitor(PythonBlock, gr.sync_block):
    """Decides what the users receive (input 1), and compares it with the sent labels (input 0).

    Its `widget` shows the constellation, the recent BER, the precoder's margin and any block's
    fault. QAM is decided on the scale in the precoder's `qam_scale` tags, so without pilots.

    Args:
        seconds: the counts cover this long a time, up to the latest vector.
        shown_user: the counts and the symbols are this user's alone; None takes all.
    """

    _work_lock = numpy_lock
    _input_reserve = LONGEST_GROUP

    def __init__(
        self, num_users: int, modulation: Any, seconds: float = 1.0, shown_user: int | None = None
    ) -> None:
        num_users = checks.users(num_users)
        self._num_users = num_users
        self._modulation = get_modulation(modulation)
        self._seconds = checks.number("seconds", seconds, 0, 3600)
        self._lock = threading.Lock()
        self.set_shown_user(shown_user)
        ports = [vector(np.uint8, num_users), vector(np.complex64, num_users)]
        super().__init__(ports, None, modulation=self._modulation, pilots=0)
        self._scale = TaggedMatrix(
            QAM_SCALE, (1, num_users), self._log, self._wiring, "a QAM precoder"
        )

    def shown_user(self) -> int | None:
        return self._user

    def set_shown_user(self, shown_user: int | None) -> None:
        """Starts the counts and the symbols afresh, for one user or with None for all."""
        if shown_user is not None:
            shown_user = checks.integer("shown_user", shown_user, 0, self._num_users - 1)
        with self._lock:
            self._user = shown_user
            self._counts = collections.deque[_Count]()
            self._symbols = LatestSymbols(self._modulation)

    def counts(self) -> tuple[int, int]:
        """The recent bit errors, and the bits among which they were counted."""
        with self._lock:
            return sum(n.errors for n in self._counts), sum(n.bits for n in self._counts)

    def ber(self) -> float:
        """The recent bit error rate; NaN until a bit has been counted."""
        errors, bits = self.counts()
        return errors / bits if bits else math.nan

    def symbols(self) -> np.ndarray:
        """The latest received values, on the scale of the constellation."""
        return self._symbols.scaled()

    def widget(self, graph: Any) -> Any:
        """Makes the Qt widget. It finds the other blocks among the attributes of `graph`."""
        from ..qt.monitor import Monitor

        return Monitor(self, self._modulation, self._num_users, graph)

    def start(self) -> bool:
        self._alignment = LagDetector(self._modulation)
        return super().start()

    def stop(self) -> bool:
        self._scale.warn_if_missing()
        self._explain(self._alignment.conclude())
        return super().stop()

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        sent, received = inputs
        if self._modulation.is_qam:
            tags = self.gateway.get_tags_in_window(1, 0, len(sent))
            received = unscaled(received, self._scale.rows(tags, self.nitems_read(1), len(sent)))
        decided = self._modulation.decide(received)
        self._explain(self._alignment.add(sent, decided))
        now = time.monotonic()
        with self._lock:
            users = slice(None) if self._user is None else self._user
            self._symbols.add(received[:, users])
            errors = self._modulation.bit_errors(sent, decided)[:, users]
            while self._counts and self._counts[0].time <= now - self._seconds:
                self._counts.popleft()
            bits = errors.size * self._modulation.bits_per_symbol
            self._counts.append(_Count(now, int(errors.sum()), bits))
        return len(sent)

    def _explain(self, lag: int | None) -> None:
        if lag:
            early = "sent labels" if lag > 0 else "received values"
            self._warn_once(
                f"the {early} come {abs(lag)} items early; put a Delay of {abs(lag)} on them"
            )
        elif lag == 0:
            self._warn_once(NO_LAG_FITS)

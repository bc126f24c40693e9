# SPDX-License-Identifier: GPL-3.0-or-later
import math
import threading

import numpy as np
from gnuradio import gr

from ..._support import checks
from ...phy.measurement.distortion_tally import DistortionTally
from ..runtime.block import PythonBlock, numpy_lock, vector
from ..runtime.buffers import LONGEST_GROUP
from ..runtime.contracts import ReportsStatus


class evm_meter(ReportsStatus, PythonBlock, gr.sync_block):
    """Measures how far the received waveforms (input 1) are from the sent ones (input 0).

    The inputs are vectors of K values, and start together. Each user fits a real gain, and what is
    left counts as error: distortion, the other users and noise. Readings are NaN without a signal.

    Args:
        coherence: the gain is fitted afresh to every so many items, as for a new channel. With 0
            it holds throughout.
    """

    _work_lock = numpy_lock
    _input_reserve = LONGEST_GROUP

    def __init__(self, num_users: int, coherence: int = 0) -> None:
        num_users = checks.users(num_users)
        coherence = checks.coherence(coherence, lowest=0)
        self._lock = threading.Lock()
        self._tally = DistortionTally(num_users, coherence)
        super().__init__([vector(np.complex64, num_users)] * 2, None)

    def vectors(self) -> int:
        return self._tally.items

    def evm(self) -> float:
        """The RMS error of all users, as a share of the RMS signal."""
        return math.sqrt(self._squared_evm()[0])

    def user_evm(self) -> np.ndarray:
        return np.sqrt(self._squared_evm()[1])

    def sinr_db(self) -> float:
        """The signal over the error, in dB. Without noise it is the signal over distortion."""
        evm = self.evm()
        return -20 * math.log10(evm) if evm else math.inf

    def status(self) -> str:
        """Both figures in one line, for a label or a log."""
        evm = self.evm()
        return "EVM: no data" if math.isnan(evm) else f"EVM {evm:.1%} ({self.sinr_db():.1f} dB)"

    def bad_samples(self) -> int:
        """The number of NaN or infinite values, which were left out."""
        return self._tally.bad_samples

    def reset(self) -> None:
        """Forgets what was measured, as after a change of precoder."""
        with self._lock:
            self._tally.reset()

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        sent, received = inputs
        known = self._tally.bad_samples
        with self._lock:
            self._tally.add(sent, received)
        if self._tally.bad_samples > known:
            self._warn(f"left out NaN or infinite values ({self._tally.bad_samples} so far)")
        return len(sent)

    def _squared_evm(self) -> tuple[float, np.ndarray]:
        with self._lock:
            return self._tally.squared_evm()

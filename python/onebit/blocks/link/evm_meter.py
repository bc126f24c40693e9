# SPDX-License-Identifier: GPL-3.0-or-later
import math
import threading

import numpy as np
from gnuradio import gr

from ... import _streams
from ..._support import checks
from ...phy.batch import SignalFormat
from ...phy.measurement.band import unsettled_length, within_band
from ...phy.measurement.distortion_tally import DistortionTally
from ...phy.measurement.frames import Frames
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
        num_taps, bandwidth: the precoder's. As in `evm`, error then counts neither outside the
            band, nor just after a new channel. Readings come in steps of some thousand items.
    """

    _work_lock = numpy_lock
    _input_reserve = LONGEST_GROUP

    def __init__(
        self, num_users: int, coherence: int = 0, num_taps: int = 1, bandwidth: float = 1.0
    ) -> None:
        num_users = checks.users(num_users)
        coherence = checks.coherence(coherence, lowest=0)
        self._lock = threading.Lock()
        self._bad_samples = 0  # besides the tally's
        self._tally = DistortionTally(num_users, coherence)
        self._signal = SignalFormat.of("waveform", 0, num_taps, None, bandwidth)
        self._unsettled = unsettled_length(self._signal, coherence or math.inf)
        self._frames = None
        if self._signal.has_taps or self._signal.bandwidth < 1:
            link = self._signal.link(num_users, 1)
            self._frames = Frames(2 * num_users, 4 * link.windows().length, coherence)
            self._input_reserve = max(LONGEST_GROUP, _streams.window_latency(link, True))
        ports = [vector(np.complex64, num_users)] * 2
        super().__init__(ports, None, bandwidth=self._signal.bandwidth)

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
        return self._bad_samples + self._tally.bad_samples

    def reset(self) -> None:
        """Forgets what was measured, as after a change of precoder."""
        with self._lock:
            self._tally.reset()

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        sent, received = inputs
        known = self.bad_samples()
        with self._lock:
            if self._frames:
                for start, frame in self._frames.add(np.hstack(inputs)):
                    self._add_frame(start, frame)
            else:
                self._tally.add(sent, received)
        if self.bad_samples() > known:
            self._warn(f"left out NaN or infinite values ({self.bad_samples()} so far)")
        return len(sent)

    def stop(self) -> bool:
        with self._lock:
            if self._frames:
                self._add_frame(*self._frames.take())
        return super().stop()

    def _add_frame(self, start: int, frame: np.ndarray) -> None:
        # The FFT would spread one bad value over its whole frame.
        is_bad = ~np.logical_and(*np.hsplit(np.isfinite(frame), 2))
        self._bad_samples += int(is_bad.sum())
        frame[np.tile(is_bad, 2)] = 0
        unsettled = max(self._unsettled - start, 0)
        self._tally.add(*np.hsplit(within_band(frame, self._signal, unsettled), 2))

    def _squared_evm(self) -> tuple[float, np.ndarray]:
        with self._lock:
            return self._tally.squared_evm()

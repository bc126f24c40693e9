# SPDX-License-Identifier: GPL-3.0-or-later
"""The uplink of a time-division system: pilots, their channel, and the estimator."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import _streams
from ..._support import checks
from ..._support.random import Purpose, generator
from ...open_loop.estimation import Estimator, checked_calibration, orthogonal_pilots
from ...phy.transmission import propagate
from ..link.fading_channel import NoisyChannel
from ..runtime.block import PythonBlock, vector
from ..runtime.tags import CHANNEL, CSI, pass_tags

PILOT_START = pmt.intern("pilot_start")


class pilot_source(PythonBlock, gr.sync_block):
    """Repeats orthogonal pilots, a vector of K at a time, tagging each start `pilot_start`.

    Args:
        pilot_length: at least the number of users; 0 stands for that.
    """

    def __init__(self, num_users: int, pilot_length: int = 0) -> None:
        self._pilots = orthogonal_pilots(num_users, pilot_length)
        super().__init__(
            None, [vector(np.complex64, self._pilots.shape[1])], pilot_length=len(self._pilots)
        )

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        offsets = self.nitems_written(0) + np.arange(len(outputs[0]))
        outputs[0][:] = self._pilots[offsets % len(self._pilots)]
        for offset in offsets[offsets % len(self._pilots) == 0].tolist():
            self.gateway.add_item_tag(0, offset, PILOT_START, pmt.PMT_T)
        return len(offsets)


class uplink_channel(NoisyChannel):
    """Carries K users' signals to Nt antennas, through the transpose of the `channel` tags.

    Those pass on; `csi` tags are removed, as the estimator is to replace them.

    Args:
        calibration: for each antenna, its downlink gain over its uplink gain.
    """

    removed_tag = CSI

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        snr_db: float,
        calibration: Any = None,
        seed: int = 0,
    ) -> None:
        shape = checks.users(num_users), checks.antennas(num_antennas)
        self._calibration = checked_calibration(calibration, shape[1])
        super().__init__(shape, shape[::-1], snr_db, generator(seed, Purpose.UPLINK_NOISE))

    def respond(self, channel: np.ndarray, transmitted: np.ndarray) -> np.ndarray:
        return propagate((channel / self._calibration).T, transmitted)

    def _check_power(self) -> None:
        """Leaves the power unchecked: on the uplink each user sends at unit power."""


class channel_estimator(PythonBlock, gr.basic_block):
    """Estimates the downlink channel from the uplink pilots on input 0.

    Each estimate goes out on the message port `csi`. Unless `coherence` is 0, it also becomes a
    `csi` tag on the first of the next `coherence` symbol vectors, which pass from input 1 to the
    output; a `channel` tag on the pilots goes with it. Pilots start at the first item, and again
    at any `pilot_start` tag.

    Args:
        method: "ls" for least squares, or "lmmse", which needs the uplink's `snr_db`.
        calibration, covariance: as in `estimate_channel`.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        method: str = "ls",
        snr_db: float | None = None,
        pilot_length: int = 0,
        coherence: int = 10,
        calibration: Any = None,
        covariance: Any = None,
    ) -> None:
        self._pilots = orthogonal_pilots(num_users, pilot_length)
        self._num_antennas = checks.antennas(num_antennas)
        self._least_squares = checks.choice("method", method, ("ls", "lmmse")) == "ls"
        self._coherence = checks.coherence(coherence, lowest=0)
        self._settings = {"snr_db": snr_db, "calibration": calibration, "covariance": covariance}
        self._change()
        self._gathered: np.ndarray = np.empty((0, self._num_antennas), dtype=np.complex64)
        self._true_channel = None
        self._symbols_due = 0
        symbols = [vector(np.complex64, self._pilots.shape[1])] if self._coherence else []
        received = vector(np.complex64, self._num_antennas)
        super().__init__(
            [received, *symbols], symbols, pilot_length=len(self._pilots), coherence=self._coherence
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(CSI)

    def set_snr_db(self, snr_db: float | None) -> None:
        self._change(snr_db=snr_db)

    def set_calibration(self, calibration: Any) -> None:
        self._change(calibration=calibration)

    def start(self) -> bool:
        # Items in flight are gone, and the sources' pilots and channels start afresh.
        self._gathered = self._gathered[:0]
        self._symbols_due = 0
        return super().start()

    def forecast(self, room: int, num_inputs: int) -> list[int]:
        return [int(self._symbols_due == 0), 1][:num_inputs]

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        room = min(len(inputs[1]), len(outputs[0])) if outputs else 0
        used = 0
        sent = 0
        while sent < room or not outputs:
            if self._symbols_due:
                count = min(self._symbols_due, room - sent)
                self._symbols_due -= count
                sent += count
            elif used < len(inputs[0]):
                used = self._gather(inputs[0], used)
                if len(self._gathered) == len(self._pilots):
                    self._deliver(sent)
            else:
                break
        if outputs:
            outputs[0][:sent] = inputs[1][:sent]
            pass_tags(self.gateway, sent, removed=CSI, port=1)
            self.consume(1, sent)
        self.consume(0, used)
        return sent

    def _gather(self, received: np.ndarray, start: int) -> int:
        """Takes items from `start` towards one whole set of pilots, and returns where it ended."""
        end = min(len(received), start + len(self._pilots) - len(self._gathered))
        for tag in self.gateway.get_tags_in_window(0, start, end):
            if pmt.eq(tag.key, PILOT_START):
                self._gathered = self._gathered[:0]
                start = tag.offset - self.nitems_read(0)
            elif pmt.eq(tag.key, CHANNEL):
                self._true_channel = tag.value
        self._gathered = np.concatenate([self._gathered, received[start:end]])
        return end

    def _deliver(self, index: int) -> None:
        estimate = _streams.to_c32vector(self._estimator(self._gathered))
        self._gathered = self._gathered[:0]
        self.message_port_pub(CSI, pmt.cons(pmt.PMT_NIL, estimate))
        if self._coherence:
            self._symbols_due = self._coherence
            offset = self.nitems_written(0) + index
            self.gateway.add_item_tag(0, offset, CSI, estimate)
            if self._true_channel is not None:
                self.gateway.add_item_tag(0, offset, CHANNEL, self._true_channel)

    def _change(self, **changes: Any) -> None:
        settings = self._settings | changes
        if not self._least_squares and settings["snr_db"] is None:
            checks.refuse("snr_db", None, "a number, because lmmse needs the noise level")
        used = settings | {"snr_db": None} if self._least_squares else settings
        self._estimator = Estimator(self._pilots, self._num_antennas, **used)
        self._settings = settings

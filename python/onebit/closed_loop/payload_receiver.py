# SPDX-License-Identifier: GPL-3.0-or-later
"""The interface through which a terminal reads one kind of payload."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..phy.modulation import Modulation
from .adaptive.coding import Decoder
from .alarms import Alarms
from .beacon import Beacon, Header
from .feedback import Feedback
from .tracker import Sounding


@dataclass(frozen=True)
class TerminalSettings:
    user: int
    beacon: Beacon
    viterbi: Decoder
    modulation: Modulation | None = None  # Another named one gets an alarm, and is then followed.
    oversampling: int = 4
    rolloff: float = 0.5
    soft_packet_bytes: int = 0
    key: bytes = b""
    is_replay: bool = False
    takes_waveform: bool = False


class Reception(NamedTuple):
    """A payload that was meant for this user."""

    symbols: np.ndarray
    scheme: str
    sinr_db: float
    is_damaged: bool = False  # which a named modulation cannot tell
    packets: Sequence[bytes] = ()  # in their envelopes
    soft_packets: Sequence[np.ndarray] = ()
    bits: int = 0  # that were known, in a frame without packets
    bit_errors: int = 0
    is_lost: bool = False


class PayloadReceiver:
    # Whether a frame without a payload for this user is a lost one.
    serves_every_frame: ClassVar[bool]
    # Beacons in a row without such a payload, after which something is wrong.
    max_unserved_frames: ClassVar[int]

    def __init__(self, settings: TerminalSettings, alarms: Alarms) -> None:
        self._settings = settings
        self._alarms = alarms

    def read(self, header: Header, payload: np.ndarray | None) -> Reception | None:
        """Returns this user's part of a frame, if any. A payload that lost samples is None."""
        raise NotImplementedError

    def feedback(self, sounding: Sounding, mean_row: np.ndarray) -> Feedback:
        """Returns the report on the frame just read. `mean_row` averages the latest soundings."""
        raise NotImplementedError

    def held_bytes(self, envelope: int) -> int:
        """Counts what has arrived of the packets that are not yet delivered, without envelopes."""
        raise NotImplementedError

    def lost_packets(self) -> int:
        raise NotImplementedError

    def _note_level_jumps(self) -> None:
        symptom = "frames are lost because the signal jumps or vanishes within them"
        cure = (
            "set the receiver's gain by hand, with no AGC, and look for gaps, interference or "
            "fast fading"
        )
        self._alarms.note("level", symptom, cure)

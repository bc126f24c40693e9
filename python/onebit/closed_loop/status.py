# SPDX-License-Identifier: GPL-3.0-or-later
"""The status record of each end of a link. `document` gives its keys in the status JSON."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from .alarms import Alarm
from .link_meter import LinkStatus


class SentWaveform(NamedTuple):
    """A station's counts for one user. The first two are the same for all."""

    samples: int  # taken from the source
    late_frames: int  # that the source did not fill
    lost_frames: int  # with samples, which were sent and not acknowledged
    absent_frames: int  # whose samples were not sent, for want of feedback


class ReceivedWaveform(NamedTuple):
    samples: int  # with the lost ones
    lost_samples: int  # for which zeros were given
    late_frames: int


@dataclass(frozen=True, kw_only=True)
class Status:
    alarms: tuple[Alarm, ...] = ()
    symbols_per_second: float = math.nan  # which only a command measures

    def document(self) -> dict[str, Any]:
        return {
            "symbols_per_second": self.symbols_per_second,
            "troubles": [str(alarm) for alarm in self.alarms],
        }


@dataclass(frozen=True, kw_only=True)
class TerminalStatus(Status):
    """A terminal's readings, which are NaN without a signal, and its counts since the start."""

    user: int
    snr_db: float
    carrier_offset: float
    link: LinkStatus
    beacons: int
    frames: int
    lost_frames: int
    damaged_frames: int
    bits: int
    bit_errors: int
    packets: int
    lost_packets: int
    bad_packets: int
    dropped_packets: int = 0
    waveform: ReceivedWaveform | None = None

    @property
    def has_signal(self) -> bool:
        return not math.isnan(self.snr_db)

    def document(self) -> dict[str, Any]:
        return {
            "user": self.user,
            "snr_db": self.snr_db,
            "carrier_offset": self.carrier_offset,
            **_link_document(self.link, self.symbols_per_second),
            "packets": self.packets,
            "lost_packets": self.lost_packets,
            "beacons": self.beacons,
            "frames": self.frames,
            "lost_frames": self.lost_frames,
            "damaged_frames": self.damaged_frames,
            "bits": self.bits,
            "bit_errors": self.bit_errors,
            "dropped_packets": self.dropped_packets,
            "bad_packets": self.bad_packets,
            "waveform": self.waveform._asdict() if self.waveform else None,
            **super().document(),
        }


@dataclass(frozen=True, kw_only=True)
class UserStatus:
    """What a station knows of one user."""

    user: int
    present: bool  # Its feedback is fresh.
    link: LinkStatus
    sent_packets: int
    lost_packets: float
    dropped_packets: int
    queued_packets: int
    waveform: SentWaveform | None = None

    def document(self, symbols_per_second: float) -> dict[str, Any]:
        return {
            "user": self.user,
            "present": self.present,
            **_link_document(self.link, symbols_per_second),
            "sent_packets": self.sent_packets,
            "lost_packets": self.lost_packets,
            "dropped_packets": self.dropped_packets,
            "queued_packets": self.queued_packets,
            "waveform": self.waveform._asdict() if self.waveform else None,
        }


@dataclass(frozen=True, kw_only=True)
class StationStatus(Status):
    """A station's users, and its counts since the start."""

    users: tuple[UserStatus, ...]
    has_acks: bool  # Without them, it only estimates the SINR, and knows of no loss.
    frames: int
    bad_feedback: int = 0
    bad_packets: int = 0
    dropped_returns: int = 0
    restarts: int | None = None  # of a radio, after its underflows
    soundings: int | None = None  # in a log

    def document(self) -> dict[str, Any]:
        return {
            "frames": self.frames,
            "users": [user.document(self.symbols_per_second) for user in self.users],
            "bad_feedback": self.bad_feedback,
            "bad_packets": self.bad_packets,
            "dropped_returns": self.dropped_returns,
            "restarts": self.restarts,
            "soundings": self.soundings,
            **super().document(),
        }


def _link_document(link: LinkStatus, symbols_per_second: float) -> dict[str, Any]:
    return {
        "scheme": link.scheme,
        "sinr_db": link.sinr_db,
        "goodput": link.goodput,
        "bits_per_second": link.goodput * symbols_per_second,
    }

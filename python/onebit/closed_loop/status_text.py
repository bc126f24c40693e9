# SPDX-License-Identifier: GPL-3.0-or-later
"""Formats the status records, for the blocks, the commands and the windows."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._support.tables import table
from .link_meter import LinkStatus
from .status import ReceivedWaveform, SentWaveform, StationStatus, TerminalStatus, UserStatus


class TerminalText(NamedTuple):
    """A terminal's status in phrases, which `line` and `screen` lay out."""

    status: TerminalStatus

    def line(self) -> str:
        status = self.status
        recent = status.link.recent
        parts = [self.signal(), self.frames()]
        if status.waveform:
            parts.append(_received(status.waveform))
        # With packets about, the BER of the few other frames might flatter the link.
        elif not recent.packets + recent.lost:
            parts.append(f"BER {recent.bit_errors / recent.bits:.2e}" if recent.bits else "no bits")
        if status.beacons:
            parts.append(f"now {self.link()}")
        parts += [alarm.symptom for alarm in status.alarms]
        return "; ".join(parts)

    def screen(self) -> list[str]:
        signal = self.signal() if self.status.has_signal else "none"
        waveform = self.status.waveform
        return [
            f"signal   {signal}",
            f"user {self.status.user:<3} {self.link()}",
            f"in all   {self.frames()}; {_received(waveform) if waveform else self.packets()}",
        ]

    def signal(self) -> str:
        if not self.status.has_signal:
            return "no signal"
        return f"SNR {self.status.snr_db:.1f} dB, offset {self.status.carrier_offset:+.3f}"

    def levels(self) -> str:
        """Returns the SNR and any SINR in whole decibels, which stand still enough for a window."""
        snr = f"SNR {self.status.snr_db:.0f} dB"
        link = self.status.link
        return f"{snr}; SINR in its beam {link.sinr_db:.0f} dB" if link.scheme else snr

    def link(self) -> str:
        return _link(self.status.link, self.status.symbols_per_second)

    def frames(self) -> str:
        return f"{self.status.frames} frames, {self.status.lost_frames} lost"

    def packets(self) -> str:
        status = self.status
        noun = "packet" if status.packets == 1 else "packets"
        parts = [f"{status.packets:,} {noun} arrived", f"{status.lost_packets:,} lost"]
        parts += _counts({"dropped": status.dropped_packets, "ignored": status.bad_packets})
        return ", ".join(parts)

    def row(self, keys: Sequence[str]) -> dict[str, Any]:
        """Returns these figures for a table, by their keys in the JSON."""
        document = self.status.document()
        return {key: document[key] for key in keys}


class StationText(NamedTuple):
    """A station's status in phrases, which `lines` and `screen` lay out."""

    status: StationStatus

    def lines(self, users: Sequence[int]) -> list[str]:
        lines = [self._line(self.status.users[user]) for user in users]
        return lines + [alarm.symptom for alarm in self.status.alarms]

    def screen(self) -> list[str]:
        status = self.status
        others = {
            "soundings logged": status.soundings,
            "underflows": status.restarts,
            "datagrams ignored": status.bad_feedback + status.bad_packets,
            "dropped on their way back": status.dropped_returns,
        }
        totals = ", ".join([f"{status.frames:,} frames", *_counts(others)])
        return [totals, table([self._row(user) for user in status.users])]

    def _line(self, user: UserStatus) -> str:
        parts = [] if user.present else ["no feedback"]
        parts.append(_link(user.link, self.status.symbols_per_second))
        if user.waveform:
            parts.append(_sent(user.waveform))
        if not self.status.has_acks:
            parts.append("only the terminal knows the true SINR and what is lost")
        return f"user {user.user}: {'; '.join(parts)}"

    def _row(self, user: UserStatus) -> dict[str, Any]:
        link = user.link.scheme or "waiting"
        row = {
            "user": user.user,
            "link": link if user.present else "no feedback",
            "SINR dB": user.link.sinr_db,
        }
        if user.waveform:
            return row | user.waveform._asdict()
        return row | {
            "kbit/s": _rounded(user.link.goodput * self.status.symbols_per_second / 1e3),
            "packets sent": user.sent_packets,
            "lost": _rounded(user.lost_packets),
            "dropped": user.dropped_packets,
            "queued": user.queued_packets,
        }


def _link(link: LinkStatus, symbols_per_second: float) -> str:
    recent = link.recent
    parts = [f"{link.scheme}, SINR {link.sinr_db:.1f} dB" if link.scheme else "no frames"]
    if sent := recent.packets + recent.lost:
        goodput = 0 if math.isnan(link.goodput) else link.goodput
        parts.append(f"goodput {goodput:.2f} bits a symbol")
        if not math.isnan(symbols_per_second):
            parts.append(f"{goodput * symbols_per_second / 1e3:,.0f} kbit/s")
        parts.append(f"{recent.lost} of {sent} packets lost")
    parts += _counts({"packets dropped": recent.dropped, "frames damaged": recent.damaged_frames})
    return ", ".join(parts)


def _sent(waveform: SentWaveform) -> str:
    faults = {
        "frames lost": waveform.lost_frames,
        "frames missed while absent": waveform.absent_frames,
        "frames with a late source": waveform.late_frames,
    }
    return ", ".join([f"{waveform.samples:,} samples", *_counts(faults)])


def _received(waveform: ReceivedWaveform) -> str:
    late = _counts({"frames with a late source": waveform.late_frames})
    return ", ".join([f"{waveform.samples:,} samples", f"{waveform.lost_samples:,} lost", *late])


def _counts(by_name: Mapping[str, int | None]) -> list[str]:
    return [f"{count:,} {name}" for name, count in by_name.items() if count]


def _rounded(value: float) -> float:
    return value if math.isnan(value) else round(value)

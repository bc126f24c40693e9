# SPDX-License-Identifier: GPL-3.0-or-later
import collections
import math
import time
from typing import Any, Protocol, TypeVar

from gnuradio import gr

from ...blocks.closed_loop.messages import DATA
from ...blocks.network.tun import OTHER, PDUS, TUN, interface_at, ip_router, open_tun
from ...closed_loop.ip_plan import IpPlan

# In reports, and not in seconds, which also pass while the process is suspended.
_RATE_REPORTS, _SILENT_REPORTS = 3, 10
_Block = TypeVar("_Block")


class Amplifier(Protocol):
    """Its gain is in dB."""

    def gain(self) -> float: ...
    def set_gain(self, gain: float) -> None: ...


class Service(gr.top_block):
    """One end of a link, which runs until it is stopped and reports on itself."""

    amplifier: Amplifier
    has_radio = has_started = False

    def __init__(self, oversampling: int) -> None:
        super().__init__(type(self).__name__)
        self.watched: list[Any] = []
        self.remarks: list[str] = []  # on its settings
        self._oversampling, self._silent_reports = oversampling, 0
        self._progress: collections.deque[tuple[float, int]] = collections.deque(
            maxlen=_RATE_REPORTS
        )

    def start(self) -> None:
        super().start()
        self.has_started = True
        self._progress.append((time.monotonic(), 0))

    def report(self) -> dict[str, Any]:
        """Returns the state of the link now. Call it about once a second."""
        self._progress.append((time.monotonic(), self._samples()))
        (then, first), (now, last) = self._progress[0], self._progress[-1]
        self._silent_reports = 0 if last > self._progress[-2][1] else self._silent_reports + 1
        rate = (last - first) / (now - then) / self._oversampling if last > first else math.nan
        link = self._describe_link(rate)
        warnings = [b._recent_warning() for b in self.watched if hasattr(b, "_recent_warning")]
        link["troubles"] += filter(None, warnings)
        return {"gain": self.amplifier.gain(), "symbols_per_second": rate, **link}

    def has_ended(self) -> bool:
        """Raises if it cannot go on. A driver's fault would end only the driver's thread."""
        if self.has_radio and self._silent_reports >= _SILENT_REPORTS:
            raise RuntimeError("the radio has stopped streaming; check its cable and its power")
        return False

    def _samples(self) -> int:
        raise NotImplementedError

    def _describe_link(self, symbol_rate: float) -> dict[str, Any]:
        raise NotImplementedError

    def _watch(self, block: _Block) -> _Block:
        self.watched.append(block)
        return block

    def _carry_traffic(
        self, arrivals: Any, departures: Any, udp: Any, tun: tuple[str, IpPlan] | None, user: Any
    ) -> None:
        """Joins the link's two ports `data` to the host. `user` is None at the station."""
        ends = [self._watch(udp)]
        if tun:
            name, plan = tun
            own = plan.station if user is None else plan.terminal(user)
            if user is not None and interface_at(plan.station):
                self.remarks.append(
                    "the station's interface is on this host too, so IP takes a short cut past "
                    "the link; give each end a host or a network namespace of its own"
                )
            interface = open_tun(name, own, plan.prefix_length)
            ends.append(router := self._watch(ip_router(plan, user)))
            self.msg_connect(interface, PDUS, router, TUN)
            self.msg_connect(router, TUN, interface, PDUS)
            self.msg_connect(router, OTHER, udp, DATA)
        self.msg_connect(arrivals, DATA, ends[-1], DATA)
        for end in ends if departures else ():
            self.msg_connect(end, DATA, departures, DATA)

# SPDX-License-Identifier: GPL-3.0-or-later
import collections
import math
import time
from typing import Any, NamedTuple, Protocol, TypeVar

from gnuradio import gr

from ...closed_loop.status import slowness

# In reports, and not in seconds, which also pass while the process is suspended.
_RATE_REPORTS, _SILENT_REPORTS = 3, 10
_Block = TypeVar("_Block")


class Amplifier(Protocol):
    """Its gain is in dB."""

    def gain(self) -> float: ...
    def set_gain(self, gain: float) -> None: ...


class TunSettings(NamedTuple):
    name: str
    tun_network: str


class Service(gr.top_block):
    """One end of a link, which runs until it is stopped and reports on itself."""

    amplifier: Amplifier
    has_radio = False
    # In symbols a second, if this end has to keep a pace.
    _wanted_rate = 0.0

    def __init__(self, oversampling: int) -> None:
        super().__init__(type(self).__name__)
        self.watched: list[Any] = []
        self._oversampling, self._silent_reports = oversampling, 0
        self._progress: collections.deque[tuple[float, int]] = collections.deque(
            maxlen=_RATE_REPORTS
        )

    def start(self) -> None:
        super().start()
        self._progress.append((time.monotonic(), 0))

    def report(self) -> dict[str, Any]:
        """Returns the state of the link now. Call it about once a second."""
        self._progress.append((time.monotonic(), self._samples()))
        (then, first), (now, last) = self._progress[0], self._progress[-1]
        self._silent_reports = 0 if last > self._progress[-2][1] else self._silent_reports + 1
        symbols = (last - first) / self._oversampling
        rate = symbols / (now - then) if symbols else math.nan
        link = self._describe_link(rate)
        # A radio takes a moment to start, and a silent one has its own message.
        is_streaming = first and (symbols or not self.has_radio)
        warnings = [slowness(symbols, now - then, self._wanted_rate)] if is_streaming else []
        warnings += [b._recent_warning() for b in self.watched if hasattr(b, "_recent_warning")]
        link["troubles"] += filter(None, warnings)
        return {"gain": self.amplifier.gain(), "symbols_per_second": rate, **link}

    def check(self) -> None:
        """Raises if it cannot go on. A driver's fault would end only the driver's thread."""
        if self.has_radio and self._silent_reports >= _SILENT_REPORTS:
            raise RuntimeError("the radio has stopped streaming; check its cable and its power")

    def has_ended(self) -> bool:
        return False

    def _samples(self) -> int:
        raise NotImplementedError

    def _describe_link(self, symbol_rate: float) -> dict[str, Any]:
        raise NotImplementedError

    def _watch(self, block: _Block) -> _Block:
        self.watched.append(block)
        return block

# SPDX-License-Identifier: GPL-3.0-or-later
import collections
import math
import time
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, TypeVar

from gnuradio import gr

from ...blocks.runtime.faults import recent_warnings
from ...closed_loop.alarms import Alarm, slowness
from ...closed_loop.status import Status

# In reports, and not in seconds, which also pass while the process is suspended.
_RATE_REPORTS = 3
_SILENT_REPORTS = 10
_Block = TypeVar("_Block")


class Amplifier(Protocol):
    """Its gain is in dB."""

    def gain(self) -> float: ...
    def set_gain(self, gain: float) -> None: ...


class TunSettings(NamedTuple):
    name: str
    tun_network: str


class _Progress(NamedTuple):
    time: float
    samples: int


class Service(gr.top_block):
    """One end of a link, which runs until it is stopped and reports on itself."""

    amplifier: Amplifier
    has_radio = False
    # In symbols a second, if this end has to keep a pace.
    _wanted_rate = 0.0

    def __init__(self, oversampling: int) -> None:
        super().__init__(type(self).__name__)
        self.watched: list[Any] = []
        self._oversampling = oversampling
        self._silent_reports = 0
        self._progress = collections.deque[_Progress](maxlen=_RATE_REPORTS)

    def start(self) -> None:
        super().start()
        self._progress.append(_Progress(time.monotonic(), 0))

    def status(self) -> Status:
        """Returns the state of the link now. Call it about once a second."""
        previous_samples = self._progress[-1].samples
        now = _Progress(time.monotonic(), self._samples())
        self._progress.append(now)
        self._silent_reports = 0 if now.samples > previous_samples else self._silent_reports + 1
        first = self._progress[0]
        seconds = now.time - first.time
        symbols = (now.samples - first.samples) / self._oversampling
        warnings = []
        # A radio takes a moment to start, and a silent one has its own message.
        if first.samples and (symbols or not self.has_radio):
            warnings.append(slowness(symbols, seconds, self._wanted_rate))
        warnings += recent_warnings(self.watched)
        status = self._link_status(has_samples=symbols != 0)
        return replace(
            status,
            symbols_per_second=symbols / seconds if symbols else math.nan,
            alarms=(*status.alarms, *(Alarm(warning) for warning in warnings if warning)),
        )

    def screen(self, status: Any) -> list[str]:
        """Returns a `status` as lines of text."""
        raise NotImplementedError

    def check(self) -> None:
        """Raises if it cannot go on. A driver's fault would end only the driver's thread."""
        if self.has_radio and self._silent_reports >= _SILENT_REPORTS:
            raise RuntimeError("the radio has stopped streaming; check its cable and its power")

    def has_ended(self) -> bool:
        return False

    def _samples(self) -> int:
        raise NotImplementedError

    def _link_status(self, has_samples: bool) -> Status:
        raise NotImplementedError

    def _watch(self, block: _Block) -> _Block:
        self.watched.append(block)
        return block

# SPDX-License-Identifier: GPL-3.0-or-later
import argparse
import math
import os
import signal
import threading
import time
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from ..._support.text import printable, printable_lines
from ..failure import FAULTS, fail
from ..options import flags_for_names
from ..output import VERSIONS, json_line
from .console import Console

if TYPE_CHECKING:  # It needs GNU Radio, which --help does not.
    from ...flowgraphs.services.service import Service

_COMPLAINT_SECONDS = 5
_POLL_SECONDS = 0.1
# A service ends within 2 s of a signal. So long go to its blocks, and to all.
_STOP_SECONDS = 1.0
_EXIT_SECONDS = 1.7
# Without a signal there is time, as for a slow disk to take the end of a recording.
_UNHURRIED_STOP_SECONDS = 10.0


class Supervisor:
    """Runs a service until a signal or a fault: it shows the status, and changes the gain.

    Make it before the service, so that it hears a signal while a radio is being opened.
    """

    def __init__(self, arguments: argparse.Namespace) -> None:
        from ...flowgraphs.running import limit_time_after

        self._arguments = arguments
        self._console = Console(may_redraw=not arguments.json)
        self.was_stopped = False
        self._gain_steps = 0
        self._complaint = ""
        self._complained = -math.inf
        endings = [signal.SIGTERM, signal.SIGINT]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
            endings.append(signal.SIGHUP)
        for number in (*endings, signal.SIGUSR1, signal.SIGUSR2):
            signal.signal(number, self._take_signal)
        limit_time_after(endings, _EXIT_SECONDS)

    def run(self, service: "Service") -> None:
        from ...flowgraphs.running import start

        if self.was_stopped:
            return
        self._service = service
        self._started = time.monotonic()
        self._next_status = self._started + 1
        finished = start(service)
        # Python cannot end in order around a block that is still at work, such as a slow precoder.
        try:
            self._supervise(finished)
        except FAULTS as fault:
            if not finished.is_set():
                os._exit(fail(self._arguments.command, fault))
            raise
        if not finished.is_set():
            os._exit(0)

    def _supervise(self, finished: threading.Event) -> None:
        try:
            while not finished.wait(_POLL_SECONDS) and not self._must_end():
                self._attend()
        finally:
            self._service.stop()
            finished.wait(_STOP_SECONDS if self.was_stopped else _UNHURRIED_STOP_SECONDS)
            self._console.show_last(self._status(is_final=True), self.was_stopped)
        self._service.check()
        if fault := self._fault():
            raise RuntimeError(fault)
        self._console.check()

    def _must_end(self) -> bool:
        self._service.check()
        has_no_use = self._console.has_failed or self._service.has_ended()
        return self.was_stopped or has_no_use or bool(self._fault())

    def _fault(self) -> str:
        from ...blocks.runtime.faults import faults

        return next(faults(self._service.watched), "")

    def _take_signal(self, number: int, _: Any) -> None:
        step = {signal.SIGUSR1: 1, signal.SIGUSR2: -1}.get(signal.Signals(number), 0)
        self._gain_steps += step
        self.was_stopped |= not step

    def _attend(self) -> None:
        if steps := self._gain_steps:
            self._gain_steps -= steps
            self._set_gain(self._service.amplifier.gain() + steps)
        for line in self._console.typed_lines():
            self._set_gain(line.removeprefix("gain").strip())
        now = time.monotonic()
        if now >= self._next_status:
            self._next_status = max(self._next_status + 1, now + 0.5)
            self._console.show(self._status(is_final=False))

    def _set_gain(self, gain: float | str) -> None:
        try:
            self._service.amplifier.set_gain(float(gain))
            self._complained = -math.inf
        except ValueError as fault:
            cause = str(fault).replace("could not convert string to float:", "type a number, not")
            self._complaint = f"the gain stays: {cause}"
            self._complained = time.monotonic()

    def _status(self, is_final: bool) -> str:
        seconds = time.monotonic() - self._started
        gain = self._service.amplifier.gain()
        status = self._service.status()
        troubles = [str(alarm) for alarm in status.alarms]
        if time.monotonic() < self._complained + _COMPLAINT_SECONDS:
            troubles.append(self._complaint)
        troubles = [flags_for_names(trouble) for trouble in troubles]
        if self._arguments.json:
            own = {"time": time.time(), "seconds": seconds, "final": is_final, "gain": gain}
            return json_line(VERSIONS | own | status.document() | {"troubles": troubles})
        rate = status.symbols_per_second
        pace = "no samples" if math.isnan(rate) else f"{rate:,.0f} symbols/s"
        heading = (
            f"{timedelta(seconds=round(seconds))}  {self._arguments.command} on "
            f"{self._arguments.radio}, gain {gain:g} dB, {pace}"
        )
        marked = [f"! {printable(trouble)}" for trouble in troubles]
        text = printable_lines("\n".join([heading, *marked, *self._service.screen(status)]))
        return text if is_final else text + "\n"

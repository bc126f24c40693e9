# SPDX-License-Identifier: GPL-3.0-or-later
import argparse
import math
import signal
import sys
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from ..options import flags_for_names
from ..output import VERSIONS, json_line
from .console import Console

_COMPLAINT_SECONDS = 5


class Supervisor:
    """Runs a service until a signal or a fault: it shows the status, and changes the gain.

    Make it before the service, so that it hears a signal while a radio is being opened.
    `describe` turns a status into lines of text.
    """

    def __init__(
        self, arguments: argparse.Namespace, describe: Callable[[dict[str, Any]], list[str]]
    ) -> None:
        self._arguments, self._describe = arguments, describe
        self._console = Console(may_redraw=not arguments.json)
        self.was_stopped, self._gain_steps = False, 0
        self._complaint, self._complained = "", -math.inf
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1, signal.SIGUSR2):
            signal.signal(number, self._take_signal)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
            signal.signal(signal.SIGHUP, self._take_signal)

    def run(self, service: Any) -> None:
        from ...flowgraphs.running import run_to_end

        for remark in service.remarks:
            print(f"gr-onebit {self._arguments.command}: {remark}", file=sys.stderr)
        self._service, self._started = service, time.monotonic()
        self._next_status = self._started + 1
        try:
            run_to_end(service, service.watched, self._attend)
            service.has_ended()  # Raises if a refusal or a silent radio ended the run.
        finally:
            if service.has_started:
                self._console.show_last(self._status(is_final=True))

    def _take_signal(self, number: int, _: Any) -> None:
        step = {signal.SIGUSR1: 1, signal.SIGUSR2: -1}.get(signal.Signals(number), 0)
        self._gain_steps += step
        self.was_stopped |= not step

    def _attend(self) -> None:
        if self.was_stopped or self._console.is_gone or self._service.has_ended():
            self._service.stop()
            return
        if steps := self._gain_steps:
            self._gain_steps -= steps
            self._set_gain(self._service.amplifier.gain() + steps)
        for line in self._console.typed_lines():
            self._set_gain(line.removeprefix("gain").strip())
        if (now := time.monotonic()) >= self._next_status:
            self._next_status = max(self._next_status + 1, now + 0.5)
            self._console.show(self._status(is_final=False))

    def _set_gain(self, gain: float | str) -> None:
        try:
            self._service.amplifier.set_gain(float(gain))
            self._complained = -math.inf
        except ValueError as fault:
            cause = str(fault).replace("could not convert string to float:", "type a number, not")
            self._complaint, self._complained = f"the gain stays: {cause}", time.monotonic()

    def _status(self, is_final: bool) -> str:
        seconds, link = time.monotonic() - self._started, self._service.report()
        if time.monotonic() < self._complained + _COMPLAINT_SECONDS:
            link["troubles"].append(self._complaint)
        link["troubles"] = list(map(flags_for_names, link["troubles"]))
        if self._arguments.json:
            when = {"time": time.time(), "seconds": seconds, "final": is_final}
            return json_line(VERSIONS | when | link)
        rate = link["symbols_per_second"]
        pace = "no samples" if math.isnan(rate) else f"{rate:,.0f} symbols/s"
        heading = (
            f"{timedelta(seconds=round(seconds))}  {self._arguments.command} on "
            f"{self._arguments.radio}, gain {link['gain']:g} dB, {pace}"
        )
        # On a screen, the status has covered the remarks.
        remarks = self._service.remarks if sys.stdout.isatty() else []
        troubles = [f"! {trouble}" for trouble in link["troubles"] + remarks]
        return "\n".join([heading, *troubles, *self._describe(link)]) + "\n" * (not is_final)

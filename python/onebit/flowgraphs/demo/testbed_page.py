# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop carrying pictures, with users that can go far away, walk or be blocked."""

import math
from collections.abc import Callable

from PyQt5 import Qt

from ...blocks.qt.history import Axis, History
from ...blocks.qt.widgets import BLANK, COLOURS, Alert, Constellation, caption, label
from ...blocks.runtime.faults import refusals, try_setting
from ...closed_loop.status import TerminalStatus
from ...closed_loop.status_text import TerminalText
from ...phy.modulation import get_modulation
from .live_window import LivePage, Precoders
from .picture_loop import PictureLoop, Viewer
from .plots import Gallery

# A fifth of a testbed's usual rate: slow enough to watch, with a walk slowed as much.
SYMBOL_RATE = 50_000
_WALK_HZ = 11 / 5
_FAR_DB = 15
_GOODPUTS = Axis({bits: f"{bits} bits" for bits in range(6)})
_MENU: Precoders = {name: (name, {}) for name in ("amp", "fit", "zf", "wf", "mrt")}
_STORY = (
    "Each user finds the base station's beacon, measures its channel and reports it. "
    "Then its picture comes, over and over, as fast as its link allows."
)
_LEGEND = (
    "Goodput: the bits delivered for each symbol on the air, over the last 100 frames. "
    "A dashed line marks a change."
)


class UserPanel(Qt.QWidget):
    def __init__(self, user: int) -> None:
        super().__init__()
        self.state = label("", 17, bold=True)
        self.signal = label()
        self.goodput = label("", 24, COLOURS[user], True)
        self.gallery = Gallery(columns=1)
        self.constellation = Constellation(COLOURS[user])
        self.far = Qt.QCheckBox("Far")
        self.walking = Qt.QCheckBox("Walking")
        self.blocked = Qt.QCheckBox("Blocked")
        self.switches = [self.far, self.walking, self.blocked]
        plots = Qt.QHBoxLayout()
        switches = Qt.QHBoxLayout()
        column = Qt.QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        plots.addWidget(self.gallery)
        plots.addWidget(self.constellation)
        for switch in self.switches:
            switches.addWidget(switch, alignment=Qt.Qt.AlignCenter)
        column.addWidget(label(f"User {user}", 22, COLOURS[user], True))
        column.addWidget(self.state)
        column.addLayout(plots, 1)
        column.addWidget(self.goodput)
        column.addWidget(self.signal)
        column.addLayout(switches)

    def show_terminal(self, status: TerminalStatus, viewer: Viewer, stopped: bool) -> float:
        """Shows a terminal's state, and returns its goodput."""
        text = TerminalText(status)
        found = status.has_signal and not stopped
        scheme, symbols = viewer.frame
        goodput = status.link.goodput
        if not (found and scheme and status.link.scheme) or math.isnan(goodput):
            waiting = "Reporting its channel" if found else "Searching for the signal"
            self.state.setText("Stopped" if stopped else waiting)
            self.goodput.setText(f"{BLANK} bits a symbol")
            self.signal.setText(f"{text.levels()}\n" if found else "No signal\n")
            self.constellation.show_symbols(None, get_modulation("qpsk"))
            goodput = math.nan
        else:
            modulation, _, rate = scheme.partition(" ")
            code = f"code rate {rate}" if rate else "no code"
            self.state.setText(f"{modulation}, {code}")
            self.goodput.setText(f"{goodput:.2f} bits a symbol")
            self.signal.setText(f"{text.levels()}\n{text.packets()}")
            self.constellation.show_symbols(symbols, get_modulation(modulation))
        self.gallery.show_pictures(viewer.picture[None])
        return goodput


class TestbedPage(LivePage):
    def __init__(
        self, make_loop: Callable[[], PictureLoop], num_users: int, first: Precoders
    ) -> None:
        """Builds the page, with `first` as the precoder that `make_loop` starts with."""
        super().__init__()
        self._make_loop = make_loop
        self._precoders = first | _MENU
        self.setWindowTitle("One-bit precoding: the closed loop, on simulated radios")
        self.panels = [UserPanel(user) for user in range(min(num_users, len(COLOURS)))]
        self.alert = Alert()
        self.history = History(_GOODPUTS)
        self.restart = Qt.QPushButton("Start again from nothing", clicked=self._start)
        self.menu = Qt.QComboBox()
        self.menu.addItems(self._precoders)
        self.menu.currentIndexChanged.connect(self._choose_precoder)
        panels = Qt.QHBoxLayout()
        for panel in self.panels:
            panels.addWidget(panel, 1)
            for switch in panel.switches:
                switch.toggled.connect(self._place_users)
        controls = Qt.QHBoxLayout()
        controls.addWidget(Qt.QLabel("Precoder"))
        controls.addWidget(self.menu)
        controls.addStretch()
        controls.addWidget(self.restart)
        column = Qt.QVBoxLayout(self)
        column.addWidget(self.alert)
        column.addWidget(caption(_STORY))
        column.addLayout(panels, 3)
        column.addWidget(caption(_LEGEND))
        column.addWidget(self.history, 2)
        column.addLayout(controls)

    def start(self) -> None:
        super().start()
        self._start()

    def refresh(self) -> None:
        fault = self._loop.error()
        self.alert.show_text(fault or "\n".join(refusals([self._loop.station])))
        shown = zip(self.panels, self._loop.terminals, self._loop.viewers, strict=False)
        goodputs = [
            panel.show_terminal(terminal.snapshot(), viewer, bool(fault))
            for panel, terminal, viewer in shown
        ]
        self.history.add(goodputs)

    def _start(self) -> None:
        self._loop = self._make_loop()
        self._place_users()
        self._choose_precoder()
        self.run_instead([self._loop])

    def _choose_precoder(self) -> None:
        algorithm, options = self._precoders[self.menu.currentText()]
        try_setting(self._loop.station.set_algorithm, algorithm, **options)
        self.history.mark_change()

    def _place_users(self) -> None:
        for user, panel in enumerate(self.panels):
            self._loop.radios.set_path_loss_db(user, _FAR_DB if panel.far.isChecked() else 0)
            self._loop.radios.set_doppler_hz(user, _WALK_HZ if panel.walking.isChecked() else 0)
            self._loop.radios.set_blocked(user, panel.blocked.isChecked())
        self.history.mark_change()

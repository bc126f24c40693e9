# SPDX-License-Identifier: GPL-3.0-or-later
"""Quantised zero forcing, the chosen precoder and ideal DACs, side by side."""

import dataclasses
import math
from typing import Any

import numpy as np
from PyQt5 import Qt

from ...phy.modulation import Modulation, get_modulation
from ...phy.settings import LinkSettings
from .branch import Branch, View
from .pictures import PictureLabels
from .widgets import BLANK, COLOURS, Constellation, Gallery, LiveWindow, label, percent

Precoders = dict[str, tuple[Any, dict[str, Any]]]

_MENU: Precoders = {
    **{
        name: (name, {}) for name in ("amp", "fit", "nl1p", "anl1p", "ide2", "squid", "c2po", "mrt")
    },
    **{f"amp:effort={effort}": ("amp", {"effort": effort}) for effort in ("low", "high")},
}
_MODULATIONS = ("bpsk", "qpsk", "8psk", "16psk", "16qam", "64qam")
_PANELS = (
    ("Zero forcing, one bit", "Computed for fine DACs, then cut to signs."),
    ("", "The signs are chosen with the users in mind."),
    ("Zero forcing, ideal DACs", "The reference: costly converters at every antenna."),
)
_LEGEND = "Wrong bits over time, in the colours above. A dashed line marks a change of settings."


class Panel(Qt.QWidget):
    def __init__(self, title: str, meaning: str, colour: str) -> None:
        super().__init__()
        self.title = label(title, 22, colour, True)
        self.ber = label("", 26, colour, True)
        self.margin = label()
        self.constellation, self.gallery = Constellation(colour), Gallery()
        grid = Qt.QGridLayout(self)
        grid.setContentsMargins(4, 0, 4, 0)
        for row, line in {0: self.title, 1: label(meaning), 4: self.ber, 5: self.margin}.items():
            grid.addWidget(line, row, 0, 1, 2)
        grid.addWidget(self.constellation, 2, 0)
        grid.addWidget(self.gallery, 2, 1)
        grid.addWidget(label("Each dot is a received symbol. Over a line, it is wrong.", 12), 3, 0)
        grid.addWidget(label("The first users' pictures, as they arrive.", 12), 3, 1)
        grid.setRowStretch(2, 1)

    def show_view(self, view: View | None, modulation: Modulation) -> None:
        self.ber.setText(f"{percent(view.ber if view else math.nan)} wrong bits")
        margin = f"{view.margin:+.2f}" if view else BLANK
        self.margin.setText(f"Margin {margin}: the worst user's room for noise")
        self.constellation.show_symbols(view.symbols if view else None, modulation)
        self.gallery.show_pictures(view.pictures if view else None)


class ComparisonWindow(LiveWindow):
    def __init__(self, settings: LinkSettings, first: Precoders, pictures: np.ndarray) -> None:
        """Builds the window, with `first` as the precoder to start with."""
        super().__init__()
        self._settings, self._pictures, self._precoders = settings, pictures, first | _MENU
        self._branches: list[Branch] = []
        self.panels = [Panel(*texts, COLOURS[index]) for index, texts in enumerate(_PANELS)]
        self.status = label()
        self._restart = Qt.QTimer(self, interval=120, singleShot=True, timeout=self._start)
        self.controls: dict[str, Any] = {
            "Precoder": self._menu(list(self._precoders), next(iter(first))),
            "Modulation": self._menu(
                list(dict.fromkeys([*_MODULATIONS, settings.modulation])), settings.modulation
            ),
            "Users": self._number(settings.num_users, 1, 64, 4),
            "Antennas": self._number(settings.num_antennas, 2, 256, 16),
            "SNR (dB)": self._number(settings.snr_db, -10, 40, 2),
            "Channel error (%)": self._number(100 * settings.csi_error, 0, 50, 1),
        }
        self.reference = Qt.QCheckBox("Ideal DACs", checked=True, toggled=self._changed)
        self._lay_out()
        self._changed()

    def refresh(self) -> None:
        views = [branch.users.view() for branch in self._branches]
        if fault := "".join(branch.error() for branch in self._branches):
            self._blank(fault)
        elif views:
            for panel, view in zip(self.panels, views, strict=False):
                panel.show_view(view, self._modulation())
            self.history.add([view.ber if view else math.nan for view in views])

    def closeEvent(self, event: Any) -> None:
        self._restart.stop()
        super().closeEvent(event)

    def _menu(self, entries: list[str], current: str) -> Qt.QComboBox:
        menu = Qt.QComboBox()
        menu.addItems(entries)
        menu.setCurrentText(current)
        menu.currentIndexChanged.connect(self._changed)
        return menu

    def _number(self, value: float, lowest: int, highest: int, step: int) -> Qt.QDoubleSpinBox:
        box = Qt.QDoubleSpinBox(
            decimals=2 * bool(value % 1), singleStep=step, keyboardTracking=False
        )
        box.setRange(min(lowest, value), max(highest, value))
        box.setValue(value)
        box.valueChanged.connect(self._changed)
        return box

    def _lay_out(self) -> None:
        page, panels, controls = Qt.QVBoxLayout(self), Qt.QHBoxLayout(), Qt.QHBoxLayout()
        for panel in self.panels:
            panels.addWidget(panel, 1)
        for name, control in self.controls.items():
            controls.addWidget(Qt.QLabel(name))
            controls.addWidget(control)
            controls.addStretch()
        controls.addWidget(self.reference)
        page.addLayout(panels, 5)
        page.addWidget(self.status)
        page.addWidget(self.history, 2)
        page.addLayout(controls)

    def _modulation(self) -> Modulation:
        return get_modulation(self.controls["Modulation"].currentText())

    def _blank(self, fault: str = "") -> None:
        self._branches = []
        self.run_instead()
        self.status.setText(fault or _LEGEND)
        for panel in self.panels:
            panel.show_view(None, self._modulation())

    def _changed(self) -> None:
        self._blank()
        self.history.add()
        users, antennas = (round(self.controls[name].value()) for name in ("Users", "Antennas"))
        self.setWindowTitle(f"One-bit precoding: {users} users, {antennas} antennas")
        self.panels[1].title.setText(self.controls["Precoder"].currentText())
        self.panels[2].setVisible(self.reference.isChecked())
        self._restart.start()

    def _start(self) -> None:
        users, antennas, snr_db, error = (box.value() for box in list(self.controls.values())[2:])
        settings = dataclasses.replace(
            self._settings,
            num_users=round(users),
            num_antennas=round(antennas),
            modulation=self._modulation().name,
            snr_db=snr_db,
            csi_error=error / 100,
        )
        name = self.controls["Precoder"].currentText()
        chosen = [("zf", {}), self._precoders[name]]
        chosen += [("zf-unquantized", {})] * self.reference.isChecked()
        sent_pictures = PictureLabels(self._pictures, settings.num_users, self._modulation())
        try:
            links = [
                dataclasses.replace(settings, algorithm=algorithm, options=options)
                for algorithm, options in chosen
            ]
            self._branches = [Branch(link, sent_pictures) for link in links]
            self.panels[1].title.setText(f"{name}, {self._branches[1].dacs}")
        except ValueError as fault:
            self._blank(str(fault))
        self.run_instead(self._branches)

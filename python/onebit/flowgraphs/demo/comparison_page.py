# SPDX-License-Identifier: GPL-3.0-or-later
"""Quantised zero forcing, the chosen precoder and ideal DACs, side by side."""

import dataclasses
import math
from typing import Any

import numpy as np
from PyQt5 import Qt

from ...blocks.qt.history import PERCENTAGES, History
from ...blocks.qt.widgets import BLANK, COLOURS, Alert, Constellation, caption, label, percent
from ...phy.modulation import Modulation, get_modulation
from ...phy.settings import LinkSettings
from ...phy.transmitter.dac import resolution
from . import captions
from .branch import Branch
from .live_window import LivePage, Precoders
from .pictures import PictureLabels
from .plots import Antennas, Gallery

_MENU: Precoders = {
    **{
        name: (name, {}) for name in ("amp", "fit", "nl1p", "anl1p", "ide2", "squid", "c2po", "mrt")
    },
    **{f"amp:effort={effort}": ("amp", {"effort": effort}) for effort in ("low", "high")},
}
_MODULATIONS = ("bpsk", "qpsk", "8psk", "16psk", "16qam", "64qam", "256qam")
_SOLVING = "Solving\N{HORIZONTAL ELLIPSIS}"
_LEGEND = "Wrong bits over time, in the colours above. A dashed line marks a change of settings."


class Panel(Qt.QWidget):
    """One precoder's link. What goes wrong in it is shown here, and stops no other."""

    def __init__(self, colour: str) -> None:
        super().__init__()
        self.branch: Branch | None = None
        self.title = label("", 22, colour, True)
        self.method = caption("", 12)
        self.alert = Alert()
        self.antennas = Antennas()
        self.needles = caption("", 12)
        self.constellation = Constellation(colour)
        self.gallery = Gallery(columns=2)
        self.ber = label("", 26, colour, True)
        self.margin = label()
        grid = Qt.QGridLayout(self)
        grid.setContentsMargins(4, 0, 4, 0)
        grid.setVerticalSpacing(3)
        above = (self.title, self.method, self.antennas, self.needles)
        for row, widget in (*enumerate(above), (6, self.ber), (7, self.margin)):
            grid.addWidget(widget, row, 0, 1, 2)
        grid.addWidget(self.constellation, 4, 0)
        grid.addWidget(self.gallery, 4, 1)
        grid.addWidget(self.alert, 2, 0, 1, 2)
        grid.addWidget(
            caption("Each dot is a received symbol. Over a line, it is wrong.", 12), 5, 0
        )
        grid.addWidget(caption("The first users' pictures,\nas they arrive.", 12), 5, 1)
        grid.setRowStretch(2, 1)
        grid.setRowStretch(4, 2)

    def clear(self, name: str) -> None:
        self.branch = None
        self.title.setText(name)
        self.method.clear()
        self.needles.clear()
        self.alert.show_text("")

    def build(self, settings: LinkSettings, sent_pictures: PictureLabels) -> None:
        try:
            self.branch = Branch(settings, sent_pictures)
        except ValueError as refusal:
            self.alert.show_text(str(refusal))
            return
        dac = self.branch.dac
        self.title.setText(f"{self.title.text()}, {resolution(dac)}")
        self.method.setText(captions.method(settings.algorithm, settings.options, dac))
        self.needles.setText(captions.antennas(dac, settings.num_antennas))

    def refresh(self, modulation: Modulation) -> float:
        """Shows the link as it is now, and returns its BER."""
        if self.branch and self.branch.error():
            self.alert.show_text(self.branch.error())
            self.branch = None
        view = self.branch.users.view() if self.branch else None
        ber, margin = (view.ber, f"{view.margin:+.2f}") if view else (math.nan, BLANK)
        solving = self.branch and not view
        self.ber.setText(_SOLVING if solving else f"{percent(ber)} wrong bits")
        self.margin.setText(f"Margin {margin}: the least room for noise")
        self.antennas.show_values(self.branch.antennas() if self.branch and view else None)
        self.constellation.show_symbols(view.symbols if view else None, modulation)
        self.gallery.show_pictures(view.pictures if view else None)
        return ber


class ComparisonPage(LivePage):
    def __init__(self, settings: LinkSettings, first: Precoders, pictures: np.ndarray) -> None:
        """Builds the page, with `first` as the precoder to start with."""
        super().__init__()
        self._settings = settings
        self._pictures = pictures
        self._precoders = first | _MENU
        self.panels = [Panel(colour) for colour in COLOURS[:3]]
        self.history = History(PERCENTAGES)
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

    def refresh(self) -> None:
        self.history.add([panel.refresh(self._modulation()) for panel in self.panels])

    def start(self) -> None:
        super().start()
        self._changed()

    def stop(self) -> None:
        self._restart.stop()
        super().stop()

    def _menu(self, entries: list[str], current: str) -> Qt.QComboBox:
        menu = Qt.QComboBox()
        menu.addItems(entries)
        menu.setCurrentText(current)
        menu.currentIndexChanged.connect(self._changed)
        return menu

    def _number(self, value: float, lowest: int, highest: int, step: int) -> Qt.QDoubleSpinBox:
        box = Qt.QDoubleSpinBox(
            decimals=2 if value % 1 else 0, singleStep=step, keyboardTracking=False
        )
        box.setRange(min(lowest, value), max(highest, value))
        box.setValue(value)
        box.valueChanged.connect(self._changed)
        return box

    def _lay_out(self) -> None:
        panels = Qt.QHBoxLayout()
        controls = Qt.QGridLayout()
        controls.setVerticalSpacing(0)
        for panel in self.panels:
            panels.addWidget(panel, 1)
        for place, (name, control) in enumerate(self.controls.items()):
            controls.addWidget(Qt.QLabel(name), 0, place)
            controls.addWidget(control, 1, place)
        controls.addWidget(self.reference, 1, len(self.controls), Qt.Qt.AlignCenter)
        column = Qt.QVBoxLayout(self)
        column.addLayout(panels, 7)
        column.addWidget(caption(_LEGEND))
        column.addWidget(self.history, 2)
        column.addLayout(controls)

    def _modulation(self) -> Modulation:
        return get_modulation(self.controls["Modulation"].currentText())

    def _changed(self) -> None:
        self.run_instead()
        names = ("Zero forcing", self.controls["Precoder"].currentText(), "Zero forcing")
        for panel, name in zip(self.panels, names, strict=True):
            panel.clear(name)
        self.panels[2].setVisible(self.reference.isChecked())
        self.history.mark_change()
        self.refresh()
        users, antennas = (round(self.controls[name].value()) for name in ("Users", "Antennas"))
        self.setWindowTitle(f"One-bit precoding: {users} users, {antennas} antennas")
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
        chosen = [("zf", {}), self._precoders[self.controls["Precoder"].currentText()]]
        if self.reference.isChecked():
            chosen.append(("zf-unquantized", {}))
        sent_pictures = PictureLabels(self._pictures, settings.num_users, self._modulation())
        for panel, (algorithm, options) in zip(self.panels, chosen, strict=False):
            link = dataclasses.replace(settings, algorithm=algorithm, options=options)
            panel.build(link, sent_pictures)
        self.run_instead(panel.branch for panel in self.panels if panel.branch)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The beams in a room, beside the array's spectrum."""

from PyQt5 import Qt

from ...blocks.qt.widgets import Alert, caption
from ...channels.room import Room
from .live_window import LivePage
from .room_link import ANTENNAS, OVERSAMPLING, PLACES, PRECODERS, RoomLink

_STORY = (
    f"{ANTENNAS} one-bit antennas, oversampled {OVERSAMPLING} times, send three users their own "
    "waveforms and keep one place quiet. Noise shaping moves their error out of the band."
)


class RoomPage(LivePage):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("One-bit precoding: the room and the spectrum")
        self.room = Room(PLACES)
        self.alert = Alert()
        self.choices = Qt.QButtonGroup(self)
        self._views = Qt.QHBoxLayout()
        choices = Qt.QHBoxLayout()
        choices.addWidget(Qt.QLabel("Map of:"))
        for index, name in enumerate(PRECODERS):
            button = Qt.QRadioButton(name, checked=index == 1)
            self.choices.addButton(button, index)
            choices.addWidget(button)
        choices.addStretch()
        column = Qt.QVBoxLayout(self)
        column.addWidget(self.alert)
        column.addWidget(caption(_STORY))
        column.addLayout(self._views, 1)
        column.addLayout(choices)

    def start(self) -> None:
        super().start()
        self._link = RoomLink(self.room)
        self.maps = Qt.QStackedWidget()
        for block in self._link.maps:
            self.maps.addWidget(block.widget())
        self.maps.setCurrentIndex(self.choices.checkedId())
        self.choices.idClicked.connect(self.maps.setCurrentIndex)
        self.spectrum = self._link.spectrum.widget()
        self._views.addWidget(self.maps, 6)
        self._views.addWidget(self.spectrum, 5)
        self.run_instead([self._link])

    def stop(self) -> None:
        super().stop()
        for view in (self.maps, self.spectrum):
            self._views.removeWidget(view)
            view.hide()
            view.deleteLater()

    def refresh(self) -> None:
        self.alert.show_text(self._link.error())

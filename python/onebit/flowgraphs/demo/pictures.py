# SPDX-License-Identifier: GPL-3.0-or-later
"""Loads the users' pictures, and turns their bits into symbol labels and back."""

from collections.abc import Sequence

import numpy as np
from PyQt5 import Qt

from ..._support.random import Purpose, generator
from ...phy.modulation import Modulation

SIDE = 64
COUNT = 4
_DEPTH = 4  # bits for each colour of a pixel
_SCENES = (
    ("A", "#ffd54a", "#d84315"),
    ("B", "#80deea", "#1a237e"),
    ("C", "#c5e1a5", "#1b5e20"),
    ("D", "#f8bbd0", "#6a1b9a"),
)


def load_pictures(paths: Sequence[str], side: int = SIDE) -> np.ndarray:
    """Returns (COUNT, side, side, 3) bytes: each file's middle, and drawn pictures for the rest."""
    if len(paths) > COUNT:
        raise ValueError(f"--images takes at most {COUNT} files, not {len(paths)}")
    images = [_read(path, side) for path in paths]
    images += [_draw(*scene, side) for scene in _SCENES[len(paths) :]]
    converted = [image.convertToFormat(Qt.QImage.Format_RGB888) for image in images]
    pixels = [
        np.frombuffer(image.constBits().asstring(3 * side**2), np.uint8) for image in converted
    ]
    return np.reshape(pixels, (COUNT, side, side, 3))


def _read(path: str, side: int) -> Qt.QImage:
    reader = Qt.QImageReader(path)
    reader.setAutoTransform(True)
    reader.setDecideFormatFromContent(True)
    image = reader.read()
    if image.isNull():
        raise ValueError(f"{path}: {reader.errorString()}; give --images PNG or JPEG files")
    kept = min(image.width(), image.height())
    middle = image.copy((image.width() - kept) // 2, (image.height() - kept) // 2, kept, kept)
    picture = Qt.QImage(side, side, Qt.QImage.Format_RGB32)
    picture.fill(Qt.Qt.white)
    with Qt.QPainter(picture) as painter:
        painter.drawImage(0, 0, middle.scaled(side, side, transformMode=Qt.Qt.SmoothTransformation))
    return picture


def _draw(letter: str, light: str, dark: str, side: int) -> Qt.QImage:
    image = Qt.QImage(side, side, Qt.QImage.Format_RGB32)
    font = Qt.QFont("sans", weight=Qt.QFont.Bold)
    image.fill(Qt.QColor(light))
    font.setPixelSize(side * 5 // 8)
    with Qt.QPainter(image) as painter:
        painter.setRenderHint(Qt.QPainter.Antialiasing)
        painter.setBrush(Qt.QColor(dark))
        painter.setPen(Qt.QColor("white"))
        painter.drawEllipse(image.rect().adjusted(4, 4, -4, -4))
        painter.setFont(font)
        painter.drawText(image.rect(), Qt.Qt.AlignCenter, letter)
    return image


class PictureLabels:
    """Labels that repeat for ever, in which each of the first users has a picture."""

    def __init__(self, pictures: np.ndarray, num_users: int, modulation: Modulation) -> None:
        self._bits = modulation.bits_per_symbol
        self.shown = min(num_users, COUNT)
        levels = pictures[: self.shown].reshape(self.shown, -1) >> 8 - _DEPTH
        content = _regrouped(levels, _DEPTH, self._bits).T
        # Scrambled, so that a flat colour is no easier to send than anything else.
        self._scrambling = generator(0, Purpose.LABELS).integers(
            modulation.order, size=(len(content), num_users), dtype=np.uint8
        )
        self.labels = self._scrambling.copy()
        self.labels[:, : self.shown] ^= content

    def pictures(self, decided: np.ndarray, count: int) -> np.ndarray:
        """Rebuilds the pictures from the `count` labels decided so far; the rest is grey."""
        content = (decided ^ self._scrambling[:, : self.shown]).T
        step = np.uint8(255 // (2**_DEPTH - 1))
        levels = _regrouped(content, self._bits, _DEPTH)[:, : 3 * SIDE**2] * step
        levels[:, count * self._bits // (3 * _DEPTH) * 3 :] = 220
        return np.ascontiguousarray(levels).reshape(-1, SIDE, SIDE, 3)


def _regrouped(values: np.ndarray, width: int, new_width: int) -> np.ndarray:
    bits = np.unpackbits(values[..., None], axis=-1)[..., -width:].reshape(len(values), -1)
    padded = np.pad(bits, [(0, 0), (0, -bits.shape[1] % new_width)])
    groups = padded.reshape(len(values), -1, new_width)
    return np.packbits(groups, axis=-1)[..., 0] >> 8 - new_width

# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations: from labels to symbols, and from received values back to labels."""

from functools import cache
from typing import Any

import numpy as np

from . import _checks

PSK_ORDERS = {"bpsk": 2, "qpsk": 4, "8psk": 8, "16psk": 16, "32psk": 32, "64psk": 64}
_SYNONYMS = {"2psk": "bpsk", "4psk": "qpsk"}
_BIT_COUNTS = np.array([label.bit_count() for label in range(256)], dtype=np.uint8)


class Modulation:
    """A PSK constellation. `points[label]` is the symbol of a label, of modulus 1."""

    def __init__(self, points: np.ndarray) -> None:
        self.order = len(points)
        self.bits_per_symbol = self.order.bit_length() - 1
        self.name = next(name for name, order in PSK_ORDERS.items() if order == self.order)
        self.points = (points / np.abs(points)).astype(np.complex64)
        self.points.flags.writeable = False
        self._sector_labels = np.zeros(self.order, dtype=np.uint8)
        self._sector_labels[self._sectors(self.points)] = np.arange(self.order)

    def __repr__(self) -> str:
        return f"<Modulation {self.name}>"

    def map(self, labels: np.ndarray) -> np.ndarray:
        """The symbols of labels, of which only the low `bits_per_symbol` bits are read."""
        return self.points.take(labels & (self.order - 1), mode="clip")

    def decide(self, received: np.ndarray) -> np.ndarray:
        """The labels of the nearest points."""
        return self._sector_labels.take(self._sectors(received), mode="clip")

    def bit_errors(self, sent: np.ndarray, decided: np.ndarray) -> np.ndarray:
        """How many bits differ, label by label."""
        return _BIT_COUNTS.take((sent ^ decided) & (self.order - 1), mode="clip")

    def _sectors(self, values: np.ndarray) -> np.ndarray:
        turned = np.angle(values) - np.angle(self.points[0])
        with np.errstate(invalid="ignore"):
            steps = np.rint(turned * np.float32(self.order / (2 * np.pi))).astype(np.int32)
        return steps & (self.order - 1)


def get_modulation(modulation: Any) -> Modulation:
    """The constellation with a name such as "8psk", or that of a GNU Radio PSK object.

    By name, point m is exp(2 pi j m / M) and has the Gray label m XOR (m >> 1). An object's
    label k is its points()[k], as in GNU Radio's constellation encoder.
    """
    if isinstance(modulation, Modulation):
        return modulation
    if callable(getattr(modulation, "points", None)):
        return _from_points(np.asarray(modulation.points(), dtype=np.complex128))
    if isinstance(modulation, str):
        modulation = _SYNONYMS.get(modulation.lower(), modulation)
    return _gray_psk(_checks.choice("modulation", modulation, PSK_ORDERS, "a PSK constellation"))


@cache
def _gray_psk(name: str) -> Modulation:
    positions = np.arange(PSK_ORDERS[name])
    points = np.empty(len(positions), dtype=np.complex128)
    points[positions ^ (positions >> 1)] = np.exp(2j * np.pi * positions / len(positions))
    return Modulation(points)


def _from_points(points: np.ndarray) -> Modulation:
    order = len(points)
    if order in PSK_ORDERS.values() and points[0] != 0:
        ideal = points[0] * np.exp(2j * np.pi * np.arange(order) / order)
        if (np.abs(ideal[:, None] - points).min(axis=1) < 1e-3 * abs(points[0])).all():
            return Modulation(points)
    raise ValueError(
        "modulation must have 2, 4, ... 64 points equally spaced on a circle, "
        f"not these {order}: {np.round(points[:4], 2).tolist()}..."
    )

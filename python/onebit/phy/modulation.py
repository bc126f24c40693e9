# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations: from labels to symbols, and from received values back to labels."""

from functools import cache
from typing import Any

import numpy as np

from .._support import checks

_PSK_ORDERS = {"bpsk": 2, "qpsk": 4, "8psk": 8, "16psk": 16, "32psk": 32, "64psk": 64}
_QAM_ORDERS = {"16qam": 16, "64qam": 64, "256qam": 256}
_SYNONYMS = {"2psk": "bpsk", "4psk": "qpsk"}
_BIT_COUNTS = np.array([label.bit_count() for label in range(256)], dtype=np.uint8)


class Modulation:
    """A constellation of unit mean energy. `points[label]` is the symbol of a label."""

    is_qam = False
    is_waveform = False

    def __init__(self, name: str, points: np.ndarray) -> None:
        self.name = name
        self.order = len(points)
        self.bits_per_symbol = self.order.bit_length() - 1
        self.points = points.astype(np.complex64)
        self.points.flags.writeable = False
        self._region_labels = np.zeros(self.order, dtype=np.uint8)
        self._region_labels[self.regions(self.points)] = np.arange(self.order)

    @property
    def is_psk(self) -> bool:
        return not self.is_qam and not self.is_waveform

    def __repr__(self) -> str:
        return f"<Modulation {self.name}>"

    def map(self, labels: np.ndarray) -> np.ndarray:
        """Returns the symbols of labels, of which only the low `bits_per_symbol` are read."""
        return self.points.take(labels & (self.order - 1), mode="clip")

    def decide(self, received: np.ndarray) -> np.ndarray:
        """Returns the labels of the nearest points. QAM must be on the scale of `points`."""
        with np.errstate(invalid="ignore"):
            return self._region_labels.take(self.regions(received), mode="clip")

    def nearest(self, received: np.ndarray) -> np.ndarray:
        """Returns the point that each value is decided as."""
        return self.map(self.decide(received))

    def bit_errors(self, sent: np.ndarray, decided: np.ndarray) -> np.ndarray:
        """Returns how many bits differ, label by label."""
        return _BIT_COUNTS.take((sent ^ decided) & (self.order - 1), mode="clip")

    def region_costs(self) -> np.ndarray:
        """Returns the bit errors of deciding each of the `regions` (columns) for each (rows)."""
        return self.bit_errors(self._region_labels[:, None], self._region_labels)

    def regions(self, values: np.ndarray) -> np.ndarray:
        """Numbers each value's decision region: PSK's anticlockwise, and QAM's column by column."""
        raise NotImplementedError


class _Psk(Modulation):
    def __init__(self, points: np.ndarray) -> None:
        name = next(name for name, order in _PSK_ORDERS.items() if order == len(points))
        super().__init__(name, points / np.abs(points))

    def regions(self, values: np.ndarray) -> np.ndarray:
        turned = np.angle(values) - np.angle(self.points[0])
        steps = np.rint(turned * np.float32(self.order / (2 * np.pi))).astype(np.int32)
        return steps & (self.order - 1)


class _Qam(Modulation):
    is_qam = True

    def __init__(self, points: np.ndarray) -> None:
        self._side = round(np.sqrt(len(points)))
        self._spacing = np.sqrt(6 / (len(points) - 1))
        super().__init__(f"{len(points)}qam", points)

    def regions(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):  # A value with no scale is as large as can be.
            column, row = (
                np.clip(part / self._spacing + self._side / 2, 0, self._side - 1).astype(np.int32)
                for part in (values.real, values.imag)
            )
        return column * self._side + row


class _Waveform(Modulation):
    """Stands in for a constellation where the users are sent any complex signal."""

    is_waveform = True

    def __init__(self) -> None:
        self.name = "waveform"
        self.order = 0
        self.bits_per_symbol = 0
        self.points = np.empty(0, dtype=np.complex64)


WAVEFORM = _Waveform()


def get_modulation(modulation: Any) -> Modulation:
    """Returns the constellation of a name such as "8psk" or "16qam", or of a GNU Radio object.

    By name, PSK point m is exp(2 pi j m / M) and has the Gray label m XOR (m >> 1). A QAM label
    is the Gray label of the real level, from the left, followed by that of the imaginary one. An
    object's label k is its points()[k], as in GNU Radio's constellation encoder.
    """
    if _is_waveform(modulation):
        raise ValueError(
            'modulation must be PSK or QAM here, not "waveform", which has no bits or decisions; '
            "measure a waveform with evm, evm_meter, a sweep or gr-onebit link"
        )
    if isinstance(modulation, Modulation):
        return modulation
    if callable(getattr(modulation, "points", None)):
        return _from_points(np.asarray(modulation.points(), dtype=np.complex128))
    if isinstance(modulation, str):
        modulation = _SYNONYMS.get(modulation.lower(), modulation)
    names = _PSK_ORDERS | _QAM_ORDERS
    return _named(checks.choice("modulation", modulation, names, "a constellation object"))


def get_modulation_or_waveform(modulation: Any) -> Modulation:
    if _is_waveform(modulation):
        return WAVEFORM
    if isinstance(modulation, str):
        names = _PSK_ORDERS | _QAM_ORDERS
        name = _SYNONYMS.get(modulation.lower(), modulation)
        checks.choice("modulation", name, [*names, WAVEFORM.name], "a constellation object")
    return get_modulation(modulation)


def _is_waveform(modulation: Any) -> bool:
    name = modulation.name if isinstance(modulation, Modulation) else modulation
    return isinstance(name, str) and name.lower() == WAVEFORM.name


def get_psk(modulation: Any, cure: str) -> Modulation:
    """Returns a constellation like `get_modulation`, but refuses QAM, with that cure."""
    found = get_modulation(modulation)
    if found.is_qam:
        raise ValueError(f"modulation must be PSK here, not '{found.name}'; {cure}")
    return found


def get_qam(modulation: Any, cure: str = "PSK needs no scale") -> Modulation:
    """Returns a constellation like `get_modulation`, but refuses PSK, with that cure."""
    found = get_modulation(modulation)
    if not found.is_qam:
        names = ", ".join(_QAM_ORDERS)
        raise ValueError(f"modulation must be one of {names} here, not '{found.name}'; {cure}")
    return found


def unscaled(received: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Brings QAM values to the scale of the points: each part over that part of `scale`."""
    with np.errstate(all="ignore"):
        real, imaginary = np.nan_to_num([received.real / scale.real, received.imag / scale.imag])
        return real + 1j * imaginary


def _gray_ordered(neighbours: np.ndarray) -> np.ndarray:
    positions = np.arange(len(neighbours))
    return neighbours[np.argsort(positions ^ (positions >> 1))]


@cache
def _named(name: str) -> Modulation:
    if name in _QAM_ORDERS:
        return _Qam(_square_grid(_QAM_ORDERS[name]))
    return _Psk(_gray_ordered(_roots_of_unity(_PSK_ORDERS[name])))


def _square_grid(order: int) -> np.ndarray:
    side = round(np.sqrt(order))
    levels = _gray_ordered(np.sqrt(6 / (order - 1)) * (np.arange(side) - (side - 1) / 2))
    return (levels[:, None] + 1j * levels).ravel()


def _roots_of_unity(order: int) -> np.ndarray:
    return np.exp(2j * np.pi * np.arange(order) / order)


def _from_points(points: np.ndarray) -> Modulation:
    if len(points) in _PSK_ORDERS.values() and points[0] != 0:
        ideal = points[0] * _roots_of_unity(len(points))
        if (np.abs(ideal[:, None] - points).min(axis=1) < 1e-3 * abs(points[0])).all():
            return _Psk(points)
    if len(points) in _QAM_ORDERS.values() and points.any():
        grid = _square_grid(len(points))
        distances = np.abs(points[:, None] / np.sqrt(np.mean(np.abs(points) ** 2)) - grid)
        if (distances.min(axis=0) < 1e-3).all():
            return _Qam(grid[distances.argmin(axis=1)])
    raise ValueError(
        "modulation must be a name, or have 2, 4, ... 64 points equally spaced on a circle, "
        "or 16, 64 or 256 on a square grid, "
        f"not these {len(points)}: {np.round(points[:4], 2).tolist()}..."
    )

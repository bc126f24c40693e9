# SPDX-License-Identifier: GPL-3.0-or-later
"""The control word of a waveform's payload: where its samples belong, and at which level."""

import binascii
import math
from typing import NamedTuple

POSITIONS = 2**36
CONTROL_BYTES = 11
_WIDTHS = {"position": 36, "length": 14, "is_late": 1, "level": 12, "distortion": 9}
_FIELD_BYTES = CONTROL_BYTES - 2
_STEP_DB = 0.5
# The codes that stand for 0 dB. Zero stands for nothing at all.
_UNIT_LEVEL = 2048
_UNIT_DISTORTION = 256


class Control(NamedTuple):
    position: int  # of the first sample in the stream, modulo POSITIONS
    length: int
    is_late: bool  # The source gave too few samples to fill the payload.
    level: int  # see `level_code`
    distortion: int  # see `distortion_code`

    @property
    def amplitude(self) -> float:
        return math.sqrt(_power(self.level, _UNIT_LEVEL))

    @property
    def excess_distortion(self) -> float:
        return _power(self.distortion, _UNIT_DISTORTION)

    def pack(self) -> bytes:
        word = 0
        for name, width in _WIDTHS.items():
            word = word << width | getattr(self, name)
        fields = word.to_bytes(_FIELD_BYTES)
        return fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2)

    @classmethod
    def unpack(cls, octets: bytes) -> "Control | None":
        if binascii.crc_hqx(octets[:CONTROL_BYTES], 0xFFFF):
            return None
        word = int.from_bytes(octets[:_FIELD_BYTES])
        values = []
        for width in reversed(_WIDTHS.values()):
            word, value = divmod(word, 2**width)
            values.append(value)
        distortion, level, is_late, length, position = values
        return cls(position, length, bool(is_late), level, distortion)


def level_code(power: float) -> int:
    """Returns the code of the power by which a payload's samples have been divided."""
    return _code(power, _UNIT_LEVEL)


def distortion_code(power: float) -> int:
    """Returns the code of the distortion that the samples suffer beyond that of the pilots."""
    return _code(power, _UNIT_DISTORTION)


def _code(power: float, unit: int) -> int:
    if power <= 0:
        return 0
    steps = round(10 * math.log10(power) / _STEP_DB)
    return min(max(unit + steps, 1), 2 * unit - 1)


def _power(code: int, unit: int) -> float:
    return 10 ** ((code - unit) * _STEP_DB / 10) if code else 0.0

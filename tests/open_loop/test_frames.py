# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.onebit.open_loop.frames import HEADER, PREAMBLE, FrameFormat
from support import random_symbols

FORMAT = FrameFormat("8psk", 4096, user=1)
PAYLOAD = random_symbols("8psk", 4096)


def test_a_wandering_phase_is_followed():
    frame = FORMAT.build(PAYLOAD, 7)
    wander = np.radians(15) * np.sin(2 * np.pi * np.arange(len(frame)) / 2000)
    number, payload = FORMAT.read(frame * np.exp(1j * wander))
    assert number == 7
    assert np.degrees(np.angle(payload / PAYLOAD)).std() < 1.5


@pytest.mark.parametrize("bit", [0, 15, 23])
def test_a_wrong_bit_in_both_copies_of_the_header_loses_the_frame(bit):
    frame = FORMAT.build(PAYLOAD, 7)
    frame[PREAMBLE + bit] *= -0.5
    assert FORMAT.read(frame)[0] == 7
    frame[PREAMBLE + HEADER // 2 + bit] *= -1
    assert FORMAT.read(frame) is None

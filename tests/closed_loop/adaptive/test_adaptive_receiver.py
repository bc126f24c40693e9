# SPDX-License-Identifier: GPL-3.0-or-later
import math

import numpy as np
import pytest
from gnuradio.onebit.blocks.closed_loop.viterbi import Viterbi
from gnuradio.onebit.closed_loop.adaptive.adaptive_receiver import AdaptiveReceiver
from gnuradio.onebit.closed_loop.adaptive.arq import ArqSender
from gnuradio.onebit.closed_loop.adaptive.coded_payload import CodedPayload
from gnuradio.onebit.closed_loop.alarms import Alarms
from gnuradio.onebit.closed_loop.beacon import (
    ADAPTIVE_VERSION,
    FRAME_NUMBERS,
    Header,
    shared_beacon,
)
from gnuradio.onebit.closed_loop.payload_receiver import TerminalSettings
from gnuradio.onebit.closed_loop.tracker import Sounding
from support import gaussian

CODE = CodedPayload(2048)
EMPTY, _ = ArqSender(0).fill(CODE.capacities[0], bytes)


@pytest.fixture
def receiver():
    return AdaptiveReceiver(TerminalSettings(0, shared_beacon(8), Viterbi()), Alarms(print))


def hear(receiver, number, content=EMPTY, station=7, user=0):
    """Returns the reception and the ACK for a frame without packets."""
    header = Header(station, number, 0, ADAPTIVE_VERSION)
    payload = None
    if content:
        noise = gaussian(np.random.default_rng(number), 2048) / 10
        payload = (CODE.build(user, number, 0, False, content) + noise).astype("c8")
    reception = receiver.read(header, payload)
    sounding = Sounding(header, 0, 0, np.ones(8), 1, np.empty(0))
    return reception, receiver.feedback(sounding, np.zeros(8)).ack


def test_a_frame_without_packets_counts_its_bits_and_their_errors(receiver):
    reception, _ = hear(receiver, 0)
    assert (reception.bits, reception.bit_errors, reception.is_damaged) == (8 * 239, 0, False)
    reception, _ = hear(receiver, 1, b"\xff" * 4 + b"\x81" + bytes(237) + b"\x01" + b"\xff" * 4)
    assert (reception.bit_errors, reception.is_damaged) == (3, True)


def test_the_ack_has_a_bit_for_each_frame_through_gaps_and_a_wrap(receiver):
    _, ack = hear(receiver, FRAME_NUMBERS - 2)
    assert ack == (0b1, 1, pytest.approx(20, abs=0.5))
    assert hear(receiver, FRAME_NUMBERS - 1, user=1)[1] == (0b10, 2, -math.inf)
    assert hear(receiver, 2)[1][:2] == (0b10001, 5)
    assert hear(receiver, 3, None)[1] == (0b100010, 6, pytest.approx(math.nan, nan_ok=True))
    assert hear(receiver, 65)[1][:2] == (2**63 + 1, 64)
    assert hear(receiver, 5000)[1][:2] == (1, 64)


@pytest.mark.parametrize(("number", "station"), [(11, 8), (10, 7), (9, 7)])
def test_it_starts_afresh_with_another_station_or_numbers_that_go_back(receiver, number, station):
    hear(receiver, 9)
    hear(receiver, 10)
    assert hear(receiver, number, station=station)[1][:2] == (1, 1)

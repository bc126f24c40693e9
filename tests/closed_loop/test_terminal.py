# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.closed_loop.beacon import Beacon
from gnuradio.onebit.closed_loop.station import Station
from gnuradio.onebit.closed_loop.terminal import Terminal
from gnuradio.onebit.phy.batch import Waveform
from gnuradio.onebit.phy.dac import PulseShaper
from gnuradio.onebit.precoders.native import Amp
from gnuradio.onebit.precoders.registry import make_solver
from support import gaussian

QPSK = onebit.get_modulation("qpsk")


@pytest.mark.parametrize(
    ("antennas", "modulation", "warning"),
    [(32, "8psk", "sends qpsk, not 8psk"), (1, "qpsk", "base station's num_antennas")],
)
def test_a_terminal_that_disagrees_with_the_station_says_so(antennas, modulation, warning):
    warnings, row = [], gaussian(np.random.default_rng(1), 32)
    row[0] = 0
    station, solver = Station(1, Beacon(32), QPSK, 7, 10), make_solver(Amp(), Waveform(QPSK), 32, 1)
    terminal = Terminal(
        0, Beacon(antennas), onebit.get_modulation(modulation), 4, 0.5, warnings.append
    )
    shape, samples = (
        PulseShaper(32, 4, onebit.reconstruction_filter(4)),
        np.empty((10240, 32), "c8"),
    )
    for _ in range(14):
        shape(station.next_frame(solver, lambda user: b""), samples)
        for heard in terminal.feed(samples @ row):
            station.accept(heard.feedback)
    assert warning in warnings[0]
    assert terminal.tally.errors == 0

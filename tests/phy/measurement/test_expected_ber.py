# SPDX-License-Identifier: GPL-3.0-or-later
"""The analytic average against a count, at every SNR."""

import numpy as np
import pytest
from gnuradio import digital, onebit
from support import gaussian, small_sweep

NAMES = ["bpsk", "qpsk", "8psk", "16psk", "32psk", "64psk", "16qam", "64qam"]
OTHER_LABELLINGS = [digital.constellation_8psk_natural(), digital.constellation_16qam()]


@pytest.mark.parametrize("given", [*NAMES, *OTHER_LABELLINGS], ids=[*NAMES, "natural", "gr 16qam"])
def test_it_agrees_with_the_count_on_distorted_symbols(given, instruction_set, rng):
    modulation = onebit.get_modulation(given)
    wire = np.sqrt(2) * np.eye(1)
    labels = rng.integers(modulation.order, size=(501, 1))
    s = modulation.map(labels)
    y = s + 0.1 * gaussian(rng, 501, 1)
    y[:5] *= -1
    scale = onebit.qam_scale(wire, s, y, given) if modulation.is_qam else 1 + 1j
    noise = gaussian(rng, 600, 501, 1)
    for snr_db in (-20, -10, 0, 10, 60):
        received = y + noise * 10 ** (-snr_db / 20)
        decided = modulation.decide(received.real / scale.real + 1j * received.imag / scale.imag)
        counted = modulation.bit_errors(labels, decided).mean() / modulation.bits_per_symbol
        expected = onebit.expected_ber(wire, s, y, given, snr_db, told_scale=True)
        assert expected == pytest.approx(counted, rel=0.01)


@pytest.mark.parametrize("name", ["8psk", "64psk", "16qam", "64qam"])
def test_a_sweeps_column_agrees_with_its_count(name):
    result = small_sweep("amp", modulation=name, snr_db=[-10, -5, 0, 5], max_vectors=10_000)
    np.testing.assert_allclose(result.curve("amp", "expected_ber"), result.curve("amp"), rtol=0.03)

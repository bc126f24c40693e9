# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.precoders.algebra import constraint_matrix
from support import (
    NAMES,
    exact_soft_bits,
    gaussian,
    rayleigh,
)

# With it, y = x.
WIRE = np.sqrt(2) * np.eye(1)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "8psk", "16qam", "64qam"])
@pytest.mark.parametrize("snr_db", [0, 10])
def test_the_rate_in_plain_noise_is_that_of_the_integral(name, snr_db):
    modulation = onebit.get_modulation(name)
    variance = 10 ** (-snr_db / 10)
    nodes, weights = np.polynomial.hermite.hermgauss(40)
    noise = variance**0.5 * (nodes[:, None] + 1j * nodes).ravel()
    soft = exact_soft_bits(modulation.points[:, None] + noise, modulation, variance)
    sent = np.arange(modulation.order)[:, None] >> np.arange(modulation.bits_per_symbol)[::-1] & 1
    lost = np.logaddexp(0, (1 - 2 * sent[..., None]) * soft) @ np.outer(weights, weights).ravel()
    integral = modulation.bits_per_symbol - lost.sum(axis=1).mean() / np.pi / np.log(2)
    s = np.tile(modulation.points, 8)[:, None]
    assert onebit.information_rate(WIRE, s, s, name, snr_db) == pytest.approx(integral, abs=0.01)


def test_bpsk_carries_half_a_bit_at_its_shannon_limit_however_it_is_turned():
    s = np.tile([1j, -1j], 8)[:, None]
    assert onebit.information_rate(WIRE, s, s, "bpsk", 0.187 - 3.01) == pytest.approx(
        0.5, abs=0.005
    )


@pytest.mark.parametrize(
    ("users", "needed"), [(32, [2.5, 5.2, 5.4, 5.6, 5.9]), (48, [5.0, 8.6, 9.0, 10.1, 11.3])]
)
def test_the_snr_at_which_8_psk_carries_three_quarters_of_its_bits(users, needed):
    H, s = rayleigh(users, 128, 8, channels=150, vectors=10, seed=41)
    for name, snr_db in zip(
        ["zf-unquantized", "amp", "nl1p", "ide2", "squid"], needed, strict=True
    ):
        x = onebit.precode(H, s, "8psk", name, snr_db=snr_db)
        below, above = (
            onebit.information_rate(H, s, x, "8psk", snr_db + step) for step in (-0.3, 0.3)
        )
        assert below < 2.25 < above, name
    assert onebit.information_rate(H, s, onebit.precode(H, s, "8psk", "zf"), "8psk", 60) < 2.4


@pytest.mark.parametrize(("vectors", "evm"), [(7, 0.5), (8, 0)])
def test_users_share_one_gain_in_blocks_under_8_vectors(vectors, evm):
    s = np.ones((vectors, 2))
    assert onebit.evm(np.diag([1, 3]), s, s, "qpsk") == pytest.approx(evm, abs=1e-6)


def test_evm_is_the_error_about_each_users_own_gain_and_leaves_out_the_idle():
    rng = np.random.default_rng(1)
    s = onebit.get_modulation("16qam").map(rng.integers(16, size=(5000, 3)))
    x = (s + 0.1 * gaussian(rng, 5000, 3)) * [1, 50, 1]
    s[:, 2] = 0
    assert onebit.evm(np.eye(3), s, x, "16qam") == pytest.approx(0.1, rel=0.03)
    assert np.isnan(
        [
            onebit.evm(np.eye(3), 0 * s, x, "16qam"),
            onebit.information_rate(np.eye(3), 0 * s, x, "16qam", 0),
        ]
    ).all()


@pytest.mark.parametrize("order", NAMES)
def test_margin_is_the_papers(order, instruction_set):
    channels, symbols = rayleigh(7, 37, order, vectors=4)
    x = onebit.precode(channels[0], symbols[0], NAMES[order])
    expected = [
        -(constraint_matrix(channels[0], s, order) @ np.r_[vector.real, vector.imag]).max()
        for s, vector in zip(symbols[0], x, strict=True)
    ]
    margins = onebit.safety_margin(channels[0], symbols[0], x, NAMES[order])
    np.testing.assert_allclose(margins, expected, atol=1e-5)


def test_margin_of_a_case_worked_by_hand():
    assert onebit.safety_margin([[1 - 1j]], [1], [1 + 1j], "qpsk") == pytest.approx(1)
    assert onebit.safety_margin([[1]], [1], [1 + 1j], "qpsk") == pytest.approx(0, abs=1e-6)
    assert onebit.safety_margin([[1]], [-1], [1 + 1j], "bpsk") == pytest.approx(-(0.5**0.5))


def test_the_noise_average_is_accurate_far_into_the_tail(instruction_set):
    from scipy.special import erfc

    for snr in (-20, 0, 10, 20, 28):
        expected = erfc(np.sqrt(10 ** (snr / 10) / 2)) / 2
        assert onebit.expected_ber([[1]], [1], [1 + 1j], "bpsk", snr) == pytest.approx(
            expected, 1e-3, 0
        )
        assert onebit.expected_ber([[1]], [-1], [1 + 1j], "bpsk", snr) == pytest.approx(
            1 - expected
        )


QAM = onebit.get_modulation("16qam")


def test_the_qam_scale_gives_the_largest_margin(rng):
    H = gaussian(rng, 4, 64)
    s = QAM.map(rng.integers(16, size=(10, 4)))
    x = onebit.precode(H, s, "16qam")
    values = (x @ H.T / 128**0.5).view("f4")
    levels = s.view("f4") * np.sqrt(10)
    units = np.linspace(0, 2, 4001)[:, None, None]
    best = (units - abs(values - units * levels)).min(axis=1).max(axis=0)
    found = onebit.qam_scale(H, s, x, "16qam").view("f4") / np.sqrt(10)
    np.testing.assert_allclose((found - abs(values - found * levels)).min(axis=0), best, atol=2e-3)
    assert onebit.safety_margin(H, s, x, "16qam").min() == pytest.approx(best.min(), abs=2e-3)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Received values and soft bits, on arrays."""

import tracemalloc

import numpy as np
import pytest
from gnuradio import onebit
from support import exact_soft_bits, gaussian, random_symbols


@pytest.mark.parametrize(("name", "snr_db"), [("8psk", 8), ("16qam", 12), ("256qam", 25)])
def test_they_are_the_exact_ones_though_each_gain_is_unknown(name, snr_db, rng):
    modulation = onebit.get_modulation(name)
    variance = 10 ** (-snr_db / 10)
    unit = random_symbols(name, 2, 2000, 3) + variance**0.5 * gaussian(rng, 2, 2000, 3)
    soft = onebit.soft_bits(unit * 10 ** rng.uniform(-3, 3, (2, 1, 3)), name)
    exact = exact_soft_bits(unit.ravel(), modulation, variance).reshape(soft.shape)
    assert soft.shape == (2, 2000, 3, modulation.bits_per_symbol)
    doubtful = abs(exact) < 10
    assert np.std((soft - exact)[doubtful]) < 0.08 * np.std(exact[doubtful])


def test_memory_follows_the_bits_and_not_the_points():
    received = random_symbols("256qam", 200_000, 1)
    tracemalloc.start()
    soft = onebit.soft_bits(received, "256qam")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 256 * 4 * len(received) / 2
    assert np.array_equal(
        np.packbits(soft > 0).reshape(-1, 1), onebit.get_modulation("256qam").decide(received)
    )


@pytest.mark.parametrize(
    ("shape", "name"), [((100,), "qpsk"), ((7, 2), "qpsk"), ((19, 2), "16qam")]
)
def test_too_few_values_for_a_gain_are_refused(shape, name):
    with pytest.raises(ValueError, match=r"\(..., T, K\), with T at least"):
        onebit.soft_bits(np.ones(shape), name)


def test_receive_is_the_channel_and_seeded_noise(rng):
    H, x = gaussian(rng, 3, 4, 8), gaussian(rng, 3, 2000, 8)
    clean = onebit.receive(H, x)
    np.testing.assert_allclose(clean, x @ H.swapaxes(1, 2) / 4, atol=1e-5)
    noisy = onebit.receive(H, x, 10)
    assert np.var(noisy - clean) == pytest.approx(0.1, rel=0.03)
    assert np.array_equal(noisy, onebit.receive(H, x, 10))
    assert not np.array_equal(noisy, onebit.receive(H, x, 10, seed=1))


def test_receive_takes_taps_in_time_and_by_subcarrier(rng):
    taps, x = gaussian(rng, 2, 4, 8), gaussian(rng, 16, 8)
    first, second = x @ taps.swapaxes(1, 2) / 4
    circular = first + np.roll(second, 1, axis=0)
    np.testing.assert_allclose(onebit.receive(taps, x, num_taps=2)[1:], circular[1:], atol=1e-5)
    spectrum = np.fft.fft(circular, axis=0, norm="ortho")
    np.testing.assert_allclose(onebit.receive(taps, x, subcarriers=16), spectrum, atol=1e-5)
    with pytest.raises(ValueError, match="the shape of x must be"):
        onebit.receive(taps[0], x[:, :7])
    with pytest.raises(ValueError, match="the shape of x must be"):
        onebit.receive(taps, x)

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.channels.models import MODELS
from gnuradio.onebit.channels.stream import ChannelStream
from scipy import special, stats
from support import gaussian, matrices, stream


def draw(model, count=3000, users=4, antennas=16, csi_error=0.0):
    channels = ChannelStream(model, users, antennas, seed=1)
    return np.array([channels.draw(csi_error) for _ in range(count)]).transpose(1, 0, 2, 3)


def correlation(left, right):
    return np.mean(left * right.conj()) / np.mean(abs(left) ** 2)


def test_rayleigh_entries_are_independent_circular_gaussians(instruction_set):
    H, known = draw("rayleigh", antennas=37)
    assert np.array_equal(H, known)
    assert stats.kstest(abs(H.ravel()) ** 2, "expon").pvalue > 0.001
    assert stats.kstest(np.angle(H.ravel()), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.001
    for axis in range(3):
        assert abs(correlation(H, np.roll(H, 1, axis))) < 0.006
    assert np.mean(abs(H) ** 2 > 7) == pytest.approx(np.exp(-7), rel=0.2)


@pytest.mark.parametrize("factor", [1, 10])
def test_rician_magnitudes_follow_the_rice_distribution(factor):
    H, _ = draw(onebit.Fading(rician_factor=factor))
    law = stats.rice(np.sqrt(2 * factor), scale=np.sqrt(0.5 / (factor + 1)))
    assert stats.kstest(abs(H.ravel()), law.cdf).pvalue > 0.001


def test_lines_of_sight_come_from_within_60_degrees_of_broadside():
    H, _ = draw(onebit.Fading(rician_factor=1e6), count=500)
    steps = np.angle((H[..., 1:] * H[..., :-1].conj()).sum(axis=-1))
    angles = np.degrees(np.arcsin(steps.ravel() / np.pi))
    assert stats.kstest(angles, "uniform", (-60, 120)).pvalue > 0.001


def test_antenna_correlation_decays_exponentially():
    H, _ = draw(onebit.Fading(correlation=0.8))
    rows = H.reshape(-1, 16)
    expected = 0.8 ** abs(np.subtract.outer(range(16), range(16)))
    np.testing.assert_allclose(rows.T @ rows.conj() / len(rows), expected, atol=0.04)


def test_gains_are_uniform_in_decibels_with_unit_mean_power():
    H, _ = draw(onebit.Fading(gain_spread_db=20), count=1000, antennas=1024)
    powers = np.mean(abs(H) ** 2, axis=2).ravel()
    assert powers.mean() == pytest.approx(1, abs=0.06)
    assert np.std(10 * np.log10(powers)) == pytest.approx(20 / np.sqrt(12), rel=0.03)


@pytest.mark.parametrize("doppler", [0.05, 0.2, 0.5])
def test_the_stale_estimate_has_jakes_correlation(doppler):
    H, known = draw(onebit.Fading(doppler=doppler))
    assert np.array_equal(known[1:], H[:-1])
    assert correlation(H, known) == pytest.approx(special.j0(2 * np.pi * doppler), abs=0.01)
    assert np.mean(abs(H) ** 2) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("name", MODELS)
def test_the_tagger_tags_each_models_draws(name):
    _, tags = stream(np.ones((5, 4), "c8"), onebit.channel_tagger(4, 16, name, 1, 0.1, seed=1))
    expected = draw(name, 5, csi_error=0.1)
    assert np.array_equal([matrices(tags, key, 4, 16) for key in ("channel", "csi")], expected)


def test_csi_error_follows_the_scale_of_stored_channels():
    H, known = draw(1e-4 * gaussian(np.random.default_rng(0), 50, 4, 16), csi_error=0.19)
    assert correlation(H, known) == pytest.approx(0.9, abs=0.01)
    assert np.mean(abs(known) ** 2) == pytest.approx(np.mean(abs(H) ** 2), rel=0.02)

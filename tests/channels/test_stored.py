# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio import onebit
from gnuradio.onebit.channels.stream import ChannelStream
from support import gaussian


def test_scaling_is_of_the_set_of_each_user_or_none():
    stored = gaussian(np.random.default_rng(0), 5, 3, 8) * [[1e-4], [1e-5], [0]]

    def powers(scaling):
        return np.mean(abs(onebit.ChannelSet(stored, scaling).channels) ** 2, axis=2)

    as_stored = np.mean(abs(stored) ** 2, axis=2)
    np.testing.assert_allclose(powers("none"), as_stored, rtol=1e-5)
    np.testing.assert_allclose(powers("set"), as_stored / as_stored.mean(), rtol=1e-5)
    np.testing.assert_allclose(powers("user"), [[1, 1, 0]] * 5, rtol=1e-5)


TAPS = gaussian(np.random.default_rng(0), 6, 3, 4, 32)


def test_a_set_keeps_its_strongest_taps_round_the_end_and_draws_whole_users():
    padded = np.roll(
        np.pad(TAPS, [(0, 0), (0, 5), (0, 0), (0, 0)], constant_values=0.1), -1, axis=1
    )
    channels = onebit.ChannelSet(padded, "none", num_taps=3)
    assert np.array_equal(channels.channels, TAPS)
    assert "hold 98." in channels.describe(2)
    drawn = ChannelStream(channels, 2, 32, 0, num_taps=3).draw(0)[0].reshape(3, 2, 32)
    assert all(
        any(np.array_equal(drawn[:, k], TAPS[0, :, row]) for row in range(4)) for k in (0, 1)
    )
    unit = onebit.ChannelSet(TAPS * np.arange(1, 5)[:, None], "user").channels
    np.testing.assert_allclose(np.mean(abs(unit) ** 2, axis=3).sum(axis=1), 1, rtol=1e-5)

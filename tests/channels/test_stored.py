# SPDX-License-Identifier: GPL-3.0-or-later
import re

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.channels.stream import ChannelStream
from support import gaussian


def test_scaling_is_of_the_set_of_each_user_or_none():
    stored = gaussian(np.random.default_rng(0), 5, 3, 8) * [[1e-4], [1e-5], [0]]

    def powers(scaling):
        return np.mean(abs(onebit.ChannelSet(stored, scaling).channels) ** 2, axis=2)

    as_stored = np.mean(abs(stored) ** 2, axis=2)
    np.testing.assert_allclose(powers("none"), as_stored, rtol=1e-5)
    np.testing.assert_allclose(powers("set"), as_stored / as_stored[:, :2].mean(), rtol=1e-5)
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


@pytest.mark.parametrize("taps", [1, 3])
def test_rows_of_zeros_are_left_out_and_counted(taps, caplog):
    pool = TAPS[:, :taps].copy()
    pool[:, :, 1] = 0
    pool[2, :, 3] = 0
    for users, remark in ((2, "left out$"), (3, "left out, with 1 draw that has too few")):
        caplog.clear()
        channels = ChannelStream(onebit.ChannelSet(pool), users, 32, 0, num_taps=taps)
        drawn = np.array([channels.draw(0)[0] for _ in range(300)])
        assert drawn.any(axis=2).all()
        assert taps * np.mean(abs(drawn) ** 2) == pytest.approx(1, abs=0.05)
        (message,) = caplog.messages
        assert re.search(f"7 of the 24 rows are all zero and {remark}", message)
    with pytest.raises(ValueError, match="num_users must be at most 3 .* other rows are all zero"):
        ChannelStream(onebit.ChannelSet(pool), 4, 32, 0, num_taps=taps)


def test_a_plain_matrix_keeps_its_idle_user_with_a_warning(caplog):
    H = TAPS[0, 0] * [[1], [0], [1], [1]]
    assert np.array_equal(ChannelStream(H, 4, 32, 0).draw(0)[0], H)
    assert "those users are idle" in caplog.text

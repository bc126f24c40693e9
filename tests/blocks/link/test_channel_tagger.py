# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from support import (
    gaussian,
    matrices,
    offsets,
    stream,
)


def test_taps_are_independent_with_unit_power_together():
    _, tags = stream(np.ones((500, 2), "c8"), onebit.channel_tagger(2, 8, coherence=1, num_taps=4))
    taps = matrices(tags, "channel", 4, 16).transpose(1, 0, 2).reshape(4, -1)
    np.testing.assert_allclose(taps @ taps.conj().T / 8000, np.eye(4) / 4, atol=0.015)


def test_tagger_tags_each_block_with_the_papers_csi_error(rng):
    symbols = gaussian(rng, 703, 4)
    tagger = onebit.channel_tagger(4, 16, coherence=7, csi_error=0.2)
    passed, tags = stream(symbols, tagger, chunk=50)
    assert np.array_equal(passed, symbols)
    assert offsets(tags, "channel") == offsets(tags, "csi") == list(range(0, 703, 7))
    H = matrices(tags, "channel", 4, 16)
    estimate = matrices(tags, "csi", 4, 16)
    assert np.mean(abs(H) ** 2) == pytest.approx(1, abs=0.05)
    assert np.mean(abs(estimate - np.sqrt(0.8) * H) ** 2) == pytest.approx(0.2, rel=0.05)


def test_tagger_uses_an_array_in_turn_and_a_pool_at_random(rng):
    stored = gaussian(rng, 3, 2, 5)
    _, tags = stream(np.ones((7, 2), "c8"), onebit.channel_tagger(2, 5, stored, coherence=1))
    assert np.array_equal(matrices(tags, "csi", 2, 5), stored[np.arange(7) % 3])

    pool = np.arange(1, 7)[:, None] * np.ones(5)
    _, tags = stream(np.ones((200, 2), "c8"), onebit.channel_tagger(2, 5, pool, coherence=1))
    users = matrices(tags, "channel", 2, 5)[:, :, 0].real
    assert (users[:, 0] != users[:, 1]).all()
    assert set(users.ravel()) == {1, 2, 3, 4, 5, 6}

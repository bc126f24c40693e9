# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from support import (
    gaussian,
    random_symbols,
)


@pytest.mark.parametrize("name", ["16qam", "64qam"])
def test_the_blind_scale_is_each_users_gain(name):
    gains = np.array([1e-4, 1, 300])
    received = gains * (
        random_symbols(name, 200, 100, 3) + 0.04 * gaussian(np.random.default_rng(4), 200, 100, 3)
    )
    np.testing.assert_allclose(onebit.blind_qam_scale(received, name) / gains, 1, atol=0.015)

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.onebit.phy.multipath import Multipath
from scipy.signal import lfilter
from support import gaussian


@pytest.mark.parametrize("num_taps", [1, 7, 255, 256, 300])
def test_a_stream_in_pieces_meets_the_taps_of_its_time(num_taps, rng):
    first, second = (gaussian(rng, num_taps, 2, 3).astype("c8") for _ in range(2))
    x = gaussian(rng, 2000, 3).astype("c8")

    def filtered(taps):
        return np.transpose(
            [sum(lfilter(taps[:, k, n], [1], x[:, n]) for n in range(3)) for k in range(2)]
        )

    channel = Multipath(num_taps, 3)
    pieces = [(first, x[:1]), (first, x[1:1]), (first, x[1:1100]), (second, x[1100:])]
    received = np.concatenate([channel.receive(taps, piece) for taps, piece in pieces])
    expected = np.concatenate([filtered(first)[:1100], filtered(second)[1100:]])
    np.testing.assert_allclose(received, expected, atol=2e-4)

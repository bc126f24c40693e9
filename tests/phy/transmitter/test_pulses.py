# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import filter, onebit


@pytest.mark.parametrize(("oversampling", "rolloff"), [(2, 0.5), (4, 0.35), (8, 0.8)])
def test_the_reconstruction_filter_makes_root_raised_cosine_pulses(oversampling, rolloff):
    pulse = np.convolve(onebit.reconstruction_filter(oversampling, rolloff), np.ones(oversampling))
    assert np.sum(pulse**2) == pytest.approx(oversampling)
    ideal = filter.firdes.root_raised_cosine(
        oversampling, oversampling, 1, rolloff, 24 * oversampling
    )
    np.testing.assert_allclose(
        abs(np.fft.rfft(pulse, 4096)), abs(np.fft.rfft(ideal, 4096)), atol=0.05 * oversampling
    )

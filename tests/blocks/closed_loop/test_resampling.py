# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.onebit.blocks.closed_loop.radio_receiver import resampling
from support import stream


@pytest.mark.parametrize("actual", [0.96e6, 1.024e6, 2.5e6, 8e6])
def test_the_band_passes_at_the_wanted_rate_and_nothing_aliases_into_it(actual):
    """A signal at 250,000 symbols a second, with the largest offset, reaches to 250 kHz."""
    times = np.arange(round(0.03 * actual)) / actual
    samples = np.exp(2j * np.pi * 250e3 * times)
    if actual > 2e6:
        samples += np.exp(2j * np.pi * 900e3 * times)
    resampled = stream(samples[:, None].astype("c8"), *resampling(actual, 1e6))[0][1000:21000, 0]
    tone = resampled * np.exp(-2j * np.pi * 0.25 * np.arange(20_000))
    assert abs(tone.mean()) == pytest.approx(1, abs=0.01)
    assert tone.std() < 0.01


def test_a_rate_within_20_ppm_is_left_alone():
    assert resampling(1_000_019, 1e6) == []

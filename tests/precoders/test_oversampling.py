# SPDX-License-Identifier: GPL-3.0-or-later
"""What a narrow band buys on a flat channel: less distortion, or clean adjacent channels."""

import numpy as np
import pytest
from gnuradio import onebit
from support import gaussian
from wideband import backoff_db, band_limited, judged, rayleigh_taps

pytestmark = pytest.mark.filterwarnings("error")


def figures(users, antennas, factor, taps=1, channels=4, **options):
    """The means of the signal over distortion, the back-off and the ACLR."""
    rng = np.random.default_rng(7)
    rows = []
    for _ in range(channels):
        H = rayleigh_taps(rng, taps, users, antennas)
        s = band_limited(rng, 600 * factor, users, 1 / factor)
        x = onebit.precode(H, s, "waveform", num_taps=taps, bandwidth=1 / factor, **options)
        verdict = judged(H, s, x, 1 / factor)
        rows.append(
            [verdict.sdr_db, backoff_db(H, verdict, 1 / factor), onebit.aclr(x, 1 / factor)]
        )
    return np.mean(rows, axis=0)


@pytest.mark.parametrize(
    ("users", "antennas", "factor", "sdr_db", "usual_backoff_db"),
    [(4, 32, 4, 42.5, 6.05), (2, 8, 4, 28, 6.15), (2, 8, 16, 47, 8.5), (1, 2, 32, 50, 9.8)],
)
def test_oversampling_buys_quality(users, antennas, factor, sdr_db, usual_backoff_db):
    found = figures(users, antennas, factor, channels=12)
    assert found[0] == pytest.approx(sdr_db, abs=3)
    assert found[1] == pytest.approx(usual_backoff_db, abs=0.3)


def test_a_narrower_band_is_never_worse(rng):
    """Near 1 the method changes, since a flat channel's vectors can be searched one by one."""
    H = rayleigh_taps(rng, 1, 4, 32)
    found = []
    for bandwidth in (1, 0.95, 0.89, 0.8, 0.6, 0.3):
        s = band_limited(rng, 8000, 4, bandwidth)
        x = onebit.precode(H[0], s, "waveform", bandwidth=bandwidth)
        found.append(judged(H, s, x, bandwidth).sdr_db)
    assert np.diff(found).min() > -0.3
    assert found[-1] - found[0] == pytest.approx(16, abs=3)


@pytest.mark.parametrize(
    ("users", "antennas", "taps", "factor", "clean", "aclr_db", "usual_backoff_db"),
    [
        (4, 32, 1, 16, 0.204, 24.2, 10.5),
        (4, 32, 1, 32, 0.102, 37.1, 12.5),
        (4, 32, 1, 64, 0.051, 48, 14.5),
        (4, 32, 1, 64, 0.102, 43, 12.5),
        (1, 32, 1, 32, 0.102, 35.5, 12.5),
        (4, 32, 40, 32, 0.102, 37.3, 12.5),
    ],
)
def test_noise_shaping_keeps_the_adjacent_channels_clean(
    users, antennas, taps, factor, clean, aclr_db, usual_backoff_db
):
    found = figures(users, antennas, factor, taps, clean_bandwidth=clean)
    assert found[0] > 48
    assert found[1] == pytest.approx(usual_backoff_db, abs=0.3)
    assert found[2] == pytest.approx(aclr_db, abs=1.5)


def test_the_shaping_needs_its_argument_and_its_back_off():
    assert figures(4, 32, 32, algorithm="zf")[2] == pytest.approx(11.5, abs=0.5)
    assert figures(4, 32, 32)[2] == pytest.approx(22, abs=2)
    assert figures(4, 32, 32, clean_bandwidth=0.102, backoff_db=6)[2] == pytest.approx(23, abs=2)


def test_a_narrow_signals_fades_do_not_raise_its_measured_level(rng):
    H = gaussian(rng, 1, 1, 8)
    s = 30 * band_limited(rng, 200_000, 1, 1 / 128)
    x = onebit.precode(H[0], s, "waveform", "zf-unquantized", bandwidth=1 / 128)
    assert np.mean(abs(x) ** 2) == pytest.approx(2, rel=0.05)

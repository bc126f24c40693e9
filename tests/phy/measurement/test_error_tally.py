# SPDX-License-Identifier: GPL-3.0-or-later
from functools import cache

import numpy as np
import pytest
from gnuradio.onebit.phy.measurement.error_tally import ErrorTally
from scipy import special
from support import gaussian


def test_the_interval_covers_the_rate_when_errors_cluster():
    rng = np.random.default_rng(1)
    covered = 0
    for _ in range(400):
        tally = ErrorTally()
        tally.add(rng.binomial(1000, rng.exponential(0.02, size=100)), 100_000)
        low, high = tally.interval()
        covered += low <= 0.02 <= high
    assert 0.92 <= covered / 400 <= 0.99


@cache
def zero_forcing_gains(users, antennas):
    H = gaussian(np.random.default_rng(0), 100_000, users, antennas)
    return 1 / np.trace(np.linalg.inv(H @ H.conj().swapaxes(1, 2)), axis1=1, axis2=2).real


@pytest.mark.parametrize("knows_rates", [True, False], ids=["sweep", "counter"])
@pytest.mark.parametrize(("coherence", "max_errors"), [(10, 1000), (100, 1000), (100, 50)])
@pytest.mark.parametrize(
    ("users", "antennas", "snr_db"), [(1, 1, 17), (1, 1, 27), (2, 3, 24), (4, 6, 15), (2, 16, 2)]
)
def test_it_holds_the_truth_where_a_few_channels_make_the_errors(
    users, antennas, snr_db, coherence, max_errors, knows_rates
):
    """QPSK after ideal zero forcing, stopped as a sweep is."""
    rates = special.ndtr(-np.sqrt(zero_forcing_gains(users, antennas) * 10 ** (snr_db / 10)))
    rng = np.random.default_rng(1)
    truth = rates.mean()
    block_bits = 2 * users * coherence
    limits = []
    for _ in range(400):
        drawn = rng.choice(rates, 10_000 // coherence)
        errors = rng.binomial(block_bits, drawn)
        used = max(np.searchsorted(errors.cumsum(), max_errors) + 1, 20)
        tally = ErrorTally()
        tally.add(
            errors[:used], len(errors[:used]) * block_bits, drawn[:used] if knows_rates else None
        )
        limits.append(tally.interval())
    low, high = np.transpose(limits)
    assert np.mean((low <= truth) & (truth <= high)) >= 0.92
    # A counter that has seen no error cannot tell a steady link from one with rare deep fades.
    steady, fading = (2, 25) if knows_rates else (3, 100)
    assert np.median(high) < (steady if antennas == 16 else fading) * truth


def test_one_cluster_says_nothing_of_the_others():
    tally = ErrorTally()
    tally.add(np.array([500]), 10**6)
    assert tally.interval() == (0, 1)

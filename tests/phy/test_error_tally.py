# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio.onebit.phy.error_tally import ErrorTally


def test_the_interval_covers_the_rate_when_errors_cluster():
    rng, covered = np.random.default_rng(1), 0
    for _ in range(400):
        tally = ErrorTally()
        tally.add(rng.binomial(1000, rng.exponential(0.02, size=100)), 100_000)
        low, high = tally.interval()
        covered += low <= 0.02 <= high
    assert 0.92 <= covered / 400 <= 0.99

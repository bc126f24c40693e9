# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive link's goodput through the simulated radios, with every default impairment.

ONEBIT_FULL_SOAK=1 measures the manual's table, on ten channels for each link.
"""

import numpy as np
import pytest
from gnuradio.onebit.flowgraphs.testbed import SaturatedLoop
from gnuradio.onebit.flowgraphs.transmitter import TransmitterSettings
from support import FULL_SOAK, gaussian

SEEDS, FRAMES = (range(2100, 2110), 400) if FULL_SOAK else ([2100], 200)
# 64-QAM at the rate 5/6, less the beacon and the pilots.
CEILING = 5 * 0.775
only_in_soak = pytest.mark.skipif(not FULL_SOAK, reason="slow, or the host's speed sets its delay")


def goodputs(users, antennas, snr_db, alter=lambda channel: None, **radios):
    """Each user's, (seeds, users), after a check of the losses."""
    rows = []
    packets = 0
    lost = 0
    ages = []
    for seed in SEEDS:
        channel = gaussian(np.random.default_rng(seed), users, antennas)
        alter(channel)
        loop = SaturatedLoop(
            TransmitterSettings(users, antennas, "adaptive", FRAMES),
            snr_db=snr_db,
            model=channel,
            seed=seed,
            **radios,
        )
        loop.run_to_end()
        rows.append([loop.goodput(user) for user in range(users)])
        packets += loop.station.sent_packets()
        lost += loop.station.lost_packets()
        ages.append(loop.station.estimate_age(0, "mean") / loop.station.frame_length())
    means = np.mean(rows, axis=0)
    print(
        f"mean {means.mean():.2f}, least {np.min(rows, axis=1).mean():.2f}, by user "
        f"{means.round(2)}; {lost} of {packets} packets lost; age {np.mean(ages):.1f} frames"
    )
    assert lost <= 0.01 * packets
    assert np.max(rows) < CEILING
    return np.array(rows)


@pytest.mark.timeout(3000 if FULL_SOAK else 420)
@pytest.mark.parametrize(
    ("users", "antennas", "snr_db", "target"),
    [
        (2, 8, 5, 0.7),
        (2, 8, 20, 2.0),
        pytest.param(4, 32, 2, 0.95, marks=only_in_soak),
        pytest.param(4, 32, 12, 2.15, marks=only_in_soak),
        (4, 32, 20, 3.2),
        pytest.param(16, 128, 12, 2.1, marks=only_in_soak),
    ],
)
def test_equal_users(users, antennas, snr_db, target):
    assert goodputs(users, antennas, snr_db).mean() >= target


@only_in_soak
@pytest.mark.timeout(900)
def test_one_user_20_db_weaker():
    def weaken(channel):
        channel[0] /= 10

    weak, *others = goodputs(4, 32, 22, weaken).mean(axis=0)
    assert weak >= 1.1 and min(others) >= 2.8


@only_in_soak
@pytest.mark.timeout(900)
def test_two_users_with_one_channel():
    def copy_row(channel):
        channel[1] = channel[0]

    means = goodputs(4, 32, 20, copy_row).mean(axis=0)
    assert means[:2].min() >= 1.1 and means[2:].min() >= 2.8


@only_in_soak
@pytest.mark.timeout(900)
def test_more_users_than_antennas():
    rows = goodputs(10, 8, 20)
    assert rows.sum(axis=1).mean() >= 3.5 and rows.min(axis=1).mean() >= 0.15


@only_in_soak
@pytest.mark.timeout(900)
def test_walking_users():
    assert goodputs(4, 32, 20, doppler_hz=11).mean() >= 1.2

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import digital, onebit
from support import command_json, gaussian, random_symbols, small_sweep

QAM = onebit.get_modulation("256qam")


def test_its_neighbours_differ_in_one_bit_and_a_gnu_radio_object_is_taken_too():
    distances = abs(QAM.points[:, None] - QAM.points)
    one, other = np.nonzero(np.isclose(distances, np.sqrt(6 / 255)))
    assert len(one) == 4 * 15 * 16 and (QAM.bit_errors(one, other) == 1).all()
    assert np.array_equal(QAM.decide(QAM.points), np.arange(256))
    assert onebit.get_modulation(digital.qam_constellation(256, False)).name == "256qam"


@pytest.mark.parametrize("algorithm", ["amp", "fit", "nl1p"])
@pytest.mark.parametrize("subcarriers", [0, 100])
def test_one_bit_carries_it_to_a_few_users(algorithm, subcarriers, rng):
    H = gaussian(rng, 2, *[4] * (subcarriers > 0), 3, 128)
    s = random_symbols("256qam", 2, 100, 3)
    x = onebit.precode(H, s, QAM, algorithm, subcarriers=subcarriers)
    assert onebit.safety_margin(H, s, x, QAM, subcarriers).min() > 0
    if algorithm != "nl1p":  # Its axes have two scales, which a blind receiver cannot follow.
        assert onebit.expected_ber(H, s, x, QAM, 26, subcarriers) < 1e-4


def test_the_counted_and_the_expected_ber_are_the_textbooks():
    link = {"model": np.ones((1, 1)), "num_users": 1, "num_antennas": 1, "coherence": 1000}
    result = small_sweep("zf-unquantized", modulation=QAM, snr_db=26, max_vectors=100_000, **link)
    (row,) = result.rows
    assert (row["ber"], row["expected_ber"]) == pytest.approx((7.14e-3, 7.14e-3), rel=0.04)
    assert row["ser"] == pytest.approx(5.63e-2, rel=0.04)


def test_the_link_and_the_closed_loop_carry_it():
    link = command_json("link --modulation 256qam --users 4 --bits 2 --snr 25 --vectors 1000")
    assert (link["bit_errors"], link["bits"]) == (0, 32_000)
    loop = command_json("testbed --modulation 256qam --antennas 64 --snr 35 --frames 30")
    assert all(user["bits"] > 100_000 and user["ber"] < 0.01 for user in loop["users"])

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.channels.stream import ChannelStream
from gnuradio.onebit.studies.benchmark.solvers import snr_for
from support import (
    assert_amp_is_no_worse,
    best_margins,
    gaussian,
    mean_margin,
    rayleigh,
)


def test_amp_mostly_finds_the_exhaustive_optimum_of_small_cases():
    H, s = rayleigh(2, 6, 8, channels=50, seed=4)
    assert mean_margin(H, s, "8psk", "amp", effort="high") > 0.97 * best_margins(H, s, 8).mean()


def test_amp_repairs_bad_vectors():
    H, s = rayleigh(2, 6, 8, channels=5000, seed=110)
    best = best_margins(H, s, 8)
    margins = onebit.safety_margin(H, s, onebit.precode(H, s, "8psk", "amp"), "8psk").ravel()
    # About 2% are this bad after the first attempt alone, and 0.8% after the retries.
    assert np.mean((margins < best / 2)[best > 0]) < 0.013


def test_amp_agrees_across_instruction_sets(instruction_set):
    H, s = rayleigh(19, 77, 8, channels=300)
    margin = mean_margin(H, s, "8psk", "amp")
    onebit.set_instruction_set("portable")
    assert margin == pytest.approx(mean_margin(H, s, "8psk", "amp"), abs=0.005)


@pytest.mark.parametrize(
    ("effort", "users", "draws", "limit"),
    [
        ("low", 16, 9000, 11.45),
        ("low", 32, 9000, 18.1),
        ("normal", 32, 9000, 17.2),
        ("high", 32, 4000, 16.3),
    ],
)
def test_snr_needed_for_one_error_in_ten_thousand(effort, users, draws, limit):
    H, s = rayleigh(users, 128, 8, channels=draws, seed=101)
    x = onebit.precode(H, s, "8psk", "amp", effort=effort)
    assert snr_for(1e-4, lambda snr: onebit.expected_ber(H, s, x, "8psk", snr)) <= limit


def test_low_effort_leaves_no_vector_on_the_wrong_side():
    H, s = rayleigh(32, 128, 8, channels=500, vectors=200, seed=111)
    assert (
        onebit.safety_margin(H, s, onebit.precode(H, s, "8psk", "amp", effort="low"), "8psk").min()
        > 0
    )


def test_the_highest_effort_gains_at_the_snr_that_it_is_told_whatever_the_scale():
    H, s = rayleigh(12, 32, 8, channels=150, seed=112)

    def ber(gain, **options):
        return onebit.expected_ber(
            H, s, onebit.precode(H * gain, s, "8psk", "amp", **options), "8psk", 8
        )

    matched = ber(1, effort="highest", snr_db=8)
    assert matched < 0.95 * min(ber(1, effort="high"), ber(1, effort="highest", snr_db=30))
    assert ber(1e-4, effort="highest", snr_db=88) == pytest.approx(matched, rel=0.02)
    with pytest.raises(ValueError, match="snr_db must be a number"):
        ber(1, effort="highest")


@pytest.mark.parametrize("effort", ["low", "normal", "high"])
def test_a_vector_does_not_depend_on_its_batch_or_the_threads(effort, instruction_set):
    H, s = rayleigh(9, 37, 8, channels=2, vectors=21, seed=113)
    together = onebit.precode(H, s, "8psk", "amp", 3, effort=effort)
    for t in (0, 7, 20):
        assert np.array_equal(
            together[1, t], onebit.precode(H[1], s[1, t], "8psk", "amp", 1, effort=effort)
        )


def test_high_effort_serves_48_users():
    H, s = rayleigh(48, 128, 8, channels=800, seed=102)
    x = onebit.precode(H, s, "8psk", "amp", effort="high")
    assert onebit.expected_ber(H, s, x, "8psk", 20) <= 1e-3


@pytest.mark.parametrize(
    ("users", "order"), [(16, 8), (32, 8), (40, 8), (16, 16), (32, 4), (8, 64)]
)
def test_amp_has_no_more_errors_than_nl1p_in_rayleigh_fading(users, order):
    assert_amp_is_no_worse(gaussian(np.random.default_rng(104), 100, users, 128), order, 10)


def test_amp_has_no_more_errors_than_nl1p_when_users_share_one_strong_path():
    assert_amp_is_no_worse(0.87 + 0.5 * gaussian(np.random.default_rng(105), 50, 16, 128), 8, 10)


def test_bytes_cope_with_antennas_30_db_and_users_10_db_apart():
    rng = np.random.default_rng(114)
    gains = 10 ** (rng.uniform(-1.5, 0, (50, 1, 128)) + rng.uniform(-0.5, 0, (50, 16, 1)))
    assert_amp_is_no_worse(4 * gains * gaussian(rng, 50, 16, 128), 8, 10)


def test_an_unknown_effort_is_refused():
    with pytest.raises(
        ValueError, match="effort must be one of low, normal, high, highest, not 'max'"
    ):
        onebit.precode([[1]], [1], "bpsk", "amp", effort="max")


@pytest.mark.parametrize("users", [16, 32])
@pytest.mark.parametrize(
    "model",
    ["rician", "correlated", "unequal", onebit.Fading(rician_factor=10, correlation=0.9)],
    ids=str,
)
def test_amp_has_no_more_errors_than_nl1p_in_other_fading(model, users):
    channels = ChannelStream(model, users, 128, seed=106)
    assert_amp_is_no_worse(np.array([channels.draw(0)[0] for _ in range(100)]), 8, 10)

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.channels.models import ChannelStream
from gnuradio.onebit.precoders.algebra import constraint_matrix
from gnuradio.onebit.studies.benchmark.solvers import snr_for
from support import NAMES, MatchedFilter, best_margins, gaussian, is_one_bit, mean_margin, rayleigh


def polish_cost(H, s, x, order):
    costs = []
    for channel, symbols, antennas in zip(H, s[:, 0], x[:, 0], strict=True):
        A = constraint_matrix(channel / np.sqrt(np.mean(abs(channel) ** 2)), symbols, order)
        distances = -A @ np.r_[antennas.real, antennas.imag]
        distances *= np.sin(2 * np.pi / order) if order > 2 else 1
        costs.append(np.logaddexp.reduce(-20 * distances))
    return np.array(costs)


@pytest.mark.parametrize("algorithm", ["nl1p", "amp", MatchedFilter()])
@pytest.mark.parametrize(("users", "antennas", "order"), [(8, 40, 8), (5, 3, 2), (1, 1, 64)])
def test_polish_never_raises_its_objective(users, antennas, order, algorithm, instruction_set):
    H, s = rayleigh(users, antennas, order, channels=40)
    H *= np.logspace(0, -1, users)[:, None]
    before = onebit.precode(H, s, NAMES[order], algorithm)
    after = onebit.precode(H, s, NAMES[order], algorithm, polish=True)
    gain = polish_cost(H, s, before, order) - polish_cost(H, s, after, order)
    assert is_one_bit(after)
    assert (gain >= 0).all()
    assert gain.any() or users == 1 or algorithm == "amp"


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
    ("effort", "draws", "limit"), [("normal", 5000, 17.3), ("high", 800, 16.6)]
)
def test_snr_needed_for_one_error_in_ten_thousand(effort, draws, limit):
    H, s = rayleigh(32, 128, 8, channels=draws, seed=101)
    x = onebit.precode(H, s, "8psk", "amp", effort=effort)
    assert snr_for(1e-4, lambda snr: onebit.expected_ber(H, s, x, "8psk", snr)) <= limit


def test_high_effort_serves_48_users():
    H, s = rayleigh(48, 128, 8, channels=800, seed=102)
    x = onebit.precode(H, s, "8psk", "amp", effort="high")
    assert onebit.expected_ber(H, s, x, "8psk", 20) <= 1e-3


def assert_amp_is_no_worse(H, order, vectors):
    _, s = rayleigh(*H.shape[1:], order, channels=len(H), vectors=vectors, seed=103)
    solutions = [onebit.precode(H, s, NAMES[order], name) for name in ("amp", "nl1p")]
    for snr in (15, 25):
        amp, nl1p = (onebit.expected_ber(H, s, x, NAMES[order], snr) for x in solutions)
        assert amp <= nl1p


@pytest.mark.parametrize(
    ("users", "order"), [(16, 8), (32, 8), (40, 8), (16, 16), (32, 4), (8, 64)]
)
def test_amp_has_no_more_errors_than_nl1p_in_rayleigh_fading(users, order):
    assert_amp_is_no_worse(gaussian(np.random.default_rng(104), 100, users, 128), order, 10)


def test_amp_has_no_more_errors_than_nl1p_when_users_share_one_strong_path():
    assert_amp_is_no_worse(0.87 + 0.5 * gaussian(np.random.default_rng(105), 50, 16, 128), 8, 10)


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

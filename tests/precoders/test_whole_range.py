# SPDX-License-Identifier: GPL-3.0-or-later
"""Links beyond the paper's: large arrays, high orders, and unequal, alike or too many users."""

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.channels.stream import ChannelStream
from gnuradio.onebit.studies import noiseless_grid
from gnuradio.onebit.studies.benchmark.solvers import snr_for
from support import NAMES, gaussian, random_symbols, rayleigh


def noiseless_ber(H, s, name, algorithm, subcarriers=0, **options):
    x = onebit.precode(H, s, name, algorithm, subcarriers=subcarriers, **options)
    return onebit.expected_ber(H, s, x, name, 200, subcarriers, told_scale=True)


def draws(model, count, users, antennas):
    channels = ChannelStream(model, users, antennas, seed=1)
    return np.array([channels.draw(0)[0] for _ in range(count)])


def test_no_precoder_errs_alone_on_more_than_one_link_in_150():
    grid = list(noiseless_grid.links(noiseless_grid.USUAL_MODELS))
    names = noiseless_grid.ALGORITHMS
    results = [link.error_rates(seed, names) for seed, link in enumerate(grid)]
    alone = {name: sum(noiseless_grid.errs_alone(name, r) for r in results) for name in names}
    assert alone.pop("zf") > len(grid) / 2 > 125
    assert max(alone.values()) <= len(grid) / 150
    assert all(rates[name] <= rates["zf"] for rates in results for name in names)


@pytest.mark.parametrize("algorithm", ["nl1p", "anl1p"])
@pytest.mark.parametrize(
    ("users", "antennas", "model"), [(32, 1024, "rayleigh"), (16, 256, "unequal")]
)
def test_retries_give_back_the_margin_where_the_papers_step_swings(
    algorithm, users, antennas, model
):
    H = draws(model, 3, users, antennas)
    s = random_symbols("16psk", 3, 8, users)
    retried, amp = (
        onebit.safety_margin(H, s, onebit.precode(H, s, "16psk", name), "16psk")
        for name in (algorithm, "amp")
    )
    assert noiseless_ber(H, s, "16psk", "nl1p", retry=False) > 0
    assert (retried > 0.25 * amp).all()
    assert retried.mean() > 0.6 * amp.mean()


@pytest.mark.parametrize("options", [{"phases": 16}, {"subcarriers": 8}], ids=str)
def test_retries_serve_more_phases_and_ofdm(options):
    H = draws(onebit.Fading(gain_spread_db=30), 2, 8, 256)
    s = random_symbols("16psk", 2, 8, 8)
    H = H[:, None] if "subcarriers" in options else H
    assert noiseless_ber(H, s, "16psk", "nl1p", retry=False, **options) > 0
    assert noiseless_ber(H, s, "16psk", "nl1p", **options) == 0


@pytest.mark.parametrize(("users", "order"), [(16, 8), (32, 8), (16, 16), (32, 4)])
def test_the_papers_sizes_are_hardly_ever_retried(users, order):
    H, s = rayleigh(users, 128, order, channels=300, seed=7)
    default, paper = (onebit.precode(H, s, NAMES[order], retry=retry) for retry in (True, False))
    assert (default == paper).all(axis=-1).mean() >= 0.99


def test_a_retried_vector_does_not_depend_on_its_batch_or_the_threads():
    H = draws("unequal", 2, 8, 64)
    s = random_symbols("64psk", 2, 12, 8)
    together = onebit.precode(H, s, "64psk", num_threads=3)
    assert np.array_equal(together[1, 7], onebit.precode(H[1], s[1, 7], "64psk", num_threads=1))


@pytest.mark.parametrize("algorithm", ["nl1p", "amp"])
@pytest.mark.parametrize(
    ("users", "antennas", "name"), [(128, 64, "qpsk"), (40, 40, "8psk"), (64, 128, "64qam")]
)
def test_too_many_users_still_get_fewer_errors_than_from_zero_forcing(
    algorithm, users, antennas, name
):
    H = draws("rayleigh", 2, users, antennas)
    s = random_symbols(name, 2, 20, users)
    assert 0 < noiseless_ber(H, s, name, algorithm) < noiseless_ber(H, s, name, "zf")


@pytest.mark.parametrize("name", ["8psk", "64psk", "16qam", "64qam"])
@pytest.mark.parametrize("antennas", [16, 128, 1024])
@pytest.mark.parametrize("phases", [4, 16])
def test_amp_serves_a_user_whose_antennas_are_all_alike(name, antennas, phases):
    s = onebit.get_modulation(name).points[:, None]
    assert noiseless_ber(np.ones((1, antennas)), s, name, "amp", phases=phases) == 0


@pytest.mark.parametrize("subcarriers", [0, 64])
@pytest.mark.parametrize("name", ["16psk", "16qam", "64qam"])
@pytest.mark.parametrize("weaker_db", [30, 60])
def test_one_weak_user_does_not_drown_the_others_in_amp(rng, name, subcarriers, weaker_db):
    H = gaussian(rng, 4, 4, 4, 64) / 2 if subcarriers else gaussian(rng, 4, 4, 64)
    H[..., 0, :] *= 10 ** (-weaker_db / 20)
    assert noiseless_ber(H, random_symbols(name, 4, 64, 4), name, "amp", subcarriers) == 0


@pytest.mark.parametrize(("name", "users"), [("16qam", 8), ("16qam", 24), ("64qam", 8)])
def test_amps_qam_gains_from_finer_dacs(rng, name, users):
    H = gaussian(rng, 20, users, 128)
    s = random_symbols(name, 20, 50, users)

    def needed(phases):
        x = onebit.precode(H, s, name, "amp", phases=phases)
        return snr_for(1e-4, lambda snr: onebit.expected_ber(H, s, x, name, snr, told_scale=True))

    one_bit, sixteen, sixty_four = map(needed, (4, 16, 64))
    assert sixteen < one_bit - 1.05
    assert sixty_four < sixteen + 0.05


def test_polish_puts_no_right_vector_wrong():
    H, s = rayleigh(2, 16, 64, channels=500, seed=8)
    plain, polished = (
        onebit.safety_margin(H, s, onebit.precode(H, s, "64psk", "amp", polish=polish), "64psk")
        for polish in (False, True)
    )
    assert (polished[plain > 0] > 0).all()

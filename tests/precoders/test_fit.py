# SPDX-License-Identifier: GPL-3.0-or-later
"""fit on arrays: waveforms, nulls, levels, and PSK and QAM."""

from functools import partial

import numpy as np
import pytest
from gnuradio import onebit
from support import MatchedFilter, gaussian, is_one_bit, peak_megabytes, random_symbols, small_sweep

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TAKE_WAVEFORMS = ["fit", "mrt", "zf", "wf", "zf-unquantized", "wf-unquantized"]


def link(users, antennas, channels=8, vectors=500, seed=2027):
    rng = np.random.default_rng(seed)
    return gaussian(rng, channels, users, antennas), gaussian(rng, channels, vectors, users)


def received(H, x):
    return x @ H.swapaxes(-1, -2) / np.sqrt(2 * H.shape[-1])


def gains(H, s, x):
    return (received(H, x) * s.conj()).real.sum(axis=-2) / (abs(s) ** 2).sum(axis=-2)


def decibels(power):
    return 10 * np.log10(power)


def sdr_db(H, s, algorithm="fit", **options):
    x = onebit.precode(H, s, "waveform", algorithm, **options)
    return -decibels(np.mean(abs(received(H, x) / gains(H, s, x)[..., None, :] - s) ** 2))


@pytest.mark.parametrize(
    ("users", "antennas", "low", "normal"),
    [(4, 32, 21.1, 23), (8, 64, 21.3, 23.2), (8, 128, 28.3, 30), (16, 128, 20.6, 22.1)],
)
def test_the_distortion_on_every_instruction_set(users, antennas, low, normal, instruction_set):
    H, s = link(users, antennas)
    assert low < sdr_db(H, s, effort="low") < low + 1
    assert normal < sdr_db(H, s) < normal + 1


@pytest.mark.parametrize(
    ("users", "antennas", "expected"),
    [(4, 32, [21.4, 23.3, 24.7, 25.9]), (32, 128, [13, 13.9, 15.2, 15.6])],
)
def test_each_effort_gains_on_the_last(users, antennas, expected):
    H, s = link(users, antennas, vectors=4000 // users)
    found = [sdr_db(H, s, effort=effort) for effort in ("low", "normal", "high", "highest")]
    assert found == pytest.approx(expected, abs=0.3)


def test_quantised_zero_forcing_is_far_behind():
    assert sdr_db(*link(4, 32), "zf") == pytest.approx(8.1, abs=0.4)


@pytest.mark.parametrize(("effort", "least"), [("low", 19.2), ("normal", 19.4)])
def test_the_peaks_that_the_pass_cannot_reach_get_a_search(effort, least):
    """Without it, these are 2 dB lower."""
    assert least < sdr_db(*link(8, 128), effort=effort, backoff_db=2) < least + 1


@pytest.mark.parametrize("users", [2, 8])
def test_a_huge_array_bears_users_who_are_nearly_alike(users):
    H, s = link(users, 4096, channels=2, vectors=100)
    H = H[:, :1] + 0.03 * H
    assert sdr_db(H, s, backoff_db=8) > 22


@pytest.mark.parametrize(("given", "backoff_db"), [(None, 5.5), (4, 4), (12, 12)])
def test_all_users_get_zero_forcings_gain_less_the_backoff(given, backoff_db):
    H, s = link(6, 128)
    H *= np.float32([1, 1, 1.5, 1.5, 0.7, 1.6])[:, None]
    s /= abs(s)
    x = onebit.precode(H, s, "waveform", "fit", backoff_db=given)
    zero_forcing = 1 / np.linalg.norm(np.linalg.pinv(H), axis=(1, 2))
    measured = decibels((zero_forcing[:, None] / gains(H, s, x)) ** 2)
    np.testing.assert_allclose(measured, backoff_db, atol=0.3)


def test_the_gain_is_the_same_for_a_quiet_passage():
    H, s = link(4, 128, channels=1, vectors=1000)
    s[:, 500:] *= 0.2
    x = onebit.precode(H, s, "waveform", "fit")
    np.testing.assert_allclose(
        gains(H, s[:, 500:], x[:, 500:]), gains(H, s[:, :500], x[:, :500]), rtol=0.03
    )


def test_dividing_a_row_multiplies_that_users_gain():
    H, s = link(4, 64)
    weights = np.float32([2, 1, 1, 1])
    each = gains(H, s, onebit.precode(H / weights[:, None], s, "waveform", "fit"))
    np.testing.assert_allclose(each / each[:, -1:] / weights, 1, atol=0.04)


@pytest.mark.parametrize(
    ("users", "antennas"), [(1, 1), (3, 2), (4, 32), (7, 130), (3, 1100), (17, 70), (41, 1651)]
)
@pytest.mark.parametrize("effort", ["low", "normal", "high"])
def test_the_output_depends_on_neither_batch_nor_threads(users, antennas, effort, instruction_set):
    H, s = link(users, antennas, channels=2, vectors=60 if antennas > 1000 else 1500)
    H[1] *= np.linspace(1, 5, users)[:, None]
    s[:, 10:20] = 0
    s[:, 30:40, 0] = 0
    fit = partial(onebit.precode, modulation="waveform", signal_power=1, effort=effort)
    x = fit(H, s, num_threads=1)
    assert is_one_bit(x)
    assert np.array_equal(fit(H, s[:, ::-1], num_threads=3)[:, ::-1], x)
    for t in (0, 15, 35, 59):
        assert np.array_equal(fit(H[1], s[1, t]), x[1, t])


@pytest.mark.parametrize("algorithm", ["fit", "amp"])
def test_psk_vectors_whose_idle_users_change_are_solved_as_if_alone(algorithm):
    H = link(5, 24)[0][0]
    s = random_symbols("16psk", 200, 5)
    s[30:70, 1] = 0
    s[60:61, 4] = 0
    s[100:103] = 0
    alone = [onebit.precode(H, vector, "16psk", algorithm) for vector in s]
    assert np.array_equal(onebit.precode(H, s, "16psk", algorithm), alone)


@pytest.mark.parametrize(
    ("users", "antennas", "least"), [(32, 256, 21.6), (128, 1024, 21.5), (256, 2048, 21)]
)
def test_large_arrays_do_as_well_as_small_ones(users, antennas, least):
    assert least < sdr_db(*link(users, antennas, channels=1, vectors=40)) < 23


def test_the_largest_link_fits_in_memory():
    size = "--users 512 --antennas 4096 --vectors 20 --coherence 20 --threads 1"
    output, megabytes = peak_megabytes(f"link --modulation waveform --algorithm fit {size}")
    assert 20 < float(output.split("distortion")[1].split()[0]) < 23
    assert megabytes < 600


def test_users_30_db_apart_all_get_their_signal():
    H, s = link(8, 128)
    H *= 10 ** (-np.linspace(0, 30, 8, dtype="f4") / 20)[:, None]
    x = onebit.precode(H, s, "waveform", "fit")
    errors = np.mean(abs(received(H, x) / gains(H, s, x)[:, None] - s) ** 2, axis=(0, 1))
    assert 26 < -decibels(errors.max()) < 29


@pytest.mark.parametrize("apart_db", [-10, 10])
def test_users_10_db_apart_keep_one_gain(apart_db):
    H, s = link(8, 128)
    H[:, 0] *= 10 ** (apart_db / 20)
    own = gains(H, s, onebit.precode(H, s, "waveform"))
    assert own[:, 0] == pytest.approx(own[:, 1:].mean(axis=1), rel=0.1)


@pytest.mark.parametrize("weaker_db", [20, 40, 100])
def test_a_weak_user_leaves_the_others_their_signal(weaker_db):
    H, s = link(8, 128)
    H[:, 0] *= 10 ** (-weaker_db / 20)
    x = onebit.precode(H, s, "waveform")
    assert 0.03 < onebit.evm(H[:, 1:], s[..., 1:], x, "waveform") < 0.04
    assert onebit.evm(H[:, :1], s[..., :1], x, "waveform") < 0.06


@pytest.mark.parametrize("name", ["qpsk", "8psk", "16qam", "64qam"])
def test_a_weak_user_costs_the_others_no_symbols(name):
    H = link(8, 128)[0]
    s = random_symbols(name, 8, 100, 8)
    H[:, 0] *= 0.01
    assert onebit.expected_ber(H, s, onebit.precode(H, s, name, "fit"), name, 200) == 0


@pytest.mark.parametrize("power", [1e-30, 0.01, 0.12, 1.8, 4, 1e30])
def test_any_level_is_served_alike_whether_measured_or_stated(power):
    H, s = link(4, 32)
    usual = sdr_db(H, s)
    scaled = s * np.float32(power**0.5)
    for options in ({}, {"signal_power": power}):
        x = onebit.precode(H, scaled, "waveform", **options)
        assert -20 * np.log10(onebit.evm(H, s, x, "waveform")) == pytest.approx(usual, abs=0.2)


@pytest.mark.parametrize("between_bursts", [0, 1e-3])
def test_neither_pauses_nor_nulls_count_in_the_level(between_bursts):
    H, s = link(4, 64, channels=1, vectors=20_000)
    s[..., 3] = 0
    s *= np.where(np.arange(20_000) % 5000 < 300, 1, between_bursts).astype("f4")[:, None]
    measured, stated = (
        gains(H[:, :3], s[..., :3], onebit.precode(H, 7 * s, "waveform", **options))
        for options in ({}, {"signal_power": 49})
    )
    np.testing.assert_allclose(measured, stated, rtol=0.04)


def test_a_user_far_below_the_others_gets_a_warning():
    H, s = link(4, 32, channels=1)
    s *= np.float32([50, 50, 5, 50])
    with pytest.warns(
        UserWarning, match="user 2's signal has 0.0.* of the strong ones.* by (10|9)"
    ):
        onebit.precode(H, s, "waveform")


def test_two_users_with_one_channel_spoil_only_each_other():
    H, s = link(6, 128)
    H[:, 1] = H[:, 0]
    x = onebit.precode(H, s, "waveform", "fit")
    assert onebit.evm(H[:, 2:], s[..., 2:], x, "waveform") < 0.04


def test_dead_antennas_cost_no_more_than_their_absence():
    H, s = link(4, 32)
    assert sdr_db(np.concatenate([H, 0 * H], axis=2), s, backoff_db=8.5) > 21.5


def test_zeros_make_a_null_but_a_zero_row_is_idle():
    H, s = link(5, 128)
    s[..., 4] = 0
    powers = np.mean(abs(received(H, onebit.precode(H, s, "waveform", "fit"))) ** 2, axis=(0, 1))
    # An unprotected receiver gets a power of 1.
    assert -30 < decibels(powers[4]) < -27
    assert decibels(powers[4] / powers[:4].mean()) < -35

    H[:, 4] = 0
    s[..., 4] = 100
    alone = onebit.precode(H[:, :4], s[..., :4], "waveform", "fit")
    assert np.array_equal(onebit.precode(H, s, "waveform", "fit"), alone)


def test_a_pause_is_quiet_even_in_line_with_all_antennas():
    """Equal signs would reach the first user at +15 dB."""
    H = np.exp(1j * np.outer([0, 0.5, 1, 2], np.arange(32)))
    x = onebit.precode(H, np.zeros((3, 4)), "waveform", "fit")
    assert decibels(np.mean(abs(received(H, x)) ** 2)) < -18


def test_a_pause_is_quieter_than_a_faint_signal():
    H, s = link(2, 32, channels=2000, vectors=1)
    with pytest.warns(UserWarning, match="too weak"):
        sent = [onebit.precode(H, level * s, "waveform", signal_power=1) for level in (0, 1e-6)]
    pause, faint = (np.mean(abs(received(H, x)) ** 2) for x in sent)
    assert decibels(faint / pause) > 4
    assert decibels(pause) < -33.9
    assert decibels(faint) > -31


@pytest.mark.parametrize(
    ("level", "complaint"),
    [(4, "overloads"), (1e30, "overloads"), (0.1, "sinks"), (1e-30, "sinks")],
)
@pytest.mark.parametrize("duty", [1, 0.05])
def test_a_wrong_level_gets_one_warning_whose_cure_works(level, complaint, duty):
    H, s = link(4, 32, channels=1, vectors=8000)
    s[:, round(8000 * duty) :] = 0
    s[..., 2] *= np.float32(level)
    with pytest.warns(UserWarning, match=f"user 2's signal .* {complaint}") as caught:
        assert is_one_bit(onebit.precode(H, s, "waveform", signal_power=1))
    (warning,) = caught
    assert float(str(warning.message).split()[-1]) * level == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("level", "between_bursts", "options"),
    [(0.6, 0.6, {}), (1.2, 1.2, {}), (1, 0, {}), (1, 1e-3, {}), (4, 4, {"backoff_db": 17.5})],
)
def test_a_level_that_works_gets_no_warning(level, between_bursts, options):
    H, s = link(4, 32, channels=1, vectors=20_000)
    s *= np.where(np.arange(20_000) % 5000 < 300, level, between_bursts).astype("f4")[:, None]
    assert sdr_db(H, s, signal_power=1, **options) > 10


def test_users_who_take_turns_sample_by_sample_do_not_count_as_overloading():
    H, s = link(4, 32, channels=1, vectors=4000)
    s *= 2 * np.tile(np.eye(4, dtype="f4"), (1000, 1))
    assert sdr_db(H, s, signal_power=1) > 15


def test_users_who_take_turns_may_each_be_stronger():
    H, s = link(4, 32, channels=1, vectors=4000)
    s *= 2 * np.eye(4, dtype="f4").repeat(1000, axis=0)
    assert sdr_db(H, s) > 15


@pytest.mark.parametrize("algorithm", onebit.algorithms())
def test_who_takes_a_waveform_and_who_names_fit(algorithm):
    H, s = link(2, 12, channels=1)
    if algorithm in TAKE_WAVEFORMS:
        assert sdr_db(H, s, algorithm, snr_db=20) > 2
    else:
        with pytest.raises(ValueError, match=f"{algorithm} does not support waveforms.* fit"):
            onebit.precode(H, s, "waveform", algorithm, snr_db=20)


def test_a_users_own_precoder_gets_the_waveform_as_it_is():
    class Watching(MatchedFilter):
        def solve(self, problem):
            seen.append(problem)
            return super().solve(problem)

    H, s = link(3, 16, channels=1, vectors=20)
    s[0, :, 1] = 0
    s[0, 5] = 0
    seen = []
    x = onebit.precode(H, s, "waveform", Watching())
    (problem,) = seen
    assert np.array_equal(problem.symbols, s[0])
    assert (problem.modulation.name, problem.modulation.is_waveform) == ("waveform", True)
    assert np.array_equal(x, onebit.precode(H, s, "waveform", "mrt"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backoff_db": -1}, "backoff_db must be a number from 0 to 60, not -1"),
        ({"backoff_db": np.nan}, "backoff_db must be"),
        ({"effort": "some"}, "effort must be one of low, normal, high, highest"),
        ({"signal_power": 0}, "signal_power must be a number from 1e-70"),
        ({"phases": 8}, "fit does not support more than four phases"),
        ({"polish": True}, "polish must be off with waveforms"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        onebit.precode(*link(2, 8), "waveform", "fit", **options)


def test_what_counts_bits_refuses_a_waveform_and_names_what_measures_it():
    H, s = link(2, 8, vectors=4)
    x = onebit.precode(H, s, "waveform", "fit")
    for attempt in (
        lambda: onebit.safety_margin(H, s, x, "waveform"),
        lambda: onebit.expected_ber(H, s, x, "waveform", 10),
        lambda: onebit.information_rate(H, s, x, "waveform", 10),
        lambda: onebit.ber_counter(2, "waveform"),
    ):
        with pytest.raises(ValueError, match=r"has no bits.* evm"):
            attempt()


def test_evm_counts_the_pauses_but_leaves_a_null_out():
    H, s = link(3, 32, channels=1)
    s[:, 250:, 0] = 0
    s[..., 2] = 0
    x = onebit.precode(H, s, "waveform", "fit")
    y = received(H, x)[..., :2]
    sent = s[..., :2]
    error = y / gains(H[:, :2], sent, x)[:, None] - sent
    expected = np.linalg.norm(error) / np.linalg.norm(sent)
    assert onebit.evm(H, s, x, "waveform") == pytest.approx(expected, rel=1e-4)
    assert np.isnan(onebit.evm(H, 0 * s, x, "waveform"))


@pytest.mark.parametrize(
    ("name", "users", "snr_db"),
    [("qpsk", 16, 5), ("8psk", 16, 11), ("16psk", 8, 13), ("16qam", 16, 14), ("64qam", 4, 14)],
)
def test_a_constellations_own_backoff_is_about_the_best(name, users, snr_db):
    H = link(users, 128)[0]
    s = random_symbols(name, 8, 500, users)

    def ber(snr_db, **options):
        x = onebit.precode(H, s, name, "fit", **options)
        return onebit.expected_ber(H, s, x, name, snr_db, told_scale=True)

    best = min(ber(snr_db, backoff_db=backoff) for backoff in np.arange(1, 7, 0.5))
    assert ber(snr_db + 0.5) < best <= 1.1 * ber(snr_db) < 2e-3


@pytest.mark.parametrize("name", ["8psk", "16qam"])
def test_a_sweep_puts_fit_far_ahead_of_zero_forcing(name):
    link = {"modulation": name, "num_antennas": 32, "snr_db": 15, "coherence": 50}
    fit, zf = small_sweep(["fit", "zf"], **link).rows
    assert fit["expected_ber"] < zf["expected_ber"] / 20

# SPDX-License-Identifier: GPL-3.0-or-later
"""DACs of more than one bit, on arrays."""

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.phy.transmitter.dac import dac_with
from gnuradio.onebit.phy.transmitter.gaussian_signals import GaussianSignals
from support import MatchedFilter, gaussian, random_symbols

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def sdr_db(H, s, x, modulation="waveform", **link):
    return -20 * np.log10(onebit.evm(H, s, x, modulation, **link))


def gain_db(H, s, x):
    """Against ideal DACs."""
    ideal = onebit.precode(H, s, "waveform", "zf-unquantized")
    gains = [(onebit.receive(H, each) * s.conj()).real.mean((1, 2)) for each in (x, ideal)]
    return np.mean(20 * np.log10(gains[0] / gains[1]))


def assert_on_levels_at_full_power(x, bits, tolerance=0.06):
    assert np.isin(x, np.array(dac_with(bits=bits).levels, "c8")).all()
    assert np.mean(abs(x) ** 2) == pytest.approx(2, abs=tolerance)


def stream_problem(rng, users, antennas, taps, bandwidth, channels=3):
    H = gaussian(rng, channels, taps, users, antennas) / taps**0.5
    s = GaussianSignals(users, bandwidth, rng).take(channels * 4000).reshape(channels, -1, users)
    return H, s, {"num_taps": taps, "bandwidth": bandwidth}


@pytest.mark.parametrize("bits", range(1, 9))
def test_the_levels_are_evenly_spaced_and_each_value_gets_the_nearest(bits, rng):
    dac = dac_with(bits=bits)
    parts = np.unique(np.real(dac.levels))
    assert len(parts) ** 2 == len(set(dac.levels)) == 4**bits
    np.testing.assert_allclose(
        parts / parts[2 ** (bits - 1)], np.arange(1 - 2**bits, 2**bits, 2), 1e-6
    )
    values = gaussian(rng, 20_000) * 2**0.5
    nearest = parts[abs(values.view("f4")[:, None] - parts).argmin(axis=1)]
    np.testing.assert_allclose(dac.round(values).view("f4"), nearest, atol=1e-6)
    assert np.mean(abs(dac.round(values)) ** 2) == pytest.approx(2, abs=0.07)
    odd = np.array([complex(np.nan, 0), complex(np.inf, -np.inf)])
    assert dac.round(odd).view("f4").tolist() == parts[[len(parts) // 2] * 2 + [-1, 0]].tolist()


@pytest.mark.parametrize("effort", ["low", "normal"])
@pytest.mark.parametrize(
    ("users", "antennas", "bits", "target_db"),
    [(4, 32, 2, 23.5), (16, 128, 2, 26), (32, 128, 2, 19.5), (16, 128, 3, 33.5)],
)
def test_fit_reaches_its_targets(users, antennas, bits, target_db, effort, rng):
    H, s = gaussian(rng, 12, users, antennas), gaussian(rng, 12, 500, users)
    x = onebit.precode(H, s, "waveform", bits=bits, effort=effort)
    assert sdr_db(H, s, x) > target_db
    assert -1.5 < gain_db(H, s, x) < 0
    assert_on_levels_at_full_power(x, bits)


def test_two_bits_with_fit_match_four_with_zero_forcing(rng):
    H, s = gaussian(rng, 8, 16, 128), gaussian(rng, 8, 500, 16)
    linear = [sdr_db(H, s, onebit.precode(H, s, "waveform", "zf", bits=b)) for b in (2, 3, 4)]
    assert linear == pytest.approx([16.4, 21.6, 26.8], abs=0.4)
    assert sdr_db(H, s, onebit.precode(H, s, "waveform", bits=2)) > linear[2]


def test_each_bit_and_each_effort_gains_on_every_instruction_set(instruction_set, rng):
    H, s = gaussian(rng, 4, 5, 37), gaussian(rng, 4, 100, 5)
    by_bits = [sdr_db(H, s, onebit.precode(H, s, "waveform", bits=b)) for b in range(1, 9)]
    assert np.diff(by_bits).min() > 3
    solutions = [
        onebit.precode(H, s, "waveform", bits=2, effort=e) for e in ("low", "normal", "high")
    ]
    assert np.diff([sdr_db(H, s, x) for x in solutions]).min() > 0.5


def test_the_search_at_high_effort_adds_no_power(rng):
    H, s = gaussian(rng, 6, 32, 128), gaussian(rng, 6, 100, 32)
    assert_on_levels_at_full_power(onebit.precode(H, s, "waveform", bits=2, effort="high"), 2)


@pytest.mark.parametrize("link", [{}, {"num_taps": 4}])
def test_a_back_off_lowers_the_power_and_never_raises_it(link, rng):
    H, s = gaussian(rng, 3, *link.values(), 4, 32), gaussian(rng, 3, 2000, 4)
    usual, none, six = (
        onebit.precode(H, s, "waveform", bits=4, backoff_db=backoff_db, **link)
        for backoff_db in (None, 0, 6)
    )
    assert np.array_equal(usual, none)
    assert np.mean(abs(six) ** 2) == pytest.approx(0.53, abs=0.04)


@pytest.mark.parametrize("algorithm", ["fit", "zf", "wf", "mrt", "own"])
@pytest.mark.parametrize("modulation", ["8psk", "64qam", "waveform"])
@pytest.mark.parametrize("bits", [2, 5])
def test_every_precoder_sends_levels_at_the_power_of_one_bit(algorithm, modulation, bits, rng):
    H = gaussian(rng, 20, 3, 24) * 1e-4
    is_waveform = modulation == "waveform"
    s = gaussian(rng, 20, 200, 3) * 50 if is_waveform else random_symbols(modulation, 20, 200, 3)
    if algorithm == "own":
        algorithm = MatchedFilter()
        algorithm.modes = ("qam",)
    x = onebit.precode(H, s, modulation, algorithm, bits=bits, snr_db=90)
    assert_on_levels_at_full_power(x, bits)


@pytest.mark.parametrize(("algorithm", "least_db"), [("fit", (33, 41)), ("zf", (18, 23))])
@pytest.mark.parametrize("bits", [2, 3])
def test_through_echoes(algorithm, least_db, bits, rng):
    H, s, link = stream_problem(rng, 4, 32, 16, 0.6)
    x = onebit.precode(H, s, "waveform", algorithm, bits=bits, **link)
    assert sdr_db(H, s, x, **link) > least_db[bits - 2]
    assert_on_levels_at_full_power(x, bits)


def test_sweeps_of_flips_gain_through_echoes_on_every_instruction_set(instruction_set, rng):
    H, s, link = stream_problem(rng, 4, 19, 4, 1, channels=1)
    low, high = (
        sdr_db(H, s, onebit.precode(H, s, "waveform", bits=3, effort=effort, **link), **link)
        for effort in ("low", "high")
    )
    assert high > low + 0.3 > 28


@pytest.mark.parametrize(("algorithm", "least_db"), [("fit", 38), ("zf", 23)])
@pytest.mark.parametrize("modulation", ["256qam", "waveform"])
def test_on_ofdm(algorithm, least_db, modulation, rng):
    H = gaussian(rng, 3, 8, 8, 64)
    grid = random_symbols("256qam", 3, 2, 256, 8)
    grid[:, :, 75:-75] = 0
    s = grid.reshape(3, -1, 8)
    x = onebit.precode(H, s, modulation, algorithm, bits=3, subcarriers=256)
    assert sdr_db(H, s, x, modulation, subcarriers=256) > least_db
    assert_on_levels_at_full_power(x, 3)


@pytest.mark.parametrize(("users", "antennas", "taps"), [(4, 32, 1), (8, 64, 8)])
def test_three_bits_at_an_oversampling_of_8_reach_an_aclr_of_30_db(users, antennas, taps, rng):
    H, s, link = stream_problem(rng, users, antennas, taps, 1 / 8)
    x = onebit.precode(H, s, "waveform", bits=3, clean_bandwidth=3.25 / 8, **link)
    assert onebit.aclr(x, 1 / 8) > 30
    assert sdr_db(H, s, x, **link) > 40
    assert_on_levels_at_full_power(x, 3)


@pytest.mark.parametrize("link", [{}, {"num_taps": 3}, {"subcarriers": 50}])
@pytest.mark.parametrize("algorithm", ["fit", "zf"])
def test_a_channels_result_depends_on_no_other_and_on_no_thread(algorithm, link, rng):
    H, s = gaussian(rng, 3, *[3] * len(link), 3, 17), gaussian(rng, 3, 2000, 3)
    options = {"bits": 3, "signal_power": 1, **link}
    together = onebit.precode(H, s, "waveform", algorithm, 3, **options)
    assert np.array_equal(
        together[2], onebit.precode(H[2], s[2], "waveform", algorithm, 1, **options)
    )


def test_a_twin_user_and_a_dead_antenna_leave_the_others_their_gain(rng):
    H, s = gaussian(rng, 1, 4, 32), gaussian(rng, 1, 500, 4)
    H[:, 3] = H[:, 2]
    H[..., 5] = 0
    x = onebit.precode(H, s, "waveform", bits=4)
    assert sdr_db(H[:, :2], s[..., :2], x) > 35
    assert np.mean(abs(onebit.receive(H, x)[..., :2]) ** 2) > 5


class Choosing(onebit.Precoder):
    def __init__(self, gain):
        self.gain = gain

    def solve(self, problem):
        self.bits = problem.bits
        self.sent = problem.dac.round(self.gain * problem.symbols @ problem.channel.conj())
        return self.sent


def test_a_precoder_that_chooses_levels_keeps_them_unless_they_take_more_power(rng):
    H, s = gaussian(rng, 4, 64), random_symbols("qpsk", 100, 4)
    modest = Choosing(0.5)
    x = onebit.precode(H, s, "qpsk", modest, bits=4)
    assert modest.bits == 4 and np.array_equal(x, modest.sent[:100])
    assert_on_levels_at_full_power(onebit.precode(H, s, "qpsk", Choosing(1), bits=4), 4, 0.15)


def test_a_users_precoder_is_scaled_through_echoes_too(rng):
    class Matched(onebit.Precoder):
        modes = ("ofdm",)

        def solve(self, problem):
            responses = np.fft.fft(problem.channel, len(problem.symbols), axis=0)
            return np.fft.ifft(np.einsum("fk,fkn->fn", problem.symbols, responses.conj()), axis=0)

    H, s, link = stream_problem(rng, 2, 16, 4, 0.5)
    assert_on_levels_at_full_power(onebit.precode(H, s, "waveform", Matched(), bits=3, **link), 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bits": 0}, "bits must be an integer from 1 to 8, not 0"),
        ({"bits": 9}, "from 1 to 8"),
        ({"bits": 2.5}, "from 1 to 8"),
        ({"bits": 2, "phases": 8}, "bits must be 1 with phases=8"),
        ({"bits": 2, "algorithm": "amp"}, "amp does not support more than one bit; .* fit"),
        ({"bits": 2, "polish": True}, "polish must be off with more than one bit"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        onebit.precode(np.ones((1, 4)), [1], "bpsk", **options)


def test_the_ideal_wiener_filter_is_the_textbooks_at_full_power(rng):
    H, s = gaussian(rng, 6, 8), random_symbols("qpsk", 50, 6)
    H /= np.sqrt(np.mean(abs(H) ** 2))
    W = H.conj().T @ np.linalg.inv(H @ H.conj().T + 6 * 0.5 * np.eye(6))
    x = onebit.precode(H, s, "qpsk", "wf-unquantized", snr_db=10 * np.log10(2))
    np.testing.assert_allclose(x, s @ W.T * np.sqrt(2 * 8) / np.linalg.norm(W), atol=1e-4)

# SPDX-License-Identifier: GPL-3.0-or-later
"""What holds for every precoder on any problem."""

import numpy as np
import pytest
import strategies
from gnuradio import onebit
from gnuradio.onebit.channels.stream import ChannelStream
from gnuradio.onebit.phy.transmitter.dac import dac_with
from gnuradio.onebit.precoders.registry import split_options
from hypothesis import assume, given
from hypothesis import strategies as st
from strategies import examples
from support import gaussian, is_one_bit, random_symbols

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:pbb stops")

# The most entries of H, so that each precoder takes seconds.
ENTRIES = {
    "nl1p": 4096,
    "anl1p": 4096,
    "pbb": 64,
    "exhaustive": 96,
    "gemm": 1024,
    "msm": 4096,
    "opsu": 4096,
    "gmsm": 4096,
}
SUBCARRIERS = {"anl1p": 512}  # nl1p takes the same code to the limit.
NL1P_OPTIONS = {
    "retry": st.booleans(),
    "dual_step": st.sampled_from([1e-6, 0.05, 1e3]),
    "initial_penalty": st.sampled_from([1e-12, 1e6]),
    "max_stages": st.sampled_from([1, 3]),
    "max_iterations": st.sampled_from([1, 50]),
    "regularization": st.sampled_from([0, 1]),
    "proximal_weight": st.sampled_from([1e-6, 1e6]),
}
OPTIONS = {"nl1p": NL1P_OPTIONS, "anl1p": NL1P_OPTIONS}
OPTIONS["amp"] = {"effort": st.sampled_from(["low", "normal", "high"])}
OPTIONS["fit"] = OPTIONS["amp"] | {"backoff_db": st.sampled_from([0, 60])}


@st.composite
def problems(draw, algorithm, entries, vectors, flat=False):
    """H, s, the modulation, and the DACs' phases and the subcarriers, as far as it takes them."""
    precoder = split_options(algorithm, {})[0]
    name = draw(strategies.modulations if "qam" in precoder.modes else strategies.psk)
    phases = draw(st.just(4) | strategies.phases) if "phases" in precoder.modes else 4
    ofdm = "ofdm" in precoder.modes and not flat and draw(st.booleans())
    longest = SUBCARRIERS.get(algorithm, strategies.MAX_SUBCARRIERS)
    subcarriers = draw(strategies.sizes(longest)) if ofdm else 0
    taps = draw(strategies.sizes(min(subcarriers, 8)))
    entries = max(entries * vectors // (max(subcarriers, vectors) * taps), 1)
    users, antennas = draw(strategies.links(entries, precoder.max_antennas))
    seed = draw(strategies.seeds)
    channels = ChannelStream(draw(strategies.models), users, antennas, seed, num_taps=taps)
    H = channels.draw(0)[0].reshape(taps, users, antennas) * draw(st.sampled_from([1, 1e-15, 1e15]))
    length = subcarriers * -(-vectors // subcarriers) if ofdm else vectors
    s = random_symbols(name, length, users, seed=seed)
    rng = np.random.default_rng(seed)
    for oddity in draw(st.lists(st.sampled_from(ODDITIES), max_size=2, unique=True)):
        oddity(H, s, rng)
    return H if ofdm else H[0], s, name, {"phases": phases, "subcarriers": subcarriers}


def dead_antennas(H, s, rng):
    H[..., 1:][..., rng.random(H.shape[2] - 1) < 0.3] = 0


def blocked_users(H, s, rng):
    H[:, 1:][:, rng.random(H.shape[1] - 1) < 0.3] = 0


def idle_symbols(H, s, rng):
    s[1:][rng.random(s[1:].shape) < 0.3] = 0


def twin_users(H, s, rng):
    H[:, -1] = H[:, 0]


def equal_antennas(H, s, rng):
    H[:] = H[..., :1]


def equal_symbols(H, s, rng):
    s[:] = s[0, 0]


ODDITIES = [dead_antennas, blocked_users, idle_symbols, twin_users, equal_antennas, equal_symbols]


@pytest.mark.parametrize("algorithm", onebit.algorithms())
@examples(10)
@given(data=st.data())
def test_every_antenna_gets_a_value_of_its_dac(algorithm, data):
    H, s, name, signal = data.draw(problems(algorithm, ENTRIES.get(algorithm, 16384), 2))
    options = data.draw(st.fixed_dictionaries({}, optional=OPTIONS.get(algorithm, {})))
    options["snr_db"] = data.draw(st.sampled_from([20, -600, 600, np.inf]))
    if "unquantized" not in algorithm and signal == {"phases": 4, "subcarriers": 0}:
        options["polish"] = data.draw(st.booleans())
    x = onebit.precode(H, s, name, algorithm, 1, **signal, **options)

    assert (x.shape, x.dtype) == ((len(s), H.shape[-1]), np.complex64)
    assert np.isfinite(x).all()
    if "unquantized" not in algorithm:
        np.testing.assert_allclose(abs(x) ** 2, 2, rtol=1e-5)
        np.testing.assert_allclose((x / abs(x)) ** signal["phases"], -1, atol=1e-3)
    assert not np.isnan(onebit.safety_margin(H, s, x, name, signal["subcarriers"])).any()
    if algorithm in OPTIONS:
        assert np.array_equal(onebit.precode(H, s, name, algorithm, 3, **signal, **options), x)


@pytest.mark.parametrize("algorithm", ["fit", "wf", "mrt"])
@examples(20)
@given(data=st.data())
def test_with_more_bits_every_antenna_gets_a_level(algorithm, data):
    H, s, name, signal = data.draw(problems(algorithm, 16384, 2))
    options = data.draw(st.fixed_dictionaries({}, optional=OPTIONS.get(algorithm, {})))
    options |= {"bits": data.draw(st.integers(2, 8)), "subcarriers": signal["subcarriers"]}
    options["snr_db"] = data.draw(st.sampled_from([20, -600, np.inf]))
    name = data.draw(st.sampled_from([name, "waveform"]))
    x = onebit.precode(H, s, name, algorithm, 1, **options)
    assert np.array_equal(x, dac_with(bits=options["bits"]).round(x))
    assert np.array_equal(onebit.precode(H, s, name, algorithm, 3, **options), x)


@examples(30)
@given(data=st.data())
def test_fit_leaves_no_more_error_than_the_signs_of_zero_forcing(data):
    """At fit's gain, on any channel whose users zero forcing can tell apart."""
    H, symbols, _, _ = data.draw(problems("fit", 16384, 30, flat=True))
    s = gaussian(np.random.default_rng(0), *symbols.shape) * (symbols != 0)
    reached = H.any(axis=1)
    rows = H[reached].astype(complex)
    assume(len(rows) <= H.shape[1] / 2)
    assume(np.linalg.cond(rows / np.linalg.norm(rows, axis=1, keepdims=True)) < 10)
    gains = np.linalg.norm(rows, axis=1)
    assume(np.mean((gains.max() / gains) ** 2) < 4)  # Or the users would not have one gain.
    wanted = s[:, reached] * 10 ** (-5.5 / 20) / np.linalg.norm(np.linalg.pinv(rows))
    fit, zf = (
        np.linalg.norm(
            onebit.precode(H, s, "waveform", name, signal_power=1)
            @ rows.T
            / np.sqrt(2 * H.shape[1])
            - wanted
        )
        for name in ("fit", "zf")
    )
    assert fit <= 1.001 * zf


@pytest.mark.filterwarnings("ignore::UserWarning")
@examples(25)
@given(data=st.data())
def test_any_taps_and_band_give_one_bit_whatever_the_threads(data):
    taps = data.draw(strategies.sizes(1024))
    bandwidth = 1 / data.draw(st.sampled_from([1, 1.1, 1.7, 4, 31, 256]))
    clean = data.draw(st.sampled_from([None, (1 + bandwidth) / 2 if bandwidth < 1 else None]))
    users, antennas = data.draw(strategies.links(64))
    seed = data.draw(strategies.seeds)
    channels = ChannelStream(data.draw(strategies.models), users, antennas, seed, num_taps=taps)
    H = channels.draw(0)[0].reshape(taps, users, antennas).copy()
    rng = np.random.default_rng(seed)
    s = gaussian(rng, data.draw(strategies.sizes(3000)), users)
    for oddity in data.draw(st.lists(st.sampled_from(ODDITIES), max_size=2, unique=True)):
        oddity(H, s, rng)
    band = {"num_taps": taps, "bandwidth": bandwidth, "clean_bandwidth": clean}
    x = onebit.precode(H, s, "waveform", None, 1, **band)
    assert is_one_bit(x)
    assert np.array_equal(x, onebit.precode(H, s, "waveform", None, 3, **band))


def zero_forcing_is_right_by_luck(H, s, name, subcarriers):
    """The cases that docs/benchmarks.md names, in which no precoder is of use."""
    distinct = len(set(s[: subcarriers or None, 0]) - {0})
    if "qam" in name:
        return distinct < 3 or np.count_nonzero(H.reshape(-1, H.shape[-1]).any(axis=0)) < 3
    return subcarriers > 1 and distinct < 2


@pytest.mark.parametrize("algorithm", ["nl1p", "anl1p", "amp"])
@examples(20)
@given(data=st.data())
def test_no_more_noiseless_errors_than_quantised_zero_forcing(algorithm, data):
    H, s, name, signal = data.draw(problems(algorithm, 4096, 8))
    assume(not zero_forcing_is_right_by_luck(H, s, name, signal["subcarriers"]))

    def ber(precoder):
        x = onebit.precode(H, s, name, precoder, **signal)
        return onebit.expected_ber(H, s, x, name, 600, signal["subcarriers"], told_scale=True)

    # Beyond that no precoder serves the link, and which one guesses better is luck.
    assume((zero_forcing := ber("zf")) < 0.05)
    assert ber(algorithm) <= zero_forcing


@pytest.mark.parametrize(("algorithm", "name"), [("nl1p", "8psk"), ("amp", "64qam")])
def test_both_limits_at_once(rng, algorithm, name):
    H = gaussian(rng, strategies.MAX_USERS, strategies.MAX_ANTENNAS)
    s = random_symbols(name, 2, strategies.MAX_USERS)
    assert (
        onebit.expected_ber(H, s, onebit.precode(H, s, name, algorithm), name, 600, told_scale=True)
        == 0
    )

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import filter, onebit
from scipy import signal
from support import gaussian, offsets, stream, tag

VALUES = gaussian(np.random.default_rng(0), 301, 2)
SIGNS = (np.sign(VALUES.real) + 1j * np.sign(VALUES.imag)) / 2


@pytest.mark.parametrize("taps", [None, [0.2, 0.5, -0.1, 0.3, 0.1]])
def test_oversampling_holds_then_filters_and_moves_tags(taps):
    def convert(chunk):
        dac = onebit.onebit_dac(2, oversampling=3, filter_taps=taps)
        return stream(VALUES, dac, tags=[tag(100, "note", pmt.PMT_T)], chunk=chunk)

    output, tags = convert(10_000)
    expected = signal.lfilter(taps or [1], 1, np.repeat(SIGNS, 3, axis=0), axis=0)
    np.testing.assert_allclose(output, expected, atol=1e-6)
    assert offsets(tags, "note") == [300]
    assert np.array_equal(convert(7)[0], output)


@pytest.mark.parametrize(("oversampling", "rolloff"), [(2, 0.5), (4, 0.35), (8, 0.8)])
def test_the_reconstruction_filter_makes_root_raised_cosine_pulses(oversampling, rolloff):
    pulse = np.convolve(onebit.reconstruction_filter(oversampling, rolloff), np.ones(oversampling))
    assert np.sum(pulse**2) == pytest.approx(oversampling)
    ideal = filter.firdes.root_raised_cosine(
        oversampling, oversampling, 1, rolloff, 24 * oversampling
    )
    np.testing.assert_allclose(
        abs(np.fft.rfft(pulse, 4096)), abs(np.fft.rfft(ideal, 4096)), atol=0.05 * oversampling
    )


def test_exact_errors_act_on_their_own_antenna():
    errors = {"gain_error_db": [6, 0], "phase_error_deg": [90, 0]}
    errors |= {"iq_gain_db": [0, -6], "iq_phase_deg": [0, 30]}
    output, _ = stream(VALUES, onebit.onebit_dac(2, **errors))
    np.testing.assert_allclose(output[:, 0], SIGNS[:, 0] * 1j * 10**0.3, atol=1e-6)
    quadrature = 1j * 10**-0.3 * np.exp(1j * np.pi / 6)
    np.testing.assert_allclose(
        output[:, 1], SIGNS[:, 1].real + quadrature * SIGNS[:, 1].imag, atol=1e-6
    )


def test_random_errors_have_the_stated_deviations_and_stay_fixed():
    dac = onebit.onebit_dac(4096, gain_error_db=2, phase_error_deg=10, seed=3)
    output, _ = stream(np.full((2, 4096), 1 + 1j, "c8"), dac)
    gains = output[0] * np.sqrt(8192) / (1 + 1j)
    assert np.std(20 * np.log10(abs(gains))) == pytest.approx(2, rel=0.04)
    assert np.std(np.angle(gains, deg=True)) == pytest.approx(10, rel=0.04)
    assert np.array_equal(output[0], output[1])


@pytest.mark.parametrize(
    "keywords",
    [{"oversampling": 0}, {"filter_taps": [1j]}, {"gain_error_db": [1, 2, 3]}, {"iq_gain_db": -1}],
)
def test_bad_arguments_are_named(keywords):
    with pytest.raises(ValueError, match=f"{next(iter(keywords))} must be"):
        onebit.onebit_dac(2, **keywords)

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import onebit
from scipy import signal
from support import (
    gaussian,
    offsets,
    stream,
    tag,
)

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


def test_the_dac_keeps_its_phases_and_refuses_others(rng):
    values = gaussian(rng, 100, 2)
    output, _ = stream(values, onebit.onebit_dac(2, phases=8))
    np.testing.assert_allclose((output * np.sqrt(2)) ** 8, -1, atol=1e-5)
    assert abs(np.angle(output / values)).max() <= np.pi / 8 + 1e-6
    dac = onebit.onebit_dac(2)
    stream(values, onebit.onebit_precoder(2, 2, "qpsk", phases=8), dac)
    assert "needs a DAC with phases=8" in dac.error()


def test_dac_keeps_signs_at_unit_power_and_passes_silence():
    output, _ = stream(np.array([[3 - 0.1j, -2], [0, 0]], "c8"), onebit.onebit_dac(2))
    assert np.array_equal(output, [[0.5 - 0.5j, -0.5 + 0.5j], [0, 0]])


def test_a_finer_dac_passes_one_bit_unchanged_and_says_so_without_its_precoder(capfd):
    signs = np.array([[1 + 1j, -1 + 1j]] * 9, "c8")
    assert np.array_equal(stream(signs, onebit.onebit_dac(2, phases=8))[0], signs / 2)
    assert "".join(capfd.readouterr()).count("its input is one-bit") == 1

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.phy.transmitter.gaussian_signals import GaussianSignals
from support import gaussian
from wideband import band_limited, in_band, judged, rayleigh_taps


def tone(frequency, length=20_000):
    return np.exp(2j * np.pi * frequency * np.arange(length))


def test_aclr_is_that_of_all_antennas_together_against_the_worse_side():
    x = np.column_stack([tone(0.01), tone(-0.03) + 0.01 * tone(0.1), 0.1 * tone(-0.12) + tone(0.4)])
    assert onebit.aclr(x, 0.1) == pytest.approx(10 * np.log10(2 / 0.01), abs=0.01)
    assert onebit.aclr(x[:, 1], 0.1) == pytest.approx(40, abs=0.01)
    assert onebit.aclr(x, 0.1, spacing=0.4) == pytest.approx(3.01, abs=0.01)
    assert onebit.aclr(x.reshape(4, -1, 3), 0.1) == pytest.approx(23.01, abs=0.01)
    assert np.isnan(onebit.aclr(0 * x, 0.1))


def test_far_stronger_noise_elsewhere_does_not_leak_into_the_reading(rng):
    far = gaussian(rng, 30_000, 4)
    far = np.fft.ifft(np.fft.fft(far, axis=0) * ~in_band(30_000, 0.3)[:, None], axis=0)
    x = 0.1 * band_limited(rng, 30_000, 4, 1 / 32) + far
    assert onebit.aclr(x[:20_000], 1 / 32) > 80
    assert onebit.aclr(gaussian(rng, 20_000, 16), 0.25) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("shape", "arguments", "message"),
    [
        ((999, 4), (0.6,), "beyond half the sample rate; oversample"),
        ((999, 4), (0.1, 0.05), "spacing must be a number from 0.1"),
        ((999, 4), (0,), "bandwidth must be a share"),
        ((4, 999), (0.1,), r"T in x of shape \(4, 999\) must be at least 80"),
        ((2, 2, 99, 2), (0.1,), "the shape of x"),
    ],
)
def test_aclr_names_a_bad_argument(shape, arguments, message):
    with pytest.raises(ValueError, match=message):
        onebit.aclr(np.ones(shape), *arguments)


@pytest.mark.parametrize("algorithm", ["fit", "zf"])
@pytest.mark.parametrize(("taps", "bandwidth"), [(16, 0.6), (16, 1), (1, 0.25), (100, 1 / 16)])
def test_evm_agrees_with_a_plain_judge(algorithm, taps, bandwidth, rng):
    H = rayleigh_taps(rng, taps, 4, 32)
    s = band_limited(rng, round(2500 / bandwidth), 4, bandwidth)
    band = {"num_taps": taps, "bandwidth": bandwidth}
    x = onebit.precode(H, s, "waveform", algorithm, **band)
    found = -20 * np.log10(onebit.evm(H, s, x, "waveform", **band))
    assert found == pytest.approx(judged(H, s, x, bandwidth).sdr_db, abs=0.5)


def test_evm_takes_a_delay_for_error(rng):
    H = rayleigh_taps(rng, 4, 2, 16)
    s = band_limited(rng, 2000, 2, 0.6)
    band = {"num_taps": 4, "bandwidth": 0.6}
    x = onebit.precode(H, s, "waveform", **band)
    assert onebit.evm(H, s, np.roll(x, 1, axis=0), "waveform", **band) > 1


def test_test_signals_are_flat_and_steady_however_they_are_cut():
    whole = GaussianSignals(8, 0.25, np.random.default_rng(0)).take(20_000)
    source = GaussianSignals(8, 0.25, np.random.default_rng(0))
    assert np.array_equal(whole, np.concatenate([source.take(n) for n in (1, 0, 7000, 12_999)]))
    assert np.mean(abs(whole.reshape(20, -1)) ** 2, axis=1) == pytest.approx(1, abs=0.1)
    assert onebit.aclr(whole, 0.25) > 60

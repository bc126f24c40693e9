# SPDX-License-Identifier: GPL-3.0-or-later
"""The linear precoders' short cuts give what their definitions do."""

import sys

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.precoders.algebra import regularized_inverse
from support import gaussian, random_symbols, run


@pytest.mark.parametrize("shape", [(4, 16), (4, 4), (6, 4)])
def test_the_inverse_is_the_pseudo_inverse_however_singular_each_channel_is(rng, shape):
    H = gaussian(rng, 5, *shape).astype(complex)
    H[1, 1] = H[1, 0]
    H[2, 1] = H[2, 0] + 1e-5 * H[2, 1]
    H[3, 1] = H[3, 0] + 1e-3 * H[3, 1]
    H[4] = 0
    expected = np.linalg.pinv(H, 1e-6)
    errors = np.linalg.norm(regularized_inverse(H, 0) - expected, axis=(1, 2))
    assert (errors <= 1e-6 * np.linalg.norm(expected, axis=(1, 2))).all()


@pytest.mark.parametrize("taps", [3, 40])
def test_wideband_zero_forcing_delivers_every_used_subcarrier_at_full_power(rng, taps):
    H = gaussian(rng, taps, 5, 64)
    s = random_symbols("qpsk", 512, 5)
    s[100:300] = 0
    s[400:, 2] = 0
    x = onebit.precode(H, s, "qpsk", "zf-unquantized", subcarriers=512)
    spectrum = np.fft.fft(x, axis=0, norm="ortho")
    received = np.einsum("fkn,fn->fk", np.fft.fft(H, 512, axis=0), spectrum)
    gain = np.vdot(s, received).real / np.vdot(s, s).real
    np.testing.assert_allclose(received / gain, s, atol=1e-4)
    assert np.mean(abs(x) ** 2) == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize("taps", [2, 3, 48])
def test_a_subcarrier_in_a_null_costs_the_others_nothing(rng, taps):
    H = np.repeat(gaussian(rng, 1, 2, 16), taps, axis=0)
    s = random_symbols("qpsk", 96, 2)
    x = onebit.precode(H, s, "qpsk", "zf-unquantized", subcarriers=96)
    powers = np.mean(abs(np.fft.fft(x, axis=0, norm="ortho")) ** 2, axis=1)
    assert powers[96 // taps] < 1e-9
    assert powers[0] > 1e-4


@pytest.mark.parametrize("algorithm", ["mrt", "zf", "wf"])
def test_a_long_waveform_gets_the_signs_of_one_product(rng, algorithm):
    H = gaussian(rng, 4, 100)
    H[2] = 0
    s = gaussian(rng, 2000, 4)
    matrix = H.conj() if algorithm == "mrt" else np.linalg.pinv(H).T
    expected = (s @ matrix).astype("c8").view("f4")
    x = onebit.precode(H, s, "waveform", algorithm, snr_db=200).view("f4")
    assert (x * expected > -1e-6).all()


def test_the_wiener_filter_becomes_the_matched_filter_in_the_strongest_noise(rng):
    H = gaussian(rng, 3, 20)
    s = 1e-15 * gaussian(rng, 50, 3)
    matched = onebit.precode(H, s, "waveform", "mrt")
    assert np.array_equal(onebit.precode(H, s, "waveform", "wf", snr_db=-600), matched)


@pytest.mark.parametrize("algorithm", ["zf", "zf-unquantized"])
def test_a_long_waveform_takes_little_more_memory_than_its_output(algorithm):
    program = f"""
import numpy as np
from gnuradio import onebit

def peak():
    return 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])

H = np.exp(1j * np.outer(np.arange(4), np.arange(128)))
s = np.ones((100_000, 4), "c8")
onebit.precode(H, s[:10], "waveform", {algorithm!r})
before = peak()
x = onebit.precode(H, s, "waveform", {algorithm!r})
print((peak() - before) / x.nbytes)
"""
    assert 0.8 < float(run(sys.executable, "-c", program, cold=True).stdout) < 1.3

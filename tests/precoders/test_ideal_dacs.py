# SPDX-License-Identifier: GPL-3.0-or-later
"""Precoders with `quantized = False` all send one power."""

import numpy as np
import pytest
from gnuradio import onebit
from support import gaussian, random_symbols, small_sweep, stream, tag


class Textbook(onebit.Precoder):
    quantized = False
    modes = ("qam", "ofdm")

    def __init__(self, gain=1.0):
        self.gain = gain

    def solve(self, problem):
        if problem.channel.ndim == 2:
            return self.gain * problem.symbols @ np.linalg.pinv(problem.channel).T
        inverses = np.linalg.pinv(np.fft.fft(problem.channel, len(problem.symbols), axis=0))
        return self.gain * np.fft.ifft((inverses @ problem.symbols[..., None])[..., 0], axis=0)


class ByItsOwnNorm(Textbook):
    def solve(self, problem):
        x = super().solve(problem)
        return x / np.linalg.norm(x)


@pytest.mark.parametrize("precoder", [Textbook(), Textbook(1e6), ByItsOwnNorm()])
@pytest.mark.parametrize("name", ["bpsk", "8psk", "waveform"])
def test_textbook_zero_forcing_is_the_built_in_one(name, precoder, rng):
    H = gaussian(rng, 3, 5, 6)
    s = 3 * gaussian(rng, 3, 40, 5) if name == "waveform" else random_symbols(name, 3, 40, 5)
    expected = onebit.precode(H, s, name, "zf-unquantized")
    np.testing.assert_allclose(onebit.precode(H, s, name, precoder), expected, atol=1e-4)


@pytest.mark.parametrize(("name", "subcarriers"), [("16qam", 0), ("qpsk", 16)])
def test_a_block_has_the_power_of_one_bit_dacs(name, subcarriers, rng):
    H = gaussian(rng, 3, *[2] * (subcarriers > 0), 4, 16)
    s = random_symbols(name, 3, 16, 4)
    x = onebit.precode(H, s, name, Textbook(100), subcarriers=subcarriers)
    np.testing.assert_allclose(np.mean(abs(x) ** 2, axis=(1, 2)), 2, rtol=1e-5)


@pytest.mark.parametrize("level", [0.01, 10])
def test_a_waveforms_level_does_not_change_the_power(level, rng):
    H = gaussian(rng, 4, 32)
    s = level * gaussian(rng, 4000, 4)
    x = onebit.precode(H, s, "waveform", "zf-unquantized")
    assert np.mean(abs(x) ** 2) == pytest.approx(2, rel=0.03)


def test_the_gain_does_not_depend_on_how_a_stream_is_cut(rng):
    H = gaussian(rng, 3, 4)
    s = random_symbols("8psk", 50, 3)
    block = onebit.onebit_precoder(3, 4, "8psk", Textbook())
    x, _ = stream(s, block, tags=[tag(0, "csi", H)], chunk=3)
    np.testing.assert_allclose(x, onebit.precode(H, s, "8psk", "zf-unquantized"), atol=1e-4)


def test_a_sweep_ranks_them_alike():
    result = small_sweep({"weak": Textbook(), "strong": Textbook(100), "ideal": "zf-unquantized"})
    ideal = result.curve("ideal", "expected_ber")
    for label in ("weak", "strong"):
        np.testing.assert_allclose(result.curve(label, "expected_ber"), ideal, rtol=1e-3)

# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM through so many taps that the solvers go by subcarrier."""

import sys

import numpy as np
import pytest
from gnuradio import onebit
from support import gaussian, is_one_bit, random_symbols, run


def received(taps, x):
    responses = np.fft.fft(taps, len(x), axis=0)
    spectrum = np.fft.fft(x, axis=0, norm="ortho") / np.sqrt(2 * x.shape[1])
    return np.einsum("fkn,fn->fk", responses, spectrum)


@pytest.mark.parametrize("algorithm", ["amp", "nl1p", "anl1p"])
@pytest.mark.parametrize(
    ("users", "antennas", "subcarriers", "num_taps"),
    [(1, 5, 45, 45), (3, 21, 64, 30), (5, 35, 67, 67), (17, 70, 12, 12)],
)
def test_every_used_subcarrier_is_served(
    algorithm, users, antennas, subcarriers, num_taps, instruction_set, rng
):
    taps = gaussian(rng, num_taps, users, antennas) / np.sqrt(num_taps)
    s = random_symbols("qpsk", subcarriers, users)
    s[subcarriers // 4 : 3 * subcarriers // 4] = 0
    x = onebit.precode(taps, s, "qpsk", algorithm, subcarriers=subcarriers)
    used = s.any(axis=1)
    aligned = (received(taps, x) * s.conj())[used]
    margins = (aligned.real - abs(aligned.imag)).min(axis=1) / np.sqrt(2)
    assert is_one_bit(x)
    assert margins.min() > 0.3
    found = onebit.safety_margin(taps, s, x, "qpsk", subcarriers)
    np.testing.assert_allclose(found[used], margins, atol=1e-4)


@pytest.mark.parametrize("modulation", ["8psk", "16qam"])
@pytest.mark.parametrize(("algorithm", "symbols"), [("amp", 20), ("nl1p", 4)])
def test_taps_of_zeros_change_the_way_and_not_the_result(algorithm, symbols, modulation, rng):
    # Up to 8 taps, amp plans from the same sample of subcarriers.
    short = gaussian(rng, symbols, 4, 12, 96) / 2
    long = np.concatenate([short, np.zeros_like(short)], axis=1)
    s = random_symbols(modulation, symbols, 128, 12)
    s[:, 40:88] = 0

    def ber(taps):
        x = onebit.precode(taps, s, modulation, algorithm, subcarriers=128)
        return onebit.expected_ber(short, s, x, modulation, 6, 128)

    assert ber(long) == pytest.approx(ber(short), rel=0.04)


@pytest.mark.parametrize("algorithm", ["amp", "anl1p"])
def test_a_symbol_does_not_depend_on_its_batch_or_the_threads(algorithm, rng):
    taps = gaussian(rng, 16, 4, 19)
    s = random_symbols("16qam", 4, 40, 4)
    s[0, 8:32] = 0
    s[2, :20] = 0
    s[1, :, :2] = 0  # Two users go by taps, and four by subcarrier.
    together = onebit.precode(taps, s.reshape(-1, 4), "16qam", algorithm, 1, subcarriers=40)
    threaded = onebit.precode(taps, s.reshape(-1, 4), "16qam", algorithm, 3, subcarriers=40)
    alone = [onebit.precode(taps, each, "16qam", algorithm, subcarriers=40) for each in s]
    assert np.array_equal(together, threaded)
    assert np.array_equal(together, np.concatenate(alone))


@pytest.mark.parametrize(
    "precoder", ["'amp', effort='low'", "'nl1p', max_iterations=2, max_stages=1"]
)
def test_a_tap_for_each_of_4096_subcarriers_fits_in_memory(precoder):
    """So short a run of nl1p fails, and takes all three of its attempts."""
    program = f"""
import numpy as np
from gnuradio import onebit
rng = np.random.default_rng(0)
H = rng.standard_normal((4096, 16, 256), np.float32).view(np.complex64)
s = onebit.get_modulation("16qam").map(rng.integers(16, size=(4096, 16)))
s[1200:-1200] = 0
x = onebit.precode(H, s, "16qam", {precoder}, subcarriers=4096)
print(onebit.expected_ber(H, s, x, "16qam", 0, 4096))
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    ber, kilobytes = map(float, run(sys.executable, "-c", program, cold=True).stdout.split())
    assert ber < 1e-4
    assert kilobytes < 750_000

# SPDX-License-Identifier: GPL-3.0-or-later
"""Any resource grid on OFDM, on arrays and in the block."""

import numpy as np
import pytest
from gnuradio import onebit
from support import is_one_bit, offsets, random_symbols, stream, tag
from wideband import rayleigh_taps, zero_forcing_gain

pytestmark = pytest.mark.filterwarnings("error")

N = 256
USED = np.r_[-76:0, 1:77]
H = rayleigh_taps(np.random.default_rng(3), 12, 4, 64)


def slot():
    """Boosted reference symbols on a comb, a modulation for each user, and a half-empty symbol."""
    grid = np.zeros((8, N, 4), "c8")
    for user, name in enumerate(["qpsk", "8psk", "16qam", "64qam"]):
        grid[:, USED, user] = random_symbols(name, 8, len(USED), seed=user)
    grid[2] = 0
    grid[2, USED[::2]] = np.sqrt(2) * random_symbols("qpsk", len(USED) // 2, 4, seed=9)
    grid[5, USED[:90]] = 0
    return grid


def received(x):
    spectra = np.fft.fft(x.reshape(-1, N, 64), axis=1, norm="ortho")
    return np.einsum("fkn,tfn->tfk", np.fft.fft(H, N, axis=0), spectra) / np.sqrt(128)


def gains_by_symbol(grid, x):
    return (received(x) * grid.conj()).real.sum((1, 2)) / (abs(grid) ** 2).sum((1, 2))


@pytest.mark.parametrize(("algorithm", "backoff_db"), [(None, 5.5), ("zf-unquantized", 0)])
def test_all_symbols_have_one_gain(algorithm, backoff_db):
    grid = slot()
    x = onebit.precode(H, grid.reshape(-1, 4), "waveform", algorithm, subcarriers=N, signal_power=1)
    share = len(USED) / N
    expected = zero_forcing_gain(H, share) / np.sqrt(share) * 10 ** (-backoff_db / 20)
    assert gains_by_symbol(grid, x) == pytest.approx(expected, rel=0.01)


def test_fit_is_far_cleaner_than_zero_forcing_and_evm_tells(instruction_set):
    grid = slot()
    s = grid.reshape(-1, 4)
    found = {}
    for name in ("fit", "zf"):
        x = onebit.precode(H, s, "waveform", name, subcarriers=N)
        assert is_one_bit(x)
        y = received(x)
        gains = (y * grid.conj()).real.sum((0, 1)) / (abs(grid) ** 2).sum((0, 1))
        errors = (y / gains - grid)[grid.any(axis=2)]
        found[name] = np.sqrt(np.sum(abs(errors) ** 2) / np.sum(abs(grid) ** 2))
        assert onebit.evm(H, s, x, "waveform", N) == pytest.approx(found[name], rel=1e-3)
    assert found == pytest.approx({"fit": 0.02, "zf": 0.19}, rel=0.25)


def test_guards_are_free_and_a_pause_is_quiet():
    grid = slot()
    grid[7] = 0
    y = received(onebit.precode(H, grid.reshape(-1, 4), "waveform", subcarriers=N))
    powers = np.mean(abs(y) ** 2, axis=2)
    assert powers[0, 90:160].mean() > 0.5
    assert powers[5, USED[10:80]].mean() > 0.2
    assert powers[7, USED].mean() < 0.01


def test_threads_and_other_symbols_change_nothing_at_a_stated_level():
    s = slot().reshape(-1, 4)
    x = onebit.precode(H, s, "waveform", num_threads=1, subcarriers=N, signal_power=1)
    rest = onebit.precode(H, s[2 * N :], "waveform", num_threads=3, subcarriers=N, signal_power=1)
    assert np.array_equal(x[2 * N :], rest)


@pytest.mark.parametrize("name", ["qpsk", "64qam"])
def test_fit_takes_a_constellation_too(name):
    s = np.zeros((2, N, 4), "c8")
    s[:, USED] = random_symbols(name, 2, len(USED), 4)
    x = onebit.precode(H, s.reshape(-1, 4), name, "fit", subcarriers=N)
    assert onebit.safety_margin(H, s.reshape(-1, 4), x, name, N).min() > 0
    gain = zero_forcing_gain(H, 0.6) / np.sqrt(len(USED) / N)
    assert gains_by_symbol(s, x) / gain == pytest.approx({"qpsk": 0.77, "64qam": 0.55}[name], 0.04)


@pytest.mark.parametrize("algorithm", ["fit", "zf-unquantized"])
@pytest.mark.parametrize("first", [0, 2], ids=["data first", "reference symbols first"])
def test_the_block_keeps_its_gain_until_the_level_jumps(algorithm, first):
    grid = np.concatenate([slot()[first:], slot(), 10 * slot(), 0.1 * slot()])
    block = onebit.ofdm_precoder(4, 64, "waveform", N, 12, used=USED, algorithm=algorithm)
    x, tags = stream(grid[:, USED].reshape(-1, 4), block, tags=[tag(0, "csi", H)])
    starts = [0, 16 - first, 24 - first]
    assert offsets(tags, "signal_gain") == [start * (N + 11) for start in starts]
    gains = gains_by_symbol(grid, x.reshape(-1, N + 11, 64)[:, 11:])
    for part in np.split(gains, starts[1:]):
        assert part == pytest.approx(part[0], rel=0.01)
    assert gains[-9] * 100 == pytest.approx(gains[-1], rel=0.1)


def test_too_large_a_grid_is_refused_at_once():
    with pytest.raises(ValueError, match="at most 33,554,432 for fit"):
        onebit.ofdm_precoder(64, 256, "waveform", 4096, 1)

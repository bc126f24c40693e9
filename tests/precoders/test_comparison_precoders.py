# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import sys

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.precoders.algebra import constraint_matrix
from gnuradio.onebit.precoders.relaxation import _relax
from support import NAMES, command_json, is_one_bit, mean_margin, rayleigh, run, stream, tag

# Mean margins at (16, 128, 8) and 15 dB, to two decimals, and the vectors to try here.
REFERENCE = {
    "zf-unquantized": (1.43, 500),
    "mrt": (-0.82, 2000),
    "zf": (-0.10, 2000),
    "wf": (-0.10, 2000),
    "c1po": (0.57, 1000),
    "c2po": (0.57, 1000),
    "squid": (0.69, 500),
    "magiq": (0.78, 500),
    "ide2": (0.78, 500),
    "msm": (0.69, 120),
    "opsu": (0.83, 120),
    "gmsm": (0.86, 120),
    "gemm": (0.87, 60),
    "pbb": (0.94, 4),
}
pytestmark = pytest.mark.filterwarnings("ignore:pbb stops")


@pytest.mark.parametrize("algorithm", REFERENCE)
def test_mean_margins_match_the_reference(algorithm):
    reference, vectors = REFERENCE[algorithm]
    H, s = rayleigh(16, 128, 8, channels=vectors // 2, vectors=2, seed=7)
    x = onebit.precode(H, s, "8psk", algorithm, snr_db=15)
    margins = onebit.safety_margin(H, s, x, "8psk")
    # Three standard errors of this sample and of the reference's 1000, and its rounding.
    tolerance = 3 * margins.std() * np.sqrt(2 / vectors + 1 / 1000) + 0.005
    assert margins.mean() == pytest.approx(reference, abs=tolerance)
    assert is_one_bit(x) == (algorithm != "zf-unquantized")


def test_squids_noise_floor_keeps_it_from_diverging_at_a_high_snr():
    H, s = rayleigh(16, 128, 8, channels=20, vectors=5)
    floored, bare = (
        mean_margin(H, s, "8psk", "squid", snr_db=40, **options)
        for options in ({}, {"noise_floor": 0})
    )
    assert floored == pytest.approx(REFERENCE["squid"][0], abs=0.05)
    assert bare < floored / 2


@pytest.mark.parametrize("algorithm", onebit.algorithms())
def test_the_block_matches_precode_at_any_channel_scale(algorithm):
    (H,), (s,) = rayleigh(3, 12, 8, vectors=6)
    expected = onebit.precode(H, s, "8psk", algorithm, snr_db=10)
    scale = 2.0**-20
    block = onebit.onebit_precoder(3, 12, "8psk", algorithm, snr_db=10 - 20 * np.log10(scale))
    x, _ = stream(s, block, tags=[tag(0, "csi", H * scale)], chunk=4)
    np.testing.assert_allclose(x, expected, atol=1e-5)


def test_c1po_is_the_published_iteration():
    (H,), (s,) = rayleigh(8, 64, 4, vectors=20)
    H = H / np.sqrt(np.mean(abs(H.astype(complex)) ** 2))
    for symbols, x in zip(s, onebit.precode(H, s, "qpsk", "c1po"), strict=True):
        B = H - np.outer(symbols, symbols.conj() @ H) / 8
        shrink = B.conj().T @ np.linalg.solve(B @ B.conj().T + 16 * np.eye(8), B)
        v = H.conj().T @ symbols
        for _ in range(24):
            v = np.clip((1.25 * (v - shrink @ v)).view(float), -1, 1).view(complex)
        assert np.array_equal(x, np.sign(v.real) + 1j * np.sign(v.imag))


@pytest.mark.parametrize("order", [2, 8])
def test_pbb_finds_the_best_signs_of_the_fractional_entries(order):
    H, s = rayleigh(4, 16, order, channels=10)
    x = onebit.precode(H, s, NAMES[order], "pbb")
    for channel, symbols, margin in zip(
        H, s[:, 0], onebit.safety_margin(H, s, x, NAMES[order])[:, 0], strict=True
    ):
        A = constraint_matrix(channel.astype(complex), symbols, order)
        relaxed = _relax(A)
        free = abs(relaxed) < 1 - 1e-6
        trials = np.tile(np.sign(relaxed), (2 ** free.sum(), 1))
        trials[:, free] = list(itertools.product([-1, 1], repeat=free.sum()))
        assert margin == pytest.approx(-(trials @ A.T).max(axis=1).min(), abs=1e-3)


def test_unquantized_zero_forcing_has_unit_power_and_no_interference():
    (H,), (s,) = rayleigh(4, 16, 8, vectors=4000)
    x = onebit.precode(H, s, "8psk", "zf-unquantized")
    assert np.mean(abs(x) ** 2) == pytest.approx(2, rel=0.02)
    gains = x @ H.T / s
    np.testing.assert_allclose(gains, gains[0, 0].real, rtol=1e-4)


@pytest.mark.parametrize("quantize", [True, False])
def test_unquantized_output_is_never_quantised_silently(quantize):
    (H,), (s,) = rayleigh(4, 8, 8, vectors=20)
    dac = onebit.onebit_dac(8, quantize=quantize)
    precoder = onebit.onebit_precoder(4, 8, "8psk", "zf-unquantized")
    sent, _ = stream(s, precoder, dac, tags=[tag(0, "csi", H)])
    if quantize:
        assert len(sent) == 0
        assert "quantize=False" in dac.error()
    else:
        assert np.array_equal(sent * 4, onebit.precode(H, s, "8psk", "zf-unquantized"))


def test_unquantized_output_is_not_polished_and_the_link_gives_it_an_ideal_dac():
    with pytest.raises(ValueError, match="polish must be off"):
        onebit.precode([[1]], [1], "bpsk", "zf-unquantized", polish=True)
    assert command_json("link --algorithm zf-unquantized --vectors 200")["bit_errors"] == 0


@pytest.mark.parametrize("name", ["mrt", "zf", "wf", "squid", "c1po", "c2po", "ide2"])
def test_the_signs_are_those_of_the_authors_own_programs(name, channels_dir):
    theirs = np.load(channels_dir / "authors_signs.npz")
    x = onebit.precode(theirs["H"], theirs["s"], "8psk", name, snr_db=float(theirs["snr"]))
    assert np.array_equal(x, theirs["ide2_product_start" if name == "ide2" else name])


def test_no_solver_imports_scipy_while_a_sweep_times_it():
    program = (
        "import sys; from gnuradio import onebit\n"
        "before = set(sys.modules)\n"
        f"for name in {list(REFERENCE)}: onebit.precode([[1, 1j]], [1], 'qpsk', name, snr_db=10)\n"
        "print([name for name in set(sys.modules) - before if name.startswith('scipy')])"
    )
    assert run(sys.executable, "-c", program).stdout.strip() == "[]"

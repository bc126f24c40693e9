# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from support import gaussian, is_one_bit


@pytest.mark.parametrize(
    ("bitorder", "octets"), [("little", [0b00111001, 0b01]), ("big", [0b10011100, 0b10000000])]
)
def test_the_bits_are_i_then_q_of_each_antenna(bitorder, octets):
    packed = onebit.pack_signs([1 - 1j, -1 + 1j, 0.1 + 3j, 0, 1 - 1j], bitorder)
    assert (packed.dtype, packed.tolist()) == (np.uint8, octets)
    for given in (packed, octets, bytes(octets)):
        signs = onebit.unpack_signs(given, 5, bitorder)
        assert signs.tolist() == [1 - 1j, -1 + 1j, 1 + 1j, -1 - 1j, 1 - 1j]


@pytest.mark.parametrize("shape", [(1,), (0, 7), (3, 4), (2, 3, 4095)])
def test_any_shape_and_layout_comes_back(rng, shape):
    x = np.asfortranarray(gaussian(rng, *shape))
    packed = onebit.pack_signs(x)
    assert packed.shape == (*shape[:-1], -(-shape[-1] // 4))
    signs = onebit.unpack_signs(np.asfortranarray(packed), shape[-1])
    assert is_one_bit(signs)
    assert np.array_equal(signs, np.sign(x.real) + 1j * np.sign(x.imag))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: onebit.pack_signs([1j], "msb"), "bitorder must be one of little, big"),
        (lambda: onebit.pack_signs([np.nan]), "finite"),
        (lambda: onebit.pack_signs(1j), r"shape of x must be \(\.\.\., Nt\)"),
        (lambda: onebit.unpack_signs([1, 2, 3], 8), r"\(\.\.\., 2\) for 8 antennas, not \(3,\)"),
        (lambda: onebit.unpack_signs([256], 4), "integers from 0 to 255"),
        (lambda: onebit.unpack_signs([-1], 4), "integers from 0 to 255"),
        (lambda: onebit.unpack_signs([1 + 1j], 4), "integers from 0 to 255"),
    ],
)
def test_mistakes_are_refused(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()

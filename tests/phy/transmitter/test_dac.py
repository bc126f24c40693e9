# SPDX-License-Identifier: GPL-3.0-or-later
import pickle

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.phy.transmitter.dac import IDEAL, ONE_BIT, dac_with
from support import gaussian


@pytest.mark.parametrize("phases", [4, 8, 16, 32, 64])
@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_a_dac_rounds_to_the_nearest_of_its_levels(rng, phases, dtype):
    dac = dac_with(phases)
    levels = np.array(dac.levels)
    angles = (2 * np.arange(phases) + 1) * np.pi / phases
    assert levels == pytest.approx(2**0.5 * np.exp(1j * angles))
    assert np.mean(abs(levels) ** 2) == pytest.approx(dac.power)
    values = gaussian(rng, 50, 20).astype(dtype).T
    nearest = levels[abs(values[..., None] - levels).argmin(axis=-1)]
    assert np.array_equal(dac.round(values), nearest)


def test_one_bit_keeps_the_sign_of_the_tiniest_value_and_takes_zero_as_positive():
    rounded = ONE_BIT.round(np.array([-1e-300, 0, -0.0, 1e-300]))
    assert rounded.tolist() == [-1 + 1j, 1 + 1j, 1 + 1j, 1 + 1j]


def test_an_ideal_dac_has_no_levels_and_changes_nothing(rng):
    values = gaussian(rng, 9).astype("c8")
    assert IDEAL.levels == []
    assert np.array_equal(IDEAL.round(values), values)


def test_dacs_are_values():
    dacs = [IDEAL, ONE_BIT, dac_with(8)]
    assert repr(dacs) == "[Dac(0), Dac(4), Dac(8)]"
    assert pickle.loads(pickle.dumps(dacs)) == dacs
    assert len({*dacs, dac_with(4), dac_with(8.0)}) == 3


def test_a_precoder_of_ones_own_is_given_the_dac(rng):
    class Last(onebit.Precoder):
        modes = ("phases",)

        def solve(self, problem):
            return np.full((1, 3), problem.dac.levels[-1])

    sent = onebit.precode(gaussian(rng, 2, 3), [1, 1], "qpsk", Last(), phases=16)
    assert sent == pytest.approx([2**0.5 * np.exp(-1j * np.pi / 16)] * 3)

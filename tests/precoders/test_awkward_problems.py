# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded properties that hold for any input."""

import numpy as np
import pytest
from gnuradio import onebit
from support import NAMES, gaussian, is_one_bit

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:pbb stops")


def awkward_problem(seed):
    rng = np.random.default_rng(seed)
    users, antennas = (1, 1) if seed == 0 else rng.integers(1, [7, 20])
    if seed % 5 == 1:
        antennas = min(antennas, users)
        users = users + 2
    name = NAMES[rng.choice(list(NAMES))]
    H = gaussian(rng, users, antennas) * 10 ** rng.uniform(-3 * (seed % 3 == 2), 0, (users, 1))
    s = onebit.get_modulation(name).map(rng.integers(64, size=(3, users)))
    if seed % 4 == 1:
        H[:] = H[0]
    if seed % 2 == 1:
        H[:, rng.random(antennas) < 0.3] = 0
        H[rng.random(users) < 0.2] = 0
        s[rng.random(s.shape) < 0.2] = 0
    return H.astype(np.complex64), s, name


@pytest.mark.parametrize(
    "algorithm", [name for name in onebit.algorithms() if "unquantized" not in name]
)
def test_any_problem_gets_one_bit_whatever_its_scale_and_layout(algorithm):
    for seed in range(12 if algorithm in ("gemm", "pbb", "exhaustive") else 40):
        H, s, name = awkward_problem(seed)
        H = H[:, :12] if algorithm == "exhaustive" else H
        x = onebit.precode(H, s, name, algorithm, snr_db=20)
        assert is_one_bit(x), seed
        # Powers of two, about 1e-20 and 1e20, so that the scaled values are exact.
        for power in (-67, 67):
            scaled = np.asfortranarray(np.repeat(H * 2.0**power, 2, axis=1))[:, ::2]
            snr_db = 20 - 20 * np.log10(2.0**power)
            again = onebit.precode(scaled, s[::-1], name, algorithm, snr_db=snr_db)[::-1]
            assert np.array_equal(again, x), (seed, power)


@pytest.mark.parametrize("scale", [1e-20, 1e-7, 1e9, 1e20])
def test_margins_follow_the_channels_scale(scale):
    for seed in range(40):
        H, s, name = awkward_problem(seed)
        x = onebit.precode(H * scale, s, name, "amp")
        margins = onebit.safety_margin(H, s, x, name)
        np.testing.assert_allclose(
            onebit.safety_margin(H * scale, s, x, name) / scale, margins, atol=1e-4
        )


@pytest.mark.parametrize("algorithm", ["nl1p", "anl1p", "zf", "zf-unquantized"])
def test_the_extensions_take_any_problem(algorithm):
    for seed in range(40):
        H, s, name = awkward_problem(seed)
        qam = onebit.get_modulation("64qam").map(np.arange(s.size).reshape(s.shape) * 7) * (s != 0)
        # The second tap cancels the first on subcarrier 0.
        cases = [
            (H, qam, "64qam", {}),
            (H, s, name, {"phases": 32}),
            ([H, -H], s, name, {"subcarriers": 3}),
        ]
        for *problem, options in cases:
            x = onebit.precode(*problem, algorithm, **options)
            if algorithm != "zf-unquantized":
                np.testing.assert_allclose(abs(x) ** 2, 2, rtol=1e-5)
            margins = onebit.safety_margin(
                *problem[:2], x, problem[2], options.get("subcarriers", 0)
            )
            assert not np.isnan(margins).any()


@pytest.mark.parametrize("algorithm", ["nl1p", "amp"])
def test_identical_users_with_equal_symbols_are_all_served(algorithm):
    H = np.tile(gaussian(np.random.default_rng(0), 1, 64), (12, 1))
    s = np.exp(2j * np.pi * np.arange(8) / 8)[:, None] * np.ones(12)
    assert onebit.safety_margin(H, s, onebit.precode(H, s, "8psk", algorithm), "8psk").min() > 2

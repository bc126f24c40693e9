# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.onebit.sweeps.plot import styles, title
from support import small_sweep as sweep

SETTINGS = {
    "modulation": "qpsk",
    "snr_db": [7.5],
    "num_users": [4],
    "num_antennas": [16],
    "csi_error": [0],
    "algorithms": {"amp": {}},
}


@pytest.mark.parametrize(
    ("axis", "more", "expected"),
    [
        ("snr_db", {}, "QPSK, 4 users, 16 antennas"),
        ("num_users", {"csi_error": [0.1]}, "QPSK, 16 antennas, 7.5 dB, CSI error 0.1"),
        ("csi_error", {"subcarriers": 8, "num_taps": 2}, "7.5 dB, 8 subcarriers, 2 taps"),
        ("snr_db", {"subcarriers": 8, "num_taps": 2, "used": [1, 2]}, "2 of 8 subcarriers, 2 taps"),
        ("snr_db", {"algorithms": {"a": {"phases": 8}, "b": {"phases": 8}}}, "antennas, 8 phases"),
        ("snr_db", {"algorithms": {"a": {"phases": 8}, "b": {}}}, "16 antennas"),
    ],
)
def test_a_title_names_what_all_curves_share(axis, more, expected):
    assert title(axis, SETTINGS | more).endswith(expected)


def test_a_precoder_keeps_its_style_and_no_two_share_one():
    labels = ["zf", "nl1p", *(f"mine {number}" for number in range(20))]
    found = styles(labels)
    assert found["zf"] == styles(["zf"])["zf"]
    assert len({(style["color"], style["marker"]) for style in found.values()}) == len(labels)


def test_each_curve_has_its_own_rows_in_order_with_their_intervals():
    result = sweep(["zf", "mrt"], snr_db=[6, 0, 3])
    axes = result.figure().axes[0]
    rate_axes = result.figure("information_rate").axes[0]
    for place, name in enumerate(["zf", "mrt"]):
        ber, low, high, rate = (
            result.curve(name, column)[[1, 2, 0]]
            for column in ("ber", "ber_low", "ber_high", "information_rate")
        )
        assert np.array_equal(axes.lines[2 * place + 1].get_data(), [[0, 3, 6], ber])
        bars = np.array(axes.collections[place].get_segments())
        assert np.array_equal(bars[..., 1].T, [low, high])
        assert np.array_equal(rate_axes.lines[place].get_data(), [[0, 3, 6], rate])
    assert axes.get_ylim() == pytest.approx((min(row["ber"] for row in result.rows) / 2, 1))
    assert rate_axes.get_ylim() == pytest.approx((0, 3.09))


def test_the_axis_ends_at_1e_8():
    result = sweep("amp", snr_db=[0, 40])
    assert result.figure().axes[0].get_ylim() == (1e-8, 1)

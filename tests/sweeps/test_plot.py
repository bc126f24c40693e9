# SPDX-License-Identifier: GPL-3.0-or-later
import re

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.sweeps.plot import title_parts
from gnuradio.onebit.sweeps.styles import styles
from matplotlib import colors, rcParams
from support import small_sweep as sweep

EIGHT = {"kind": "zf", "phases": 8}
IDEAL = {"kind": "zf-unquantized"}
SETTINGS = {
    "modulation": "qpsk",
    "snr_db": [7.5],
    "num_users": [4],
    "num_antennas": [16],
    "csi_error": [0],
    "algorithms": {"amp": {"kind": "amp"}},
}


@pytest.mark.parametrize(
    ("axis", "more", "expected"),
    [
        ("snr_db", {}, "QPSK, 4 users, 16 antennas"),
        ("num_users", {"csi_error": [0.1]}, "QPSK, 16 antennas, 7.5 dB, CSI error 0.1"),
        ("csi_error", {"subcarriers": 8, "num_taps": 2}, "7.5 dB, 8 subcarriers, 2 taps"),
        ("snr_db", {"subcarriers": 8, "num_taps": 2, "used": [1, 2]}, "2 of 8 subcarriers, 2 taps"),
        ("snr_db", {"algorithms": {"a": EIGHT, "b": EIGHT, "c": IDEAL}}, "antennas, 8 phases"),
        ("coherence", {"algorithms": {"a": {"kind": "fit", "bits": 2}}}, "7.5 dB, 2-bit"),
        ("snr_db", {"algorithms": {"a": EIGHT, "b": {"kind": "zf"}}}, "16 antennas"),
    ],
)
def test_a_title_names_what_all_curves_share(axis, more, expected):
    assert ", ".join(title_parts(SETTINGS | more | {"varied": {axis: []}})).endswith(expected)


def looks(figure):
    """The legend's entries, each with its colour, marker and dash."""
    lines = [line for line in figure.axes[0].lines if not line.get_label().startswith("_")]
    return {
        line.get_label(): (line.get_color(), line.get_marker(), line._unscaled_dash_pattern)
        for line in lines
    }


def test_no_two_curves_share_a_marker_or_a_dash_and_all_are_dark_enough_for_grey():
    found = styles([*onebit.algorithms(), "zf", "zf", *["Mine"] * 20])
    for part in ("marker", "linestyle"):
        assert len({style[part] for style in found}) == len(found)
    assert max(np.dot(colors.to_rgb(style["color"]), [0.3, 0.59, 0.11]) for style in found) < 0.5


def test_a_precoder_keeps_its_style_under_another_name_and_beside_others():
    plain = looks(sweep(["zf", "amp"]).figure("evm"))
    renamed = looks(sweep({"nl1p": "amp", "other": "mrt", "ZF": "zf"}).figure("evm"))
    assert (renamed["ZF"], renamed["nl1p"]) == (plain["zf"], plain["amp"])


def test_a_family_keeps_its_precoders_colour_and_can_be_the_axis():
    result = sweep(["fit", "zf-unquantized"], bits=[1, 2, 3])
    drawn = looks(result.figure("sum_rate"))
    assert list(drawn) == ["fit, 1-bit", "fit, 2-bit", "fit, 3-bit", "zf-unquantized"]
    assert [len(set(map(str, part))) for part in zip(*drawn.values(), strict=True)] == [2, 4, 4]
    assert list(looks(result.figure("evm", "bits")))[:2] == ["fit, 5 dB", "fit, 15 dB"]
    axes = result.figure("sum_rate", snr_db=5).axes[0]
    assert axes.get_title().startswith("8PSK, 5 dB, ")
    for line, name in zip(axes.lines, result.settings["algorithms"], strict=True):
        assert np.array_equal(
            line.get_data(), [[1, 2, 3], result.curve(name, "sum_rate", snr_db=5)]
        )


@pytest.mark.parametrize("modulation", ["16qam", "waveform"])
def test_every_column_of_numbers_can_be_plotted(modulation):
    result = sweep("zf", modulation=modulation)
    result.rows[0]["mine"] = 3
    for column, value in result.rows[0].items():
        if isinstance(value, str | None):
            with pytest.raises(ValueError, match="column must be one of .*sum_rate"):
                result.figure(column)
        else:
            assert result.figure(column).axes[0].lines[-1].get_label().startswith("zf")
    assert list(looks(result.figure("seconds_per_vector"))) == ["zf (Python)"]


@pytest.mark.parametrize("labels", [["ZF"] * 5, ["x" * 19] * 4, ["A rather long name " * 6] * 2])
def test_a_figure_fits_one_column_and_has_no_type_3_fonts(labels, tmp_path):
    result = sweep({f"{label} {n}": "zf" for n, label in enumerate(labels)}, csi_error=0.1)
    figure = result.figure()
    for ending in ("pdf", "eps"):
        figure.savefig(tmp_path / f"own.{ending}")
    assert set(re.findall(rb"/Subtype /(Type\d)", (tmp_path / "own.pdf").read_bytes())) == {
        b"Type0"
    }
    assert b"/FontType 42 def" in (tmp_path / "own.eps").read_bytes()
    assert rcParams["pdf.fonttype"] == 3
    figure.draw_without_rendering()
    used = figure.get_tightbbox()
    assert 0 <= used.x0 < used.x1 <= figure.get_figwidth() == 3.5 and used.y0 >= 0
    assert figure.axes[0].bbox.height / figure.dpi > 1.6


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


def test_the_analytic_line_begins_at_the_last_counted_point():
    hollow, counted = sweep("amp", snr_db=[0, 5, 40]).figure().axes[0].lines[:2]
    assert np.isnan([hollow.get_ydata(), counted.get_ydata()]).tolist() == [
        [True, False, False],
        [False, False, True],
    ]


def test_the_axis_ends_at_1e_8():
    result = sweep("amp", snr_db=[0, 40])
    assert result.figure().axes[0].get_ylim() == (1e-8, 1)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws one column of a sweep's rows against a setting that was varied."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..phy.modulation import get_modulation
from ..phy.receiver.scale_source import scale_source_in
from .columns import axis_label, value_label
from .curves import Curve, curves_of, family_of
from .loop_rows import remark_lines
from .print_figure import add_footnote, add_legend, add_title, column_axes, decorate
from .styles import styles

_FEWEST_ERRORS = 10
_MOST_MARKERS = 16
_ERROR_RATES = ("ber", "ser", "expected_ber", "ideal_ber", "ber_low", "ber_high")
_FROM_ZERO = ("information_rate", "sum_rate", "least_rate", "goodput", "evm", "transmit_power")
_KEY = {"color": "#6b6b6b", "linewidth": 0.6, "markersize": 4, "markerfacecolor": "white"}


def figure_of(
    rows: list[dict[str, Any]], settings: dict[str, Any], column: str, axis: str, only: Any = None
) -> Figure:
    """Draws all curves, or `only` those with that value of the other setting."""
    axes = column_axes()
    curves = curves_of(rows, settings["varied"], axis)
    family = family_of(settings["varied"], axis)
    if only is not None:
        curves = [curve._replace(member=None) for curve in curves if curve.member in (only, None)]
    kinds = [settings["algorithms"][curve.algorithm]["kind"] for curve in curves]
    by_kind = any(curve.member is not None for curve in curves) and len(set(kinds)) > 1
    for curve, style in zip(curves, styles(kinds, by_kind), strict=True):
        if all(row.get(column) is None for row in curve.rows.values()):
            continue
        style["markevery"] = -(-len(curve.rows) // _MOST_MARKERS)
        _draw(axes, curve, column, _label(curve, family, column), style)
    if column == "ber" and "closed_loop" in settings:
        axes.plot([], [], "o-", label="ideal link", **_KEY)
    elif column == "ber" and any(row["bit_errors"] < _FEWEST_ERRORS for row in rows):
        axes.plot([], [], "o-", label="analytic", **_KEY)

    axes.set(xlabel=axis_label(axis), ylabel=axis_label(column))
    _scale_axis(axes, axis, sorted({place for curve in curves for place in curve.rows}))
    _scale_values(axes, column, rows, settings)
    decorate(axes)
    modulation, *others = title_parts(settings)
    fixed = [] if only is None else [value_label(family, only)]
    add_title(axes, [modulation, *fixed, *others])
    add_legend(axes)
    if remarks := remark_lines(rows):
        add_footnote(axes.figure, ["Not like for like:", *remarks])
    return axes.figure


def _label(curve: Curve, family: str, column: str) -> str:
    label = curve.algorithm
    if curve.member is not None:
        label += f", {value_label(family, curve.member)}"
    if column == "seconds_per_vector":
        label += f" ({next(iter(curve.rows.values()))['language']})"
    return label


def _draw(axes: Any, curve: Curve, column: str, label: str, style: dict[str, Any]) -> None:
    """Draws what was measured with any intervals, and beside a BER what was computed."""
    places = sorted(curve.rows)
    x = np.array(places, dtype=float)
    y, low, high = (
        curve.values(column + end, places).astype(float) for end in ("", "_low", "_high")
    )
    if column in _ERROR_RATES:
        y[y == 0] = np.nan
    if column == "ber":
        computed = curve.values("ideal_ber", places)
        if np.isnan(computed).all():
            y[curve.values("bit_errors", places) < _FEWEST_ERRORS] = np.nan
            computed = np.where(np.isnan(y), curve.values("expected_ber", places), y)
            # Beneath the counted line, its dashes would fill that one's gaps.
            is_uncounted = np.pad(np.isnan(y), 1)
            computed[~(is_uncounted[:-2] | is_uncounted[1:-1] | is_uncounted[2:])] = np.nan
        hollow = style | {"markerfacecolor": "white", "linewidth": 0.6}
        axes.plot(x, np.maximum(computed, 1e-300), **hollow)
    axes.plot(x, y, label=label, **style)
    shown = ~np.isnan(y) & ~np.isnan(low)
    axes.vlines(x[shown], low[shown], high[shown], color=style["color"], linewidth=0.6)


def _scale_axis(axes: Any, axis: str, places: list[float]) -> None:
    if places and not axis.endswith("_db") and 0 < 30 * places[0] <= places[-1]:
        axes.set_xscale("log")
        return
    are_whole = all(place % 1 == 0 for place in places)
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 4, 5, 10], integer=are_whole))


def _scale_values(
    axes: Any, column: str, rows: list[dict[str, Any]], settings: dict[str, Any]
) -> None:
    if column in _ERROR_RATES:
        drawn = [value for line in axes.lines for value in line.get_ydata() if value > 0]
        lowest = max(min(drawn, default=2e-6) / 2, 1e-8)
        if "closed_loop" in settings:  # The ideal link's curve falls far below.
            lowest = min(row["ber"] or 1 / max(row["bits"], 10) for row in rows) / 2
        axes.set(ylim=(lowest, 1), yscale="log")
    elif column == "seconds_per_vector":
        axes.set_yscale("log")
    elif column in _FROM_ZERO:
        axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale_view()
        axes.set_ylim(bottom=0)
    if column == "evm":
        axes.yaxis.set_major_formatter(PercentFormatter(1, symbol=None))
    elif column == "information_rate" and settings["modulation"] != "waveform":
        axes.set_ylim(top=1.03 * get_modulation(settings["modulation"]).bits_per_symbol)


def title_parts(settings: dict[str, Any]) -> list[str]:
    """Names what all curves share."""
    varied = settings["varied"]
    fixed = {name: value for name, value in settings.items() if name not in varied}
    modulation = settings["modulation"]
    parts = ["Gaussian signals" if modulation == "waveform" else modulation.upper()]
    for name in ("num_users", "num_antennas", "snr_db", "csi_error"):
        if name in fixed and (name == "snr_db" or fixed[name][0]):
            parts.append(value_label(name, fixed[name][0]))
    if "subcarriers" in fixed:
        some = f"{len(fixed['used'])} of " if "used" in fixed else ""
        parts.append(some + value_label("subcarriers", fixed["subcarriers"]))
    named = ("num_taps", "bandwidth", "clean_bandwidth")
    parts += [value_label(name, fixed[name]) for name in named if name in fixed]
    if "pilots" not in varied and (source := scale_source_in(settings)):
        parts.append(f"scale: {source}")
    entries = settings["algorithms"].values()
    quantized = [entry for entry in entries if not entry["kind"].endswith("-unquantized")]
    for option, column in (("phases", "phases"), ("bits", "dac_bits")):
        if column not in varied and len(values := {each.get(option) for each in quantized}) == 1:
            parts += [value_label(column, value) for value in values if value]
    if "amplifier" in settings:
        parts.append("with an amplifier")
    if loop := settings.get("closed_loop"):
        channels = "1 channel" if loop["draws"] == 1 else f"{loop['draws']} channels"
        parts += [
            "closed loop",
            "a logged channel" if settings["radios"]["channel_log"] else channels,
        ]
    return parts

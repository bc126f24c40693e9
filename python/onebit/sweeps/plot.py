# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's curves, drawn for print: each precoder keeps its colour and marker everywhere."""

import re
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import MaxNLocator

from .._support.text import printable
from ..phy.modulation import get_modulation
from ..precoders.registry import algorithms
from .loop_rows import remark_lines
from .plan import scale_source_in

AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "num_users": "Users",
    "num_antennas": "Antennas",
    "csi_error": "CSI error ε",
}
_MEASURES = {
    "ber": "Bit error rate",
    "goodput": "Goodput (bits per symbol and user)",
    "sinr_db": "Signal over error (dB)",
}
_MARKERS = "os*v^<>DdPXph"
_COLOURS = (
    "tab:blue",
    "tab:orange",
    "tab:red",
    "rosybrown",
    "tab:gray",
    "tan",
    "black",
    "tab:cyan",
    "tab:olive",
    "goldenrod",
    "tab:pink",
    "tab:purple",
    "tab:brown",
    "navy",
    "teal",
    "magenta",
    "tab:green",
    "darkgreen",
    "darkviolet",
    "deepskyblue",
    "limegreen",
    "maroon",
)
_FEWEST_ERRORS = 10


def styles(labels: list[str]) -> dict[str, dict[str, Any]]:
    known = algorithms()
    order = known + [label for label in labels if label not in known]
    return {
        label: {
            "color": _COLOURS[order.index(label) % len(_COLOURS)],
            "marker": _MARKERS[order.index(label) % len(_MARKERS)],
            "markersize": 5,
            "linewidth": 1.2,
        }
        for label in labels
    }


def _curves(
    rows: list[dict[str, Any]], axis: str, *columns: str
) -> Iterator[tuple[str, dict[str, Any], np.ndarray]]:
    """Yields each precoder's label and style, with its axis and columns. NaN is unknown."""
    for label, style in styles(list(dict.fromkeys(row["algorithm"] for row in rows))).items():
        points = sorted((row for row in rows if row["algorithm"] == label), key=lambda r: r[axis])
        values = [[row.get(column) for row in points] for column in (axis, *columns)]
        yield label, style, np.array(values, dtype=float)


def ber_figure(rows: list[dict[str, Any]], axis: str, settings: dict[str, Any]) -> Figure:
    """Plots counted rates with their intervals, and analytic averages where errors are few."""
    figure = Figure(figsize=(6.8, 4.4), layout="constrained")
    axes = figure.subplots()
    lowest = 1.0
    columns = ("ber", "ber_low", "ber_high", "expected_ber", "bit_errors")
    for label, style, (x, ber, low, high, expected, errors) in _curves(rows, axis, *columns):
        counted = errors >= _FEWEST_ERRORS
        shown = np.where(counted, ber, np.maximum(expected, 1e-300))
        lowest = np.nanmin([lowest, *shown])
        axes.plot(x, shown, linestyle=":", markerfacecolor="white", **style)
        axes.plot(x, np.where(counted, ber, np.nan), label=label, **style)
        axes.vlines(x[counted], low[counted], high[counted], color=style["color"], linewidth=0.7)

    axes.plot([], [], "o:", color="grey", markerfacecolor="white", markersize=5, label="analytic")
    axes.set(yscale="log", ylim=(max(lowest / 2, 1e-8), 1), title=title(axis, settings))
    axes.set(xlabel=AXIS_LABELS[axis], ylabel=_MEASURES["ber"])
    decorate(axes)
    return figure


def rate_figure(rows: list[dict[str, Any]], axis: str, settings: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(6.8, 4.4), layout="constrained")
    axes = figure.subplots()
    for label, style, (x, rate) in _curves(rows, axis, "information_rate"):
        axes.plot(x, rate, label=label, **style)
    bits = get_modulation(settings["modulation"]).bits_per_symbol
    axes.set(xlabel=AXIS_LABELS[axis], ylabel="Information rate (bits per symbol and user)")
    axes.set(ylim=(0, 1.03 * bits), title=title(axis, settings))
    decorate(axes)
    return figure


def loop_figure(rows: list[dict[str, Any]], axis: str, settings: dict[str, Any]) -> Figure:
    """Plots what the closed loop measured with its intervals, and any remarks beneath."""
    measure = settings["closed_loop"]["measure"]
    remarks = [part for line in remark_lines(rows) for part in textwrap.wrap(printable(line), 110)]
    figure = Figure(figsize=(6.8, 4.4 + 0.14 * len(remarks)), layout="constrained")
    axes = figure.subplots()
    columns = (measure, f"{measure}_low", f"{measure}_high", "ideal_ber")
    for label, style, (x, y, low, high, ideal) in _curves(rows, axis, *columns):
        if measure == "ber":
            y[y == 0] = np.nan
            axes.plot(x, np.maximum(ideal, 1e-300), ":", color=style["color"], linewidth=1)
        axes.plot(x, y, label=label, **style)
        shown = ~np.isnan(y) & ~np.isnan(low)
        axes.vlines(x[shown], low[shown], high[shown], color=style["color"], linewidth=0.7)

    if measure == "ber":
        axes.plot([], [], ":", color="grey", label="ideal link")
        lowest = min(row["ber"] or 1 / max(row["bits"], 10) for row in rows)
        axes.set(yscale="log", ylim=(lowest / 2, 1))
    elif measure == "goodput":
        axes.set_ylim(bottom=0)
    axes.set(xlabel=AXIS_LABELS[axis], ylabel=_MEASURES[measure], title=title(axis, settings))
    decorate(axes)
    if remarks:
        text = "\n".join(["Not like for like:", *remarks])
        figure.supxlabel(text, x=0.01, ha="left", fontsize=7, parse_math=False)
    return figure


def decorate(axes: Any) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 4, 5, 10]))
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    axes.title.set_fontsize(10)
    lines = [line for line in axes.lines if not re.fullmatch(r"_child\d+", line.get_label())]
    # Labelled afterwards, or Matplotlib would leave out any that starts with "_".
    place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
    legend = axes.legend(lines, ["label"] * len(lines), **place, fontsize=8, frameon=False)
    for text, line in zip(legend.get_texts(), lines, strict=True):
        label = printable(line.get_label())
        text.set(text=label, parse_math=_is_valid_math(label))


def _is_valid_math(label: str) -> bool:
    try:
        MathTextParser("path").parse(label)
    except ValueError:
        return False
    return True


def title(axis: str, settings: dict[str, Any]) -> str:
    fixed = {name: settings[name][0] for name in AXIS_LABELS if name != axis}
    texts = {
        "num_users": "{} users",
        "num_antennas": "{} antennas",
        "snr_db": "{:g} dB",
        "csi_error": "CSI error {:g}" if fixed.get("csi_error") else "",
    }
    parts = [text.format(fixed[name]) for name, text in texts.items() if text and name in fixed]
    if "subcarriers" in settings:
        some = f"{len(settings['used'])} of " if "used" in settings else ""
        parts.append(some + "{subcarriers} subcarriers, {num_taps} taps".format(**settings))
    if source := scale_source_in(settings):
        parts.append(f"scale: {source}")
    phases = {entry.get("phases", 4) for entry in settings["algorithms"].values()}
    parts += [f"{count} phases" for count in phases if len(phases) == 1 and count != 4]
    if loop := settings.get("closed_loop"):
        channels = "1 channel" if loop["draws"] == 1 else f"{loop['draws']} channels"
        parts += [
            "closed loop",
            "a logged channel" if settings["radios"]["channel_log"] else channels,
        ]
    return ", ".join([settings["modulation"].upper(), *parts])

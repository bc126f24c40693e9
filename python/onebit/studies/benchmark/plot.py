# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmarks' pictures."""

from matplotlib.figure import Figure

from ...sweeps.columns import axis_label
from ...sweeps.print_figure import SMALL_POINTS, PrintFigure, decorate
from ...sweeps.styles import styles
from .solvers import COHERENCES
from .timing import Row


def tradeoff_figure(rows: list[Row], title: str) -> Figure:
    figure = PrintFigure(figsize=(6, 3.8), layout="constrained")
    axes = figure.subplots()
    for row in rows:
        times = [row[f"us_at_{coherence}"] for coherence in COHERENCES]
        ber = max(row["ber_at_15_db"], 1e-300)
        colour = {"amp": "C3", "fit": "C2"}.get(row["precoder"].partition(",")[0], "C0")
        axes.loglog(times, [ber] * len(times), color=colour, linewidth=0.8)
        for taken, marker in zip(times, "o^s", strict=True):
            axes.plot(taken, ber, marker, color=colour, markersize=5)
        axes.annotate(
            row["precoder"], (times[1], ber), xytext=(0, 7), textcoords="offset points", ha="center"
        )
    for coherence, marker in zip(COHERENCES, "o^s", strict=True):
        axes.plot([], [], marker, color="grey", label=str(coherence))
    axes.legend(title="Vectors a channel", loc="lower left")
    axes.margins(0.3, 0.15)
    axes.grid(which="both", alpha=0.25)
    axes.set(xlabel="Time per vector on one thread (µs)", ylabel="BER at 15 dB", title=title)
    return figure


def cpu_time_figure(rows: list[Row]) -> Figure:
    figure = PrintFigure(figsize=(7.16, 3.2), layout="constrained")
    keys = list(dict.fromkeys((row["algorithm"], row["language"]) for row in rows))
    looks = dict(zip(keys, styles([name for name, _ in keys], by_kind=True), strict=True))
    panels = {"num_antennas": "8PSK, 16 users", "num_users": "8PSK, 128 antennas"}
    for axes, (axis, title) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        curves: dict[tuple[str, str], list[tuple[int, float]]] = {}
        for row in (row for row in rows if row["axis"] == axis):
            curve = curves.setdefault((row["algorithm"], row["language"]), [])
            curve.append((row[axis], row["seconds"]))
        for (name, language), points in curves.items():
            look = looks[name, language]
            axes.semilogy(*zip(*points, strict=True), label=f"{name} ({language})", **look)
        axes.set(xlabel=axis_label(axis), title=title)
        decorate(axes)
    place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
    figure.axes[1].legend(**place, fontsize=SMALL_POINTS, frameon=False, handlelength=5)
    figure.axes[0].set_ylabel("Seconds per vector on one thread")
    return figure

# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark's picture."""

from matplotlib.figure import Figure

from .timing import Row


def plot_tradeoff(rows: list[Row], title: str, path: str) -> None:
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.subplots()
    for row in rows:
        point = row["mean_us"], max(row["ber_at_20_db"], 1e-300)
        axes.loglog(*point, "o", color="C3" if row["precoder"].startswith("amp") else "C0")
        axes.annotate(row["precoder"], point, xytext=(7, -3), textcoords="offset points")
    axes.margins(0.3, 0.15)
    axes.grid(which="both", alpha=0.25)
    axes.set(xlabel="Time per vector on one thread (µs)", ylabel="BER at 20 dB", title=title)
    figure.savefig(path, dpi=130)

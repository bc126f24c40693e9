# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure as journals take it: one column wide, with its legend beneath and no Type 3 fonts."""

import io
import re
import textwrap
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from .._support.text import printable

COLUMN_INCHES = 3.5
_PLOT_INCHES = 2.55
_LINE_INCHES = 0.135
FONT_POINTS = 8
SMALL_POINTS = 7
# The characters that fit a label, in a legend of three columns, of two, and of one.
_LABEL_LENGTHS = {3: 8, 2: 21, 1: 48}


class PrintFigure(Figure):
    """Embeds TrueType fonts whoever saves it, and leaves Matplotlib's settings alone."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        """Jupyter knows how to show a figure only once pyplot has been used."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def column_axes() -> Any:
    figure = PrintFigure(figsize=(COLUMN_INCHES, _PLOT_INCHES), dpi=150, layout="constrained")
    return figure.subplots()


def decorate(axes: Any) -> None:
    axes.grid(which="major", color="0.82", linewidth=0.5)
    axes.grid(which="minor", color="0.93", linewidth=0.4)
    axes.set_axisbelow(True)
    axes.tick_params(which="both", labelsize=FONT_POINTS)
    for text in (axes.xaxis.label, axes.yaxis.label):
        text.set(fontsize=FONT_POINTS, parse_math=_is_valid_math(text.get_text()))
    axes.title.set_fontsize(SMALL_POINTS)


def add_legend(axes: Any) -> None:
    """Puts it beneath the axes, and lengthens the figure by as much."""
    figure = axes.figure
    lines = [line for line in axes.lines if not re.fullmatch(r"_child\d+", line.get_label())]
    labels = [printable(line.get_label()) for line in lines]
    longest = max(map(len, labels), default=0)
    columns = next((count for count, room in _LABEL_LENGTHS.items() if longest <= room), 1)
    beneath = axes.transAxes + ScaledTranslation(0, -0.43, figure.dpi_scale_trans)
    # Labelled afterwards, or Matplotlib would leave out any that starts with "_".
    legend = axes.legend(
        lines,
        ["label"] * len(lines),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=blended_transform_factory(figure.transFigure, beneath),
        ncol=columns,
        fontsize=SMALL_POINTS,
        frameon=False,
        handlelength=4.5,
        columnspacing=1,
        labelspacing=0.3,
        borderaxespad=0,
        borderpad=0,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        is_math = "$" in label and _is_valid_math(label)
        wrapped = label if is_math else textwrap.fill(label, _LABEL_LENGTHS[1])
        text.set(text=wrapped, parse_math=is_math)
    rows = sum(text.get_text().count("\n") + 1 for text in legend.get_texts())
    _lengthen(figure, -(-rows // columns))


def add_title(axes: Any, parts: list[str]) -> None:
    lines = [parts[0]]
    for part in parts[1:]:
        if len(lines[-1]) + len(part) < 50:
            lines[-1] += f", {part}"
        else:
            lines[-1] += ","
            lines.append(part)
    axes.set_title("\n".join(lines), fontsize=SMALL_POINTS)
    _lengthen(axes.figure, len(lines) - 1)


def add_footnote(figure: Figure, paragraphs: list[str]) -> None:
    lines = [line for each in paragraphs for line in textwrap.wrap(printable(each), 60)]
    figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=SMALL_POINTS, parse_math=False)
    _lengthen(figure, len(lines))


def _lengthen(figure: Figure, lines: int) -> None:
    figure.set_figheight(figure.get_figheight() + lines * _LINE_INCHES)


def _is_valid_math(label: str) -> bool:
    try:
        MathTextParser("path").parse(label)
    except ValueError:
        return False
    return True

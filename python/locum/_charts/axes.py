"""A chart drawn on Matplotlib axes."""

from typing import TYPE_CHECKING

import numpy as np

from .chart import MOST_LABELLED, Chart, Mark, clipped
from .scale import Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _literal(text: str, most: int = 50) -> str:
    """Matplotlib would take what lies between dollar signs for a formula."""
    return clipped(text, most).replace("$", r"\$")


def _draw_mark(ax: "Axes", mark: Mark, legend: str) -> None:
    if mark.top is not None:
        ax.fill_between(mark.x, mark.y, mark.top, color=mark.colour, alpha=0.18, linewidth=0)
    elif mark.kind == "bars":
        ax.barh(mark.y, mark.x, height=0.7, color=mark.colour)
    elif mark.kind == "points":
        size = 22 if len(mark.x) < 150 else 9
        ax.scatter(mark.x, mark.y, size, color=mark.colour, alpha=0.7, lw=0, label=legend, zorder=3)
        for i, name in enumerate(mark.names[: MOST_LABELLED * mark.labelled]):
            ax.annotate(name, (mark.x[i], mark.y[i]), (4, -3), textcoords="offset points", size=8)
    else:
        style = "--" if mark.kind == "dashes" else "-"
        ax.plot(mark.x, mark.y, style, color=mark.colour, label=legend)


def draw(chart: Chart, ax: "Axes") -> "Axes":
    legends: set[str] = {""}
    for mark in chart.marks:
        _draw_mark(ax, mark, "" if mark.legend in legends else mark.legend)
        legends.add(mark.legend)
    if len(legends) > 1:
        ax.legend()
    if chart.marks[0].kind == "bars":
        names = [_literal(name, 30) for mark in chart.marks for name in mark.names]
        ax.set_yticks(range(len(names)), names)
        ax.set_ylim(len(names) - 0.3, -0.7)
    if chart.y_limits is not None:
        scale = Scale(np.array(chart.y_limits))
        ax.set_ylim(scale.low, scale.high)
    if chart.log_y:
        ax.set_yscale("log")
    if chart.x_names:
        names = [_literal(name, 16) for name in chart.x_names]
        ax.set_xticks(range(len(names)), names, rotation=90 * (sum(map(len, names)) > 24))
    else:
        ax.locator_params(axis="x", nbins=5, integer=chart.counts_x)
    ax.set_title(_literal(chart.title))
    ax.set_xlabel(_literal(chart.x_label))
    ax.set_ylabel(_literal(chart.y_label))
    return ax

"""A chart as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .._arrays import Floats

# Told apart by colour-blind readers too.
BLUE, ORANGE, RED, GREY = "#1f66b0", "#e08a00", "#c2185b", "#8a9099"
PALE = "#d3d7dd"


@dataclass(frozen=True, eq=False)
class Mark:
    """One series. A NaN breaks a line. A band spans y to `top`; bars go from 0 to x."""

    kind: Literal["points", "line", "dashes", "band", "bars", "labels"]
    x: Floats
    y: Floats
    colour: str = BLUE
    legend: str = ""
    top: Floats | None = None
    names: Sequence[str] = ()  # of each point, bar or label
    labelled: bool = False  # whether the first few points have their names beside them


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_label: str
    y_label: str
    marks: Sequence[Mark]
    y_limits: tuple[float, float] | None = None
    log_y: bool = False
    counts_x: bool = False  # whether ticks belong at whole numbers only
    x_names: Sequence[str] = ()  # of the ticks at 0, 1, ..., in place of numbers


MOST_LABELLED = 6


def clipped(text: str, most: int) -> str:
    """One line that fits; both ends stay, since either may be what tells names apart."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    tail = most // 3
    return text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}"

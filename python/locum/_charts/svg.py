"""A chart as an SVG element, so that a report needs no plotting library."""

from collections.abc import Iterator
from html import escape

import numpy as np

from .._arrays import Floats
from .chart import MOST_LABELLED, Chart, Mark, clipped
from .scale import Scale

WIDTH, HEIGHT = 360, 270
# The mean width of a character; text cannot be measured outside the browser.
LETTER = 6.4
STYLE = """
svg { font-size: 11px }
svg text { fill: #444b55 }
svg .title { font-size: 13px; font-weight: 600; fill: #1c2128 }
svg .grid { stroke: #e6e9ed }
svg .frame { fill: none; stroke: #c5cad1 }
svg .line, svg .dashes { fill: none; stroke-width: 1.7; stroke-linejoin: round }
svg .dashes { stroke-dasharray: 5 3 }
svg .band { opacity: 0.18 }
svg circle { fill-opacity: 0.65 }
svg circle:hover { stroke: #1c2128 }
"""


def _text(x: float, y: float, words: str, anchor: str = "middle", extra: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {extra}>{escape(words)}</text>'


class _Drawing:
    """The frame of one chart, with its origin at the top left corner."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        marks = chart.marks
        xs = np.concatenate([mark.x for mark in marks])
        ys = np.concatenate([y for mark in marks for y in (mark.y, mark.top) if y is not None])
        self.has_bars = marks[0].kind == "bars"
        if self.has_bars:
            self.x_scale = Scale(np.append(xs, [0, 1]))
            self.x_scale.low = 0
            # The first bar is at the top, and a few are no thicker than several.
            self.y_scale = Scale(ys)
            self.y_scale.low, self.y_scale.high = max(len(ys), 5) - 0.3, -0.7
            self.y_scale.ticks = ys
            self.y_scale.labels = [clipped(name, 22) for mark in marks for name in mark.names]
        else:
            self.x_scale = Scale(xs, whole=chart.counts_x)
            self.y_scale = Scale(np.array(chart.y_limits or ys), log=chart.log_y)
        if chart.x_names:
            self.x_scale.ticks = np.arange(len(chart.x_names), dtype=float)
            self.x_scale.labels = [clipped(name, 14) for name in chart.x_names]
        self.legend = {mark.legend: mark.colour for mark in marks if mark.legend}
        longest = max(map(len, self.y_scale.labels), default=0)
        self.left = LETTER * longest + (26 if chart.y_label else 12)
        self.top = 10 + 16 * bool(chart.title) + 14 * bool(self.legend)
        self.width, self.height = WIDTH - self.left - 14, HEIGHT - self.top - 40
        # Names cannot be skipped as numbers can, so they stand upright if they would overlap.
        widest = LETTER * max(map(len, self.x_scale.labels), default=0)
        upright = (widest + LETTER) * len(chart.x_names) > self.width
        self.name_height = round(widest) - 6 if upright else 0
        self.height -= self.name_height

    def across(self, x: Floats) -> Floats:
        return self.width * self.x_scale.fractions(x)

    def down(self, y: Floats) -> Floats:
        return self.height * (1 - np.clip(self.y_scale.fractions(y), -100, 100))

    def axes(self) -> Iterator[str]:
        width, height, chart = self.width, self.height, self.chart
        labels, turned = self.x_scale.labels, 'transform="rotate(-90)"'
        crowded = LETTER * sum(len(label) + 2 for label in labels) > width
        for i, x in enumerate(self.across(self.x_scale.ticks)):
            yield f'<path class="grid" d="M{x:.1f} 0v{height}"/>'
            if self.name_height:
                yield _text(-height - 4, x + 4, labels[i], "end", turned)
            elif chart.x_names or not (crowded and i % 2):
                yield _text(x, height + 14, labels[i])
        for y, label in zip(self.down(self.y_scale.ticks), self.y_scale.labels, strict=True):
            if not self.has_bars:
                yield f'<path class="grid" d="M0 {y:.1f}h{width:.1f}"/>'
            yield _text(-5, y + 4, label, "end")
        yield f'<rect class="frame" width="{width:.1f}" height="{height}"/>'
        yield _text(width / 2, height + self.name_height + 31, clipped(chart.x_label, 46))
        yield _text(-height / 2, 12 - self.left, clipped(chart.y_label, 36), extra=turned)
        yield _text(
            2 - self.left, 15 - self.top, clipped(chart.title, 44), "start", 'class="title"'
        )
        start = 0.0
        for legend, colour in self.legend.items():
            yield f'<rect x="{start:.1f}" y="-13" width="8" height="8" fill="{colour}"/>'
            yield _text(start + 11, -5, legend, "start")
            start += 22 + LETTER * len(legend)

    def path(self, x: Floats, y: Floats) -> str:
        steps, pen = [], "M"
        for a, b in zip(self.across(x), self.down(y), strict=True):
            known = np.isfinite(a) and np.isfinite(b)
            steps.append(f"{pen}{a:.1f} {b:.1f}" if known else "")
            pen = "L" if known else "M"
        return "".join(steps)

    def mark(self, mark: Mark) -> Iterator[str]:
        if mark.top is not None:
            outline = self.path(np.append(mark.x, mark.x[::-1]), np.append(mark.y, mark.top[::-1]))
            yield f'<path class="band" fill="{mark.colour}" d="{outline}"/>'
        elif mark.kind in ("line", "dashes"):
            line = self.path(mark.x, mark.y)
            yield f'<path class="{mark.kind}" stroke="{mark.colour}" d="{line}"/>'
        elif mark.kind == "labels":
            for name, x, y in zip(mark.names, self.across(mark.x), self.down(mark.y), strict=True):
                width = LETTER * len(name) + 2
                corner = f'x="{x - width / 2:.1f}" y="{y - 6:.1f}"'
                yield f'<rect {corner} width="{width:.1f}" height="12" fill="#fff"/>'
                yield _text(x, y + 4, name)
        else:
            yield f'<g fill="{mark.colour}">'
            yield from self.bars(mark) if mark.kind == "bars" else self.points(mark)
            yield "</g>"

    def bars(self, mark: Mark) -> Iterator[str]:
        thickness = 0.7 * self.height / (self.y_scale.low - self.y_scale.high)
        ends = zip(mark.names, mark.x, self.across(mark.x), self.down(mark.y), strict=True)
        for name, value, x, y in ends:
            yield (
                f'<rect y="{y - thickness / 2:.1f}" width="{x:.1f}" height="{thickness:.1f}">'
                f"<title>{escape(name)}: {value:.3g}</title></rect>"
            )

    def points(self, mark: Mark) -> Iterator[str]:
        radius = 3.2 if len(mark.x) < 150 else 2
        places = list(zip(mark.names, self.across(mark.x), self.down(mark.y), strict=True))
        for name, x, y in places:
            yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}"><title>{escape(name)}</title>'
            yield "</circle>"
        taken: list[tuple[float, float]] = []
        for name, x, y in places[: MOST_LABELLED * mark.labelled]:
            side = 1 if x < 0.75 * self.width else -1
            middle = x + side * LETTER * len(name) / 2
            if all(abs(middle - a) > LETTER * len(name) or abs(y - b) > 11 for a, b in taken):
                taken.append((middle, y))
                yield _text(x + 6 * side, y + 4, name, "start" if side > 0 else "end")


def to_svg(chart: Chart) -> str:
    drawing = _Drawing(chart)
    description = escape(chart.title or f"{chart.y_label} against {chart.x_label}")
    return "".join(
        [
            f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{description}">',
            f'<g transform="translate({drawing.left:.1f} {drawing.top})">',
            *drawing.axes(),
            # An inner element clips what leaves the frame.
            f'<svg width="{drawing.width:.1f}" height="{drawing.height}">',
            *(piece for mark in chart.marks for piece in drawing.mark(mark)),
            "</svg></g></svg>",
        ]
    )

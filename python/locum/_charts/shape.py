"""Charts of what a model does: which inputs matter, and how the outputs follow them."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats, Values
from .._model import Model
from .._region import box_of, typical_point
from .chart import BLUE, GREY, Chart, Mark
from .validation import MOST_POINTS, data_of, parts

MOST_BARS = 12
MOST_SLICES = 12
# A lone slice has room for detail.
STEPS, LONE_STEPS = 81, 401
# Half the width of a level's step.
HALF_STEP = 0.3


def shares_of(model: Model, output: int | None) -> Floats:
    """Each input's importance to one output, or on average to all."""
    shares = np.atleast_2d(model.report.importance)
    return np.asarray(shares.mean(axis=0) if output is None else shares[output])


def leading_inputs(model: Model, output: int) -> list[int]:
    """The inputs worth a slice, the most important first."""
    order = np.argsort(-shares_of(model, output), kind="stable").tolist()
    varies = np.ptp(model.bounds, axis=1) > 0
    return [axis for axis in order if varies[axis]][:MOST_SLICES] or [0]


def importance(model: Model, output: int | None) -> Chart:
    shares = 100 * shares_of(model, output)
    order = np.argsort(-shares, kind="stable")
    shown = order if len(order) <= MOST_BARS else order[: MOST_BARS - 1]
    places = np.arange(len(shown), dtype=float)
    marks = [Mark("bars", shares[shown], places, BLUE, names=[model.input_names[i] for i in shown])]
    if len(rest := shares[order[len(shown) :]]):
        total, names = rest.sum(keepdims=True), [f"{len(rest)} others"]
        marks.append(Mark("bars", total, places[-1:] + 1, GREY, names=names))
    return Chart("Which inputs matter", "% of the mean squared slope", "", marks)


class Slicer:
    """Slices along each input through one point. Each is predicted once, for all the outputs."""

    def __init__(self, model: Model, centre: Floats | None = None) -> None:
        self._model, self._box = model, box_of(model)
        self._centre = typical_point(model) if centre is None else centre
        self._varies = np.ptp(model.bounds, axis=1) > 0
        self._lines: dict[int, tuple[Floats, Values, Floats | None, Values]] = {}

    def charts(self, output: int, axes: Sequence[int]) -> list[Chart]:
        """On a common scale, so that their slopes compare."""
        drawn = [self._marks(output, axis) for axis in axes]
        heights = np.concatenate([self._heights(output, axis) for axis in axes])
        limits = (float(np.nanmin(heights)), float(np.nanmax(heights))) if len(heights) else None
        name, inputs = self._model.output_names[output], self._model.input_names
        title = "The model and its runs" if len(inputs) == 1 else ""
        return [
            Chart(title, inputs[axis], name, marks, y_limits=limits, x_names=self._names(axis))
            for axis, marks in zip(axes, drawn, strict=True)
        ]

    def _names(self, axis: int) -> list[str]:
        return list(self._model._categories[axis].levels) if axis in self._box.levels else []

    def _line(self, axis: int, output: int) -> tuple[Floats, Values, Floats | None, Values]:
        if axis not in self._lines:
            model, count = self._model, LONE_STEPS if self._varies.sum() == 1 else STEPS
            whole = np.linspace(self._box.low[axis], self._box.high[axis], count)
            steps = self._box.levels.get(axis, whole)
            count = len(steps)
            points = np.tile(self._centre, (count, 1))
            points[:, axis] = steps
            std = model.std(points).reshape(count, -1) if model.has_std else None
            self._lines[axis] = steps, model(points).reshape(count, -1), std, points
        steps, values, std, points = self._lines[axis]
        return steps, values, std, self._model.outside(points, [output])

    def _passes_through_runs(self, axis: int) -> bool:
        return not np.delete(self._varies, axis).any()

    def _heights(self, output: int, axis: int) -> Floats:
        """What the scale must hold; extrapolation may leave the frame."""
        _, values, std, outside = self._line(axis, output)
        inside = ~outside if not outside.all() else outside
        margin = 0 if std is None else 2 * std[inside, output]
        curves = [part for part, _, _ in parts(values[inside, output])]
        heights = [curve + side * margin for curve in curves for side in (-1, 1)]
        if self._passes_through_runs(axis):
            heights += [part for part, _, _ in parts(data_of(self._model)[0][:, output])]
        return np.concatenate(heights)

    def _level_marks(self, output: int, axis: int) -> list[Mark]:
        """A step for each level, with nothing between them."""
        _, values, std, outside = self._line(axis, output)
        marks = []
        for heights, colour, legend in parts(values[:, output]):
            for place, height in enumerate(heights):
                x, y = place + np.array([-HALF_STEP, HALF_STEP]), np.full(2, height)
                if std is not None:
                    margin = 2 * std[place, output]
                    marks.append(Mark("band", x, y - margin, colour, top=y + margin))
                marks.append(Mark("dashes" if outside[place] else "line", x, y, colour, legend))
        return marks

    def _curve_marks(self, output: int, axis: int) -> list[Mark]:
        steps, values, std, outside = self._line(axis, output)
        # The dashes overlap the line by one step, so that no gap opens between them.
        dashed = np.convolve(outside, np.ones(3), "same") > 0
        marks = []
        for curve, colour, legend in parts(values[:, output]):
            if std is not None:
                margin = 2 * std[:, output]
                marks.append(Mark("band", steps, curve - margin, colour, top=curve + margin))
            marks.append(Mark("line", steps, np.where(outside, np.nan, curve), colour, legend))
            if outside.any():
                marks.append(Mark("dashes", steps, np.where(dashed, curve, np.nan), colour))
        return marks

    def _marks(self, output: int, axis: int) -> list[Mark]:
        box = self._box
        marks = (self._level_marks if axis in box.levels else self._curve_marks)(output, axis)
        if self._passes_through_runs(axis):
            x, y = self._model.report.x[:, axis], data_of(self._model)[0][:, output]
            if axis in box.levels:
                x = np.searchsorted(box.levels[axis], x).astype(float)
            elif axis in box.periods:
                x = box.low[axis] + (x - box.low[axis]) % box.periods[axis]
            rows = np.flatnonzero(~np.isnan(y))[:: 1 + len(x) // MOST_POINTS]
            names = [f"row {row}" for row in rows]
            marks += [Mark("points", x[rows], v[rows], c, names=names) for v, c, _ in parts(y)]
        return marks

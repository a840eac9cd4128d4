"""The region of a model's data, for searches and samples that should keep to it."""

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats
from ._box import Box
from ._errors import warn
from ._model import Model

# Random designs and thin tails put a small share of points outside, and it changes little.
SHARE_LET_PASS = 0.1
# A share is known well enough from so many points.
POINTS_TESTED = 2**10


def box_of(model: Model) -> Box:
    """The data's ranges and levels. An input whose runs go all the way round gets one period."""
    low, high = model.bounds.T
    x, periods = model.report.x, {}
    for axis, period in model._periods.items():
        seam = x[:: 1 + len(x) // POINTS_TESTED].copy()
        seam[:, axis] = (high[axis] + low[axis] + period) / 2
        if high[axis] - low[axis] < period and model.outside(seam).all():
            continue
        # Answers read best in the usual windows, such as 0 to 360 or -180 to 180.
        usual = [s for s in (0, -period / 2) if s <= low[axis] and high[axis] <= s + period]
        low[axis] = usual[0] if usual else low[axis]
        high[axis], periods[axis] = low[axis] + period, period
    levels = {axis: np.array(list(own.levels.values())) for axis, own in model._categories.items()}
    return Box(low, high, levels, periods)


def typical_point(model: Model) -> Floats:
    """The mean of the runs, with the most common level of each category."""
    x = model.report.x
    # Unlike the middle of the box, the mean lies among the data however they are spread.
    point: Floats = np.clip(x.mean(axis=0), *model.bounds.T)
    for axis in model._categories:
        levels, counts = np.unique(x[:, axis], return_counts=True)
        point[axis] = levels[counts.argmax()]
    for axis, period in box_of(model).periods.items():
        point[axis] = (
            period / (2 * np.pi) * np.angle(np.exp(2j * np.pi * x[:, axis] / period).sum())
        )
    return point


def extrapolates(model: Model, points: Floats) -> NDArray[np.bool_]:
    """`Model.outside`, less the points just past an input's range, which data rarely fill."""
    x, (low, high) = model.report.x, model.bounds.T
    margin = (high - low) * max(0.05, 3 / len(x))
    # Where half the runs crowd at one end, as over decades, a little past it is a long way.
    middle, crowded = np.median(x, axis=0), 0.1 * (high - low)
    first = low - margin * (middle - low > crowded)
    last = high + margin * (high - middle > crowded)
    outside = model.outside(points)
    near = outside & ((points >= first) & (points <= last)).all(axis=1)
    outside[near] = model.outside(np.clip(points[near], low, high))
    return outside


def share_outside(model: Model, points: Floats) -> float:
    """Of points that come in random or quasi-random order."""
    return float(extrapolates(model, points[:POINTS_TESTED]).mean()) if len(points) else 0.0


def warn_of_extrapolation(model: Model, **groups: Floats) -> None:
    """Each group of points is named by its keyword."""
    shares = {name: share_outside(model, points) for name, points in groups.items()}
    if max(shares.values()) <= SHARE_LET_PASS:
        return
    what = " and ".join(f"{share:.0%} of the {name}" for name, share in shares.items() if share)
    tied = "; the data tie the inputs together, as in a mixture, so fit without one of them"
    remedy = tied if len(DataRegion(model).normals) else ""
    warn([f"{what} lie outside the data, where the model extrapolates{remedy}"])


class DataRegion:
    """Where `Model.outside` is false, with the data's `box` as the unit cube.

    It may have any shape. Its points all meet `normals @ (u - centre) = 0`, or nearly so.
    """

    def __init__(self, model: Model, outputs: list[int] | None = None) -> None:
        self.model, self.box = model, box_of(model)
        known = ~np.isnan(model.report.y.reshape(len(model.report.x), -1))
        counts = known[:, outputs or slice(None)].sum(axis=1)
        self.runs = self.box.unit(model.report.x[counts == counts.max()])
        # Only where some are missing do the outputs' regions differ.
        self._of_outputs = () if known.all() else (outputs,)
        self.centre = self.runs.mean(axis=0)
        is_range = self.box.high > self.box.low
        is_range[list(self.box.levels)] = False
        self.normals = self._flat_directions(np.flatnonzero(is_range))

    def _flat_directions(self, varying: NDArray[np.intp]) -> Floats:
        # Fractions rounded to two or three digits lie in a slab about this thick.
        thin = 0.03
        offsets = self.runs[:, varying] - self.centre[varying]
        axes = np.zeros((len(varying), len(self.centre)))
        axes[:, varying] = np.linalg.eigh(offsets.T @ offsets)[1].T
        axes = axes[np.ptp(self.runs @ axes.T, axis=0) < thin]
        # The model may know of more than these runs, as co-kriging does.
        run = self.runs[np.linalg.norm(offsets, axis=1).argmin()]
        flat: Floats = axes[
            self.outside(run + 4 * thin * axes) & self.outside(run - 4 * thin * axes)
        ]
        return flat

    def outside(self, u: Floats) -> NDArray[np.bool_]:
        return self.model.outside(self.box.point(u, clip=False), *self._of_outputs)

    def flatten(self, u: Floats) -> Floats:
        """The points moved onto the data's subspace, and kept within the cube."""
        flat: Floats = np.clip(u - (u - self.centre) @ self.normals.T @ self.normals, 0, 1)
        return flat

    def reach(self, starts: Floats, ends: Floats, halvings: int) -> Floats:
        """Each end if it is inside, or else an edge of the region on the way there from inside."""
        points, rows = ends.copy(), self.outside(ends)
        inner, outer = starts[rows], ends[rows]
        for _ in range(halvings if rows.any() else 0):
            middle = (inner + outer) / 2
            beyond = self.outside(middle)[:, None]
            inner, outer = np.where(beyond, inner, middle), np.where(beyond, middle, outer)
        points[rows] = inner
        return points

    def gather(self, u: Floats) -> Floats:
        """The points, with those outside drawn in towards one run or another."""
        rows = np.linspace(0, len(self.runs) - 1, len(u)).round().astype(int)
        return self.reach(self.runs[rows], self.flatten(u), halvings=4)

"""When a study has met its tolerance: its estimate says so, and then fresh runs agree.

A check follows from the runs made before it, so the journal need hold nothing more.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from . import _core
from ._arrays import Floats, Values
from ._box import Box
from ._check_points import CheckPoints
from ._control import control
from ._model import wrap
from ._runs import points_of, values_of
from ._sampler import Sampler

# One low estimate may be luck, so this many in a row must meet the tolerance before a check.
ESTIMATES_IN_A_ROW = 2
# The share of the region for which the remote points stand. Alone, they fail a check at seven
# times the tolerance: a sound model's error in a corner is a few times its RMS, and a feature that
# was missed, small in extent yet large enough to double the RMS, is ten times or more.
REMOTE_SHARE = 0.02
# Of more outputs than this the total error counts, not the worst, as in `Sampler.error`.
MOST_SEPARATE_OUTPUTS = 8
# How far back a resumed study looks for its check: past the largest, and a cluster's other runs.
LOOK_BACK = 256


@dataclass(frozen=True, eq=False)
class Check:
    """Points, with what the model of the first `runs` runs predicts there."""

    runs: int
    points: Floats
    typical: int  # So many of the points, which come first.
    predicted: Values  # (points, outputs)
    variances: Floats  # Of each output over the region.

    def places(self, runs: Sequence[_core.Run]) -> list[int | None]:
        """Where in the runs each point is, if it has finished."""
        later = {tuple(runs[i].x): i for i in range(self.runs, len(runs))}
        return [later.get(tuple(point)) for point in self.points.tolist()]

    def error(self, results: Sequence[_core.Run]) -> float:
        """As `Sampler.error`, from each point's run. NaN if most typical ones failed."""
        good = np.array([not run.failed for run in results], dtype=bool)
        typical = np.flatnonzero(good) < self.typical
        if 2 * typical.sum() < max(self.typical, 1):
            return math.nan
        values = values_of([run for run in results if not run.failed]).reshape(good.sum(), -1)
        squares = np.abs(values - self.predicted[good]) ** 2
        mean = squares[typical].mean(axis=0)
        if not typical.all():
            mean += REMOTE_SHARE * (squares[~typical].mean(axis=0) - mean)
        # A constant output is predicted to within rounding.
        variances = self.variances + (1e-12 * np.abs(values).max(axis=0)) ** 2 + 1e-300
        if len(mean) > MOST_SEPARATE_OUTPUTS:
            return math.sqrt(mean.sum() / variances.sum())
        return math.sqrt((mean / variances).max())


class Stopping:
    """Follows a study. `met` is whether it may stop, and `waiting` what it must run to know."""

    def __init__(self, sampler: Sampler, tolerance: float) -> None:
        self.sampler, self.tolerance = sampler, tolerance
        choices = sampler._choices
        low, high = np.array(sampler._bounds).T
        levels = {axis: np.arange(high[axis] + 1) for axis in sampler._categories}
        self.points = CheckPoints(
            Box(low, high, levels), choices["constraint"], int(choices["seed"])
        )
        self.met = False
        self.check: Check | None = None
        self.next_check = 0

    def resume(self) -> None:
        """Take up the last check of an earlier call, finished or not."""
        runs = self.sampler._runs()
        later: set[tuple[float, ...]] = set()
        for count in range(len(runs) - 1, max(0, len(runs) - LOOK_BACK), -1):
            later.add(tuple(runs[count].x))
            if later.intersection(map(tuple, self.points.typical(count).tolist())):
                self.check = self._plan(count)
                self.judge()
                return

    def waiting(self) -> list[Floats]:
        """The points of the check that have not finished."""
        if self.check is None:
            return []
        places = self.check.places(self.sampler._runs())
        return [p for p, place in zip(self.check.points, places, strict=True) if place is None]

    def consider(self, estimates: Sequence[float], room: int) -> None:
        """Begin a check if the estimates call for one, and it needs at most `room` runs."""
        done = len(self.sampler._runs())
        low = sum(error <= self.tolerance for error in estimates[-ESTIMATES_IN_A_ROW:])
        if self.met or self.check or done < self.next_check or low < ESTIMATES_IN_A_ROW:
            return
        check = self._plan(done)
        if check is not None and len(check.points) <= room:
            self.check = check
        elif check is not None:
            self.next_check = done + room + 1

    def judge(self) -> None:
        """End the check, if all its runs are in."""
        if self.check is None or self.waiting():
            return
        runs, check, self.check = self.sampler._runs(), self.check, None
        places = [place for place in check.places(runs) if place is not None]
        end = max(places) + 1
        # A point that grazes a feature is missed only a little, but it unsettles the estimate.
        self.met = (
            check.error([runs[place] for place in places]) <= self.tolerance
            and self.sampler._after(end).error <= self.tolerance
        )
        # At most half the runs go on checks, and few checks leave few chances to pass by luck.
        self.next_check = end + len(places)

    def _at_known_levels(self, points: Floats, successes: Floats) -> Floats:
        """A model lacks a level whose runs have all failed."""
        for axis in self.sampler._categories:
            points = points[np.isin(points[:, axis], successes[:, axis])]
        return points

    def _plan(self, count: int) -> Check | None:
        """The check of the first runs. None if it would have no typical point."""
        runs = self.sampler._runs()[:count]
        x, failed = points_of(runs, len(runs[0].x)), np.array([run.failed for run in runs])
        typical, remote, region = (
            self._at_known_levels(points, x[~failed]) for points in self.points.choose(x, failed)
        )
        if len(typical) == 0 or len(region) == 0:
            return None
        # This model's warnings would be of no use: the final one gives its own.
        with control(None, None) as how:
            model = wrap(self.sampler._after(count)._core.model(_core.ModelOptions(how)))
        points = np.concatenate([typical, remote])
        variances = model(region).reshape(len(region), -1).var(axis=0)
        return Check(count, points, len(typical), model(points).reshape(len(points), -1), variances)

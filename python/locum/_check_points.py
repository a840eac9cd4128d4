"""Where a study's model is put to the test: at typical points, and where features hide."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats
from ._box import Box
from ._runs import Constraint, allows

POOL = 2**10
# The search for feasible points gives up where the sampler's does.
MOST_TRIED = 2**19
# A longer study can afford more typical points, and needs them: its errors are more local.
FEWEST_TYPICAL, RUNS_PER_TYPICAL, MOST_TYPICAL = 4, 10, 64
HOLES = 2
CORNERS_TRIED = 64
# So near a run, as a fraction of each range, a point would show nothing new.
SAME = 1e-3


def _distances(points: Floats, sites: Floats) -> Floats:
    from scipy.spatial import distance

    return np.asarray(distance.cdist(points, sites), dtype=float)


def _safe(points: Floats, runs: Floats, failed: NDArray[np.bool_]) -> Floats:
    """The points whose nearest run succeeded."""
    safe: Floats = points[~failed[_distances(points, runs).argmin(axis=1)]]
    return safe


def _pair_gaps(corner: Floats, sites: Floats) -> Floats:
    """The squared distance to the nearest site, in the plane of each two inputs: (d, d)."""
    squares = (sites - corner) ** 2
    return np.array([(squares + column[:, None]).min(axis=0) for column in squares.T])


class CheckPoints:
    """The same runs always get the same points, so a resumed study finds its check again."""

    def __init__(self, box: Box, constraint: Constraint | None, seed: int) -> None:
        self.box = box
        self.constraint, self.seed = constraint, seed

    def typical(self, runs: int) -> Floats:
        """Evenly spread feasible points, other ones for each number of runs."""
        count = min(max(FEWEST_TYPICAL, runs // RUNS_PER_TYPICAL), MOST_TYPICAL)
        if len(self._pool) == 0:
            return self._pool
        random = np.random.default_rng([self.seed, runs])
        # Any stretch of the pool is evenly spread. A slight shift makes its points new.
        rows = (random.integers(len(self._pool)) + np.arange(count)) % len(self._pool)
        points = self._pool[np.unique(rows)]
        towards = random.uniform(size=points.shape)
        return self.box.point(self._feasible(points + 0.02 * (towards - points)))

    def choose(self, x: Floats, failed: NDArray[np.bool_]) -> tuple[Floats, Floats, Floats]:
        """Typical points, remote ones and a sample of the region, all away from failed runs."""
        runs = self.box.unit(x)
        typical = self.typical(len(x))
        typical = typical[~failed[_distances(self.box.unit(typical), runs).argmin(axis=1)]]
        region = _safe(self._pool, runs, failed)
        taken = np.concatenate([runs, self.box.unit(typical)])
        # With d inputs, about so many corners show each pair of them all four pairs of ends.
        count = 2 + math.ceil(math.log2(x.shape[1] + 1))
        remote = self._corners(_safe(self._extremes, runs, failed), taken, count)
        gaps = _distances(region, np.concatenate([taken, remote])).min(axis=1)
        for _ in range(HOLES):
            if gaps.max(initial=0) > SAME:
                remote = np.concatenate([remote, region[[gaps.argmax()]]])
                gaps = np.minimum(gaps, _distances(region, remote[-1:])[:, 0])
        return typical, self.box.point(remote), self.box.point(region)

    def _corners(self, corners: Floats, taken: Floats, count: int) -> Floats:
        """The least explored first. Most features involve few inputs, so pairs of them count."""
        corners = corners[_distances(corners, taken).min(axis=1) > SAME]
        gaps = np.array([_pair_gaps(corner, taken) for corner in corners])
        order: list[int] = []
        for _ in range(min(len(corners), count)):
            scores = gaps.sum(axis=(1, 2))
            scores[order] = -1
            order.append(int(scores.argmax()))
            squares = (corners - corners[order[-1]]) ** 2
            gaps = np.minimum(gaps, squares[:, :, None] + squares[:, None, :])
        return corners[order]

    @cached_property
    def _pool(self) -> Floats:
        from scipy.stats import qmc

        sequence = qmc.Sobol(len(self.box.low), rng=self.seed)
        pool = self._feasible(sequence.random(POOL))
        while len(pool) < POOL // 2 and sequence.num_generated < MOST_TRIED:
            pool = np.concatenate([pool, self._feasible(sequence.random(POOL))])
        return self.box.centred(pool)

    @cached_property
    def _extremes(self) -> Floats:
        """The box's corners or, under a constraint, the furthest feasible points towards them."""
        from scipy.stats import qmc

        if len(self._pool) == 0:
            return self._pool
        drawn = qmc.Sobol(len(self.box.low), rng=self.seed).random(CORNERS_TRIED)
        # Every level is as much a corner as the first and the last.
        is_category = np.isin(np.arange(drawn.shape[1]), list(self.box.levels))
        corners = np.unique(np.where(is_category, self.box.centred(drawn), drawn.round()), axis=0)
        for corner in corners:
            inner = self._pool[(self._pool @ (corner - 0.5)).argmax()]
            steps = inner + np.linspace(0, 1, 9)[:, None] * (corner - inner)
            steps[-1] = corner
            corner[:] = self.box.centred(self._feasible(steps)[-1])
        repeated = np.tril(_distances(corners, corners) <= SAME, -1).any(axis=1)
        return corners[~repeated]

    def _feasible(self, points: Floats) -> Floats:
        if self.constraint is None:
            return points
        return points[[allows(self.constraint, point) for point in self.box.point(points)]]

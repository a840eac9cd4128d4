"""The inputs' ranges, levels and periods, as a unit cube to search or sample."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ._arrays import Floats


@dataclass(frozen=True, eq=False)
class Box:
    """The levels of a category take equal stretches of its axis, so nothing lies between them."""

    low: Floats
    high: Floats
    # By input, the increasing numbers of a category's levels.
    levels: Mapping[int, Floats] = field(default_factory=dict)
    periods: Mapping[int, float] = field(default_factory=dict)

    def point(self, u: Floats, clip: bool = True) -> Floats:
        """Without `clip`, a coordinate beyond the cube stays beyond the range."""
        x = self.low + u * (self.high - self.low)
        x = np.where(clip or (u >= 0) & (u <= 1), np.clip(x, self.low, self.high), x)
        for axis, levels in self.levels.items():
            x[..., axis] = levels.take((u[..., axis] * len(levels)).astype(int), mode="clip")
        return x

    def unit(self, x: Floats) -> Floats:
        offsets, width = x - self.low, self.high - self.low
        for axis, period in self.periods.items():
            offsets[..., axis] %= period
        u: Floats = offsets / np.where(width > 0, width, 1)
        for axis, levels in self.levels.items():
            u[..., axis] = self.places(axis)[np.searchsorted(levels, x[..., axis])]
        return u

    def places(self, axis: int) -> Floats:
        """The middle of each level's stretch."""
        count = len(self.levels[axis])
        return (np.arange(count) + 0.5) / count

    def centred(self, u: Floats) -> Floats:
        """The same points, with each level at its place."""
        moved, axes = u.copy(), list(self.levels)
        moved[..., axes] = self.unit(self.point(u))[..., axes]
        return moved

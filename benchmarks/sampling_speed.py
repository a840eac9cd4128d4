"""The time that choosing a run takes, and the quadric difference on a grid beside SciPy.

On the grid, Locum and SciPy take turns, and each has its best of eight timings. Both may use every
core. SciPy uses only one, so the figures also give the speed-up with Locum held to one. The asks
are of the borehole function.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np
from catalogue import BOREHOLE
from harness import Targets, raced, timed
from sampling_problems import THESIS
from scipy.interpolate import RBFInterpolator

import locum


def grid_seconds(n: int) -> tuple[float, float, float, int]:
    """Locum's, on all threads and on one, and SciPy's, which evaluates as many multiquadrics."""
    function, d = THESIS[3], 3
    x, centres = function.sample(n, 0), function.sample(n * (d + 1), 1)
    gimq = locum.Gimq(x, function(x), function.gradient(x), length=1.0)
    hmq = locum.Rbf(x, function(x), kernel="multiquadric", degree=-1, length=1.0)
    first, second = (
        RBFInterpolator(own, function(own), kernel="multiquadric", epsilon=1.0, degree=0)
        for own in (centres, x)
    )
    per_axis = round(5 * n ** (1 / d)) + 1

    def with_scipy() -> tuple[float, float]:
        ticks = [np.linspace(*ends, per_axis) for ends in function.bounds]
        grid = np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, d)
        gaps = np.abs(first(grid) - second(grid))
        return np.sqrt(np.mean(gaps**2)), gaps.max()

    ours = partial(locum.quadric_difference, gimq, hmq, function.bounds)
    return *raced(ours, partial(ours, threads=1), with_scipy, rounds=8), per_axis**d


def ask_seconds(strategy: Any) -> tuple[float, float]:
    """The first ask, which searches for hyperparameters, and the median of five more."""
    sampler = locum.Sampler(BOREHOLE.bounds, strategy=strategy)
    x, seconds = BOREHOLE.sample(200, 0), []
    for _ in range(6):
        sampler.tell(x, BOREHOLE(x), BOREHOLE.gradient(x))
        x, taken = timed(sampler.ask)
        seconds.append(taken)
    return seconds[0], float(np.median(seconds[1:]))


def main() -> None:
    warnings.simplefilter("ignore", locum.LocumWarning)
    with Targets() as targets:
        for n in (110, 400):
            ours, alone, theirs, size = grid_seconds(n)
            name = f"Grid difference speed-up, {n} runs in 3-D, {size:,} points"
            peer = f"RBFInterpolator {1e3 * theirs:.0f} ms, Locum {1e3 * ours:.1f} ms"
            peer += f"; {theirs / alone:.1f} on one thread"
            targets.at_least(name, theirs / ours, 15, peer)
        for strategy in ("auto", "quadric_difference"):
            first, later = ask_seconds(strategy)
            name = f"Seconds for an ask of `{strategy}`, n = 200, d = 8, with gradients"
            targets.at_most(name, later, 1)
            targets.at_most("The first, which also searches for hyperparameters", first, 1)


if __name__ == "__main__":
    main()

"""Whether `explore` has met its tolerance when it stops on it.

Each function is explored with 10 seeds and a budget of 100 runs. The true error is the RMS at 4000
random points, over the function's standard deviation. A stop misses if that is over twice the
tolerance. "By the estimate" is the number of runs after which `Sampler.error` had met the
tolerance three times in a row: what a study would spend if it trusted the estimate alone.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
from catalogue import BOREHOLE, FRANKE, Function, branin, cube
from harness import Targets, error, print_table
from sampling import in_parallel, label

import locum

SEEDS = range(10)
BUDGET = 100


def corner_kink(x: Any) -> Any:
    return x.sum(axis=0) + 20 * np.maximum(0, x[0] + x[1] - 1.5) ** 2


def corner_layer(x: Any) -> Any:
    return x[0] + x[1] ** 2 + 4 * np.exp(-8 * (x[0] + 1 - x[1]))


def bump(x: Any) -> Any:
    return x[0] + x[1] + np.exp(-((x[0] - 0.3) ** 2 + (x[1] - 0.6) ** 2) / 0.15**2)


# Each with its tolerance.
EASY = [
    (Function("wave", lambda x: np.sin(4 * x[0]) * x[1], cube(2)), 0.01),
    (Function("Branin", branin, [(-5, 10), (0, 15)]), 0.05),
    (BOREHOLE, 0.05),
]
HARD = [
    (Function("kink in a corner", corner_kink, cube(3)), 0.05),
    (Function("layer in a corner", corner_layer, cube(2)), 0.05),
    (Function("bump on a slope", bump, cube(2)), 0.05),
    (Function("crease", lambda x: np.abs(x[0] - 0.8) + x[1], cube(2)), 0.05),
    (FRANKE, 0.1),
]


class Study(NamedTuple):
    stopped: bool
    runs: int
    runs_by_estimate: int
    error_over_tolerance: float


def study(case: int, seed: int) -> Study:
    function, tolerance = [*EASY, *HARD][case]
    with warnings.catch_warnings(action="ignore", category=locum.LocumWarning):
        found = locum.explore(
            function, function.bounds, budget=BUDGET, tolerance=tolerance, seed=seed
        )
    low = [step.error <= tolerance for step in found.history]
    trusted = (found.history[i].runs for i in range(2, len(low)) if all(low[i - 2 : i + 1]))
    q = function.sample(4000, seed=100)
    ratio = error(found.model(q), function(q)) / tolerance
    return Study(found.stopped == "tolerance", len(found.x), next(trusted, len(found.x)), ratio)


def main() -> None:
    cases = [*EASY, *HARD]
    studies = in_parallel(study, [(case, seed) for case in range(len(cases)) for seed in SEEDS])
    rows = []
    for case, (function, tolerance) in enumerate(cases):
        own = studies[case * len(SEEDS) :][: len(SEEDS)]
        ratios = [s.error_over_tolerance for s in own if s.stopped]
        runs = np.median([(s.runs, s.runs_by_estimate) for s in own], axis=0).tolist()
        misses = sum(ratio > 2 for ratio in ratios)
        rows.append(
            [label(function), tolerance, len(ratios), misses, max(ratios, default=None), *runs]
        )
    header = ["Function", "Tolerance", "Stops", "Misses", "Worst error / tolerance"]
    print_table([*header, "Median runs", "By the estimate"], rows)
    missed = [s.error_over_tolerance > 2 for s in studies if s.stopped]
    extra = [s.runs - s.runs_by_estimate for s in studies[: len(EASY) * len(SEEDS)]]
    with Targets() as targets:
        targets.at_most("Share of stops that miss the tolerance by 2×", np.mean(missed), 0.05)
        targets.at_least("Share of studies that stop on it", len(missed) / len(studies), 0.9)
        targets.at_most("Median extra runs on the easy functions", np.median(extra), 12)


if __name__ == "__main__":
    main()

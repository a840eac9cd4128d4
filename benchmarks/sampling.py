"""Adaptive sampling beside a Sobol design and python-adaptive.

Name any of the parts `values` and `gradients`; with none, both run.

An error is the RMS at 4000 random points, over the function's standard deviation, and is the
median of 5 seeds. Points are asked for one at a time. Whoever chose them, the model is that of
`locum.fit`, except where a table says GIMQ or HMQ. The Sobol designs are scrambled.
python-adaptive has no seed, and starts from the corners, of which there are too many beyond 3-D.
"""

import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from catalogue import BOREHOLE, Function
from harness import Floats, Targets, error, print_table, run_parts
from sampling_problems import LOCAL, SMOOTH, THESIS
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

import locum

SEEDS = range(5)
FUNCTIONS = [*THESIS, *LOCAL, *SMOOTH]
SIZES = (16, 32, 64)


class Trial(NamedTuple):
    """One seed's errors, by number of runs, and the sampler's estimates of its own."""

    sobol: list[float]
    adaptive: list[float]
    estimates: list[float]


def in_parallel(work: Callable[..., Any], jobs: Iterable[Sequence[Any]]) -> list[Any]:
    # Each worker's BLAS threads would only spin against the other workers.
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        return list(pool.map(work, *zip(*jobs, strict=True)))


def label(function: Function) -> str:
    return f"{function.name}, d = {len(function.bounds)}"


def scored(function: Function, model: locum.Model) -> float:
    q = function.sample(4000, 99)
    return error(model(q), function(q))


def fitted_error(function: Function, x: Floats, gradients: bool) -> float:
    slopes = function.gradient(x) if gradients else None
    return scored(function, locum.fit(x, function(x), slopes, threads=1))


def sobol(bounds: Any, count: int, seed: int) -> Floats:
    return qmc.scale(qmc.Sobol(len(bounds), rng=seed).random(count), *np.transpose(bounds))


def trial(
    function: Function, seed: int, sizes: Sequence[int], gradients: bool, strategy: Any = "auto"
) -> Trial:
    sampler = locum.Sampler(function.bounds, strategy=strategy, seed=seed)
    design, found = sobol(function.bounds, max(sizes), seed), Trial([], [], [])
    for n in range(1, max(sizes) + 1):
        x = sampler.ask(threads=1)
        sampler.tell(x, function(x), function.gradient(x) if gradients else None)
        if n in sizes:
            found.sobol.append(fitted_error(function, design[:n], gradients))
            found.adaptive.append(scored(function, sampler.model))
            found.estimates.append(sampler.error)
    return found


def trial_of(index: int, *arguments: Any) -> Trial:
    """Some of the functions cannot be pickled."""
    return trial(FUNCTIONS[index], *arguments)


def trials(functions: Sequence[Function], *arguments: Any) -> Floats:
    """Function × seed × field of Trial × size."""
    jobs = [(FUNCTIONS.index(own), seed, *arguments) for own in functions for seed in SEEDS]
    found = np.array(in_parallel(trial_of, jobs))
    return found.reshape(len(functions), len(SEEDS), *found.shape[1:])


def peer_errors(function: Function) -> list[float] | None:
    """Of python-adaptive's points."""
    d = len(function.bounds)
    if d > 3:
        return None
    import adaptive

    kind = {1: adaptive.Learner1D, 2: adaptive.Learner2D, 3: adaptive.LearnerND}[d]
    learner = kind(None, function.bounds[0] if d == 1 else function.bounds)
    x = np.empty((max(SIZES), d))
    for row in x:
        (point,), _ = learner.ask(1)
        row[:] = point
        learner.tell(point, float(function(row)))
    return [fitted_error(function, x[:n], False) for n in SIZES]


def series(errors: Iterable[float] | None) -> str | None:
    return None if errors is None else ", ".join(f"{value:.2g}" for value in errors)


def check_ratios(functions: Sequence[Function], ratios: Floats, suffix: str) -> None:
    with Targets() as targets:
        for group, name, limit in (
            (LOCAL, "local features", 0.5),
            (FUNCTIONS, "any function", 1.2),
        ):
            ratio, worst = max(
                (r, label(f)) for r, f in zip(ratios, functions, strict=True) if f in group
            )
            targets.at_most(
                f"`auto` over Sobol at 64 runs{suffix}, {name}: worst ({worst})", ratio, limit
            )


def tracking(name: str, found: Floats) -> list[object]:
    ratios = (found[:, :, 2] / found[:, :, 1]).ravel()
    ratios = ratios[np.isfinite(ratios)]
    within = np.mean((ratios > 1 / 3) & (ratios < 3))
    return [name, len(ratios), *np.quantile(ratios, [0, 0.1, 0.5, 0.9]), f"{within:.0%}"]


def print_tracking(rows: Sequence[Sequence[object]]) -> None:
    print("The stopping estimate over the true error; below 1, a study would stop too soon.")
    print_table(["", "Cases", "Lowest", "10%", "Median", "90%", "Within 3×"], rows)


def values() -> None:
    found = trials(FUNCTIONS, SIZES, False)
    sobols, autos = np.median(found[:, :, :2], axis=1).transpose(1, 0, 2)
    ratios = autos[:, -1] / sobols[:, -1]
    print(f"### Values only\n\nErrors after {series(SIZES)} runs.")
    print_table(
        ["Function", "`auto`", "Sobol", "python-adaptive", "`auto` / Sobol at 64"],
        [
            [label(function), series(ours), series(theirs), series(peer_errors(function)), ratio]
            for function, ours, theirs, ratio in zip(FUNCTIONS, autos, sobols, ratios, strict=True)
        ],
    )
    check_ratios(FUNCTIONS, ratios, "")
    print_tracking([tracking(f"{n} runs", found[..., [i]]) for i, n in enumerate(SIZES)])


def gradients() -> None:
    functions = [*THESIS[1:], *LOCAL[1::2], BOREHOLE]
    auto = trials(functions, SIZES[-1:], True)
    thesis = trials(functions, SIZES[-1:], True, "quadric_difference")
    sobols, autos = np.median(auto[:, :, :2, 0], axis=1).T
    gimqs = np.median(thesis[:, :, 1, 0], axis=1)
    print("### With gradients\n\nErrors after 64 runs.")
    print_table(
        ["Function", "`auto`", "Sobol", "`quadric_difference` (GIMQ)", "`auto` / Sobol"],
        list(zip(map(label, functions), autos, sobols, gimqs, autos / sobols, strict=True)),
    )
    check_ratios(functions, autos / sobols, " with gradients")
    print_tracking([tracking("`auto`", auto), tracking("`quadric_difference`", thesis)])


# Small designs make poor models, which the tables show. This must hold in the workers too.
warnings.simplefilter("ignore", locum.LocumWarning)

if __name__ == "__main__":
    run_parts(values, gradients)

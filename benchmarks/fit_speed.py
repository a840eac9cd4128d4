"""`locum.fit` with no options, beside libKriging's default and the first release; then its `std`.

Name any of the parts `values`, `gradients` and `predictions`; with none, all run. Every side may
use every core, gets the same data, and is timed once on each split, in turns. Cells give the median
error (test RMS over the test values' standard deviation) and time on the clock. libKriging has its
Matérn 5/2 kernel, the unit cube and standardised values. "First release" is commit 95baf37, built
once from the history. The two larger adjoint cases use the first split alone.

The bare solve is SciPy's `solve_triangular`, with as many rows as the model has observations, once
for each member of its average. One point's times are from Python, for the borehole's 200 runs.
"""

import timeit
import warnings
from functools import partial

import numpy as np
import released
from catalogue import BOREHOLE, PISTON, ROBOT_ARM, Function, cube, rosenbrock, sine_sum
from datasets import Data, load
from distributed_functions import welch
from harness import (
    SEEDS,
    Floats,
    Targets,
    cell,
    error,
    in_own_process,
    print_table,
    raced,
    run_parts,
    split,
    timed,
)
from scipy.linalg import solve_triangular

import locum

FUNCTIONS = [
    PISTON,
    BOREHOLE,
    ROBOT_ARM,
    Function("Rosenbrock", rosenbrock, cube(10, -2, 2)),
    Function("Welch", lambda x: welch(np.asarray(x)), cube(20, -0.5, 0.5)),
]
ADJOINT_CASES = [
    ("NACA drag", 60, SEEDS),
    ("ONERA drag", 40, SEEDS),
    ("NACA drag", 500, SEEDS[:1]),
    ("ONERA drag", 200, SEEDS[:1]),
]
BATCH = 2000


def shown(score: Floats) -> str:
    return f"{cell(float(score[0]))} ({score[1]:.2f} s)"


def locum_score(train: Data, test: Data) -> tuple[float, float]:
    model, seconds = timed(lambda: locum.fit(*train))
    return error(model(test.x), test.y), seconds


def libkriging_score(train: Data, test: Data) -> tuple[float, float]:
    import pylibkriging

    low, width = train.x.min(axis=0), np.ptp(train.x, axis=0)
    mean, spread = train.y.mean(), train.y.std()
    x, y = (train.x - low) / width, (train.y - mean) / spread
    model, seconds = timed(lambda: pylibkriging.Kriging(y, x, "matern5_2"))
    predicted = model.predict((test.x - low) / width, False, False, False)[0]
    return error(mean + spread * np.ravel(predicted), test.y), seconds


def sampled(function: Function, n: int, seed: int, gradients: bool = False) -> tuple[Data, Data]:
    x, q = function.sample(n, seed), function.sample(1000, 99)
    return Data(x, function(x), function.gradient(x) if gradients else None), Data(q, function(q))


def values() -> None:
    rows = []
    with Targets() as targets:
        for function in FUNCTIONS:
            pairs = [sampled(function, 500, seed) for seed in SEEDS]
            turns = [[locum_score(*pair), libkriging_score(*pair)] for pair in pairs]
            ours, theirs = np.median(turns, axis=0)
            name = f"{function.name}, d = {len(function.bounds)}"
            rows.append([name, shown(ours), shown(theirs)])
            targets.at_most(f"500 values, {name}: time ÷ libKriging's", ours[1] / theirs[1], 1)
            targets.at_most("Its error ÷ libKriging's", ours[0] / theirs[0], 0.6)
        print("### 500 values")
        print_table(["Function", "Locum", "libKriging"], rows)


def adjoint_split(name: str, n: int, seed: int) -> tuple[Data, ...]:
    data = load(name)
    return tuple(map(data.rows, split(len(data.y), n, seed)))


def adjoint_score(name: str, n: int, seed: int) -> tuple[float, float]:
    return locum_score(*adjoint_split(name, n, seed))


def now_and_before(function: str, *arguments: object) -> list[object]:
    return [call("fit_speed", function, *arguments) for call in (in_own_process, released.call)]


def gradients() -> None:
    rows = []
    with Targets() as targets:
        for name, n, seeds in ADJOINT_CASES:
            if load(name) is None:
                continue
            turns = [now_and_before("adjoint_score", name, n, seed) for seed in seeds]
            now, before = np.median(turns, axis=0)
            rows.append([f"{name}, n = {n}", shown(now), shown(before)])
            errors = f"error {now[0]:.3g}, then {before[0]:.3g}"
            case = f"{rows[-1][0]}: speed-up over the first release"
            targets.at_least(case, before[1] / now[1], 3, errors)
        wide = locum_score(*sampled(Function("sine sum", sine_sum, cube(100)), 100, 0, True))
        rows.append(["Σ sin(3xₖ)/k, d = 100, n = 100", shown(wide), None])
        targets.at_most("100 runs with gradients in 100-D: seconds", wide[1], 20)
        print("### With gradients")
        print_table(["Data", "Locum", "First release"], rows)


def batch_times() -> list[float]:
    """Microseconds a point: `std` of the airfoil's model, and the bare solves behind it."""
    train, test = adjoint_split("NACA drag", 60, 0)
    model, q = locum.fit(*train), np.resize(test.x, (BATCH, test.x.shape[1]))
    size = train.y.size + train.gradients.size
    members = sum(candidate.chosen for candidate in model.report.compared)
    random = np.random.default_rng(0)
    lower = np.asfortranarray(np.eye(size) + np.tril(random.random((size, size))) / size)
    columns = np.asfortranarray(random.random((size, BATCH)))
    solve = partial(solve_triangular, lower, columns, lower=True, check_finite=False)
    # Apart, since the BLAS's threads go on spinning after a solve.
    ours, bare = timed(lambda: model.std(q), 8)[1], timed(solve, 8)[1]
    return [1e6 * ours / BATCH, 1e6 * members * bare / BATCH]


def point_times() -> list[float]:
    """Microseconds for the value, the gradient and `std`."""
    train, test = sampled(BOREHOLE, 200, 0)
    model = locum.fit(*train)
    calls = [partial(method, test.x[0]) for method in (model, model.gradient, model.std)]
    loops = [partial(timeit.timeit, call, number=100) for call in calls]
    return [1e4 * seconds for seconds in raced(*loops, rounds=30, pause=0)]


def predictions() -> None:
    with Targets() as targets:
        now, before = now_and_before("point_times")
        names = ("One value", "One gradient", "One `std`")
        rows = [[name, *pair] for name, *pair in zip(names, now, before, strict=True)]
        targets.at_most("One gradient from Python ÷ one value", now[1] / now[0], 2)
        targets.at_most("One `std` from Python (µs)", now[2], 25)
        if load("NACA drag"):
            (ours, bare), (then, _) = now_and_before("batch_times")
            rows.append([f"`std` of NACA 60, in a batch of {BATCH}", ours, then])
            targets.at_least("`std` in a batch: speed-up over the first release", then / ours, 3)
            targets.at_most("Its time ÷ the bare solve's", ours / bare, 2, f"{bare:.3g} µs")
        print("### Predictions\n\nMicroseconds a point.")
        print_table(["", "Locum", "First release"], rows)


warnings.simplefilter("ignore", locum.LocumWarning)

if __name__ == "__main__":
    run_parts(values, gradients, predictions)

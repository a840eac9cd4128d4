"""Scales, few interactions, categories and varying noise, as `locum.fit` finds them unaided.

Errors are test RMS over the test values' standard deviation, and medians of three seeds where rows
are drawn. "First release" is commit 95baf37, built once from the history and run on the same data.
The functions get 10 runs an input, from their own distributions, and errors under 0.001 count as
0.001. SMT's kernel for categories is its continuous relaxation, and egobox gets a column for each
level, since its own mixed model fails. Both get the unit cube and standardised values. Each
library may use every core, and has 300 s.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import released
from datasets import Data, load
from distributed_functions import PROBLEMS
from harness import (
    SEEDS,
    Floats,
    Targets,
    averages,
    data_file,
    error,
    print_table,
    run_parts,
    split,
    timed,
)
from mixed_peers import MIXED_PEERS
from time_limit import limited

import locum

Split = tuple[Data, Data]


def table(name: str) -> pd.DataFrame | None:
    return pd.read_csv(path) if (path := data_file(name)) else None


def mean_error(predicted: Floats, truth: Floats) -> float:
    """The geometric mean over the outputs."""
    pairs = zip(np.atleast_2d(predicted.T), np.atleast_2d(truth.T), strict=True)
    return float(np.exp(np.mean(np.log([error(*pair) for pair in pairs]))))


def now_and_before(splits: list[Split]) -> tuple[float, float]:
    before = released.predictions([(tuple(train), test.x) for train, test in splits])
    errors = [
        (mean_error(locum.fit(*train)(test.x), test.y), mean_error(old, test.y))
        for (train, test), old in zip(splits, before, strict=True)
    ]
    now, then = np.median(errors, axis=0)
    return float(now), float(then)


def drawn(data: Data, n: int) -> list[Split]:
    return [tuple(map(data.rows, split(len(data.y), n, seed))) for seed in SEEDS]


def functions() -> None:
    rows = []
    for problem in PROBLEMS:
        d, test = len(problem.inputs), Data(*problem.runs(2000, 99))
        now, before = now_and_before([(Data(*problem.runs(10 * d, seed)), test) for seed in SEEDS])
        rows.append([problem.name, d, now, before, max(now, 1e-3) / max(before, 1e-3)])
    print("### Standard functions")
    print_table(["Function", "d", "Locum", "First release", "Ratio"], rows)
    ratios = np.array([row[-1] for row in rows])
    with Targets() as targets:
        name = f"{len(rows)} functions: error ÷ the first release's"
        mean, median = averages(ratios)
        targets.at_most(f"{name}, geometric mean", mean, 0.75, f"median {median:.2f}")
        targets.at_most(f"{name}, at worst", ratios.max(), 1.3)


def real_sets() -> Iterator[tuple[str, list[Split], float | None]]:
    if bind := load("MHD field"):
        yield "MHD field, 100 runs with gradients", drawn(bind, 100), 0.03
        yield "MHD field, 100 values", drawn(Data(*bind[:2]), 100), 0.1
    if speed := load("MHD velocity"):
        yield "MHD velocity, 100 runs with gradients", drawn(speed, 100), None
    for name, file, d, k in (("Hump", "hump_adjoint", 7, 15), ("Diamond", "diamond", 13, 5)):
        if (train := table(f"{file}_train.csv")) is None:
            continue
        a, b = train.to_numpy(), np.asarray(table(f"{file}_test.csv"))
        gradients = a[:, d + k :].reshape(len(a), k, d) if a.shape[1] > d + k else None
        pair = Data(a[:, :d], a[:, d : d + k], gradients), Data(b[:, :d], b[:, d : d + k])
        yield f"{name}, {len(a)} runs of {k} outputs", [pair], None
    if (coarse := table("matter_power_coarse.csv")) is not None:
        spectra = coarse.to_numpy()
        yield "Matter power, 35 runs of 49", drawn(Data(spectra[:, :5], spectra[:, 5:]), 35), None


def real() -> None:
    rows = []
    with Targets() as targets:
        for name, splits, allowed in real_sets():
            rows.append([name, *now_and_before(splits)])
            if allowed:
                targets.at_most(f"{name}: error", rows[-1][1], allowed)
        print("### Real data\n\nWith several outputs, the geometric mean of their errors.")
        print_table(["Data", "Locum", "First release"], rows)


def score(fit: Callable[[], Any], q: Any, truth: Floats) -> tuple[float, float]:
    predict, seconds = timed(fit)
    return error(np.ravel(predict(q)), truth), seconds


def categories() -> None:
    if (runs := table("pbx9501.csv")) is None:
        return
    inputs, y = runs.iloc[:, :7], ((runs.v5 - runs.v5.mean()) / runs.v5.std()).to_numpy()
    level, numbers = pd.factorize(runs.material)[0], inputs.iloc[:, 1:].to_numpy()
    x = np.c_[level, (numbers - numbers.min(axis=0)) / np.ptp(numbers, axis=0)]
    train, test = split(len(y), 280, 0)

    def each_alone() -> Callable[[Floats], Floats]:
        own = [train[level[train] == m] for m in range(level.max() + 1)]
        models = [locum.fit(x[rows, 1:], y[rows]) for rows in own]
        return lambda q: np.array([models[int(point[0])](point[1:]) for point in q])

    ours = score(lambda: locum.fit(inputs.iloc[train], y[train]), inputs.iloc[test], y[test])
    apart = score(each_alone, x[test], y[test])
    peers = {
        name: limited(lambda fit=fit: score(lambda: fit(x[train], y[train]), x[test], y[test]), 300)
        for name, fit in MIXED_PEERS.items()
    }
    found = {"Locum": ours, "Locum, a model a material": apart} | peers
    print("### Categories\n\n280 rows of PBX 9501, with 14 materials; the output is `v5`.")
    print_table(
        ["Model", "Error", "Seconds"],
        [[name, *((s, None) if isinstance(s, str) else s)] for name, s in found.items()],
    )
    with Targets() as targets:
        targets.at_most("PBX 9501: error ÷ that of a model a material", ours[0] / apart[0], 0.5)
        for name, theirs in peers.items():
            if not isinstance(theirs, str):
                targets.at_most(f"PBX 9501: error ÷ {name}'s", ours[0] / theirs[0], 1)
                targets.at_least(f"PBX 9501: speed-up over {name}", theirs[1] / ours[1], 1)


def noise() -> None:
    """Fits 500 sites. Half of another site's replicates rank its noise, and half test the cover."""
    if (runs := table("assemble_to_order.csv")) is None:
        return
    sites = runs.sort_values(list(runs.columns[:8])).to_numpy().reshape(-1, 10, 9)
    train, test = (sites[rows] for rows in split(len(sites), 500, 0))
    model = locum.fit(train[..., :8].reshape(-1, 8), train[..., 8].ravel())
    q = test[:, 0, :8]
    covered = np.abs(test[:, 5:, 8].T - model(q)) <= 1.96 * model.std(q)
    quarters = np.array_split(np.argsort(test[:, :5, 8].std(axis=1)), 4)
    with Targets() as targets:
        for name, rows in (("quietest", quarters[0]), ("noisiest", quarters[-1])):
            cover = covered[:, rows].mean()
            targets.between(f"Assemble to order: cover in the {name} quarter", cover, 0.9, 0.99)


def steadiness() -> None:
    if (wing := load("ONERA drag")) is None:
        return
    train, test = drawn(wing, 40)[0]
    mean, spread = train.x.mean(axis=0), train.x.std(axis=0)
    given = error(locum.fit(*train)(test.x), test.y)
    model = locum.fit((train.x - mean) / spread, train.y, train.gradients * spread, threads=1)
    change = abs(error(model((test.x - mean) / spread), test.y) / given - 1)
    with Targets() as targets:
        targets.at_most("ONERA drag: change of the error with standardised inputs", change, 0.03)


if __name__ == "__main__":
    warnings.simplefilter("ignore", locum.LocumWarning)
    run_parts(functions, real, categories, noise, steadiness)

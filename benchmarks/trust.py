"""Whether `locum.fit` reports its true error, on structured and on scattered designs.

Each design gets four families of response (sums of sines, a peak, a power law and an oblique front)
with ten seeds, without and with gradients. The truth is the RMS error at those of 4000 points that
are not `outside`. A fit is flattered if that is over 3 times `loo_error`, and over 0.01 standard
deviations. Cover is the share of those points within 1.96 `std`.

The real sets are split by whole designs: the test rows share no hull, blade, antenna or altitude
with the training rows.
"""

import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from datasets import Data, load
from harness import Targets, data_file, error, print_table, run_parts
from trust_problems import FAMILIES, SCATTERED, STRUCTURED, response

import locum

SEEDS = range(10)


class Outcome(NamedTuple):
    reported: float
    true: float
    flattered: bool
    warned: bool
    cover: float


def quiet_fit(*data: np.ndarray | None) -> locum.Model:
    with warnings.catch_warnings(action="ignore", category=locum.LocumWarning):
        return locum.fit(*data, threads=1)


def judge(design: str, family: str, gradients: bool, seed: int) -> Outcome:
    d, points = (STRUCTURED | SCATTERED)[design]
    function, random = response(family, d, seed), np.random.default_rng(seed)
    x, q = points(random, function), random.random((4000, d))
    y = function(x)
    model = quiet_fit(x, y, function.gradient(x) if gradients else None)
    q = x.min(axis=0) + q * np.ptp(x, axis=0)
    q = q[~model.outside(q)][:1000]
    misses = np.abs(model(q) - function(q))
    reported, true = model.report.relative_error, np.sqrt(np.mean(misses**2)) / np.std(y)
    cover = np.mean(misses <= 1.96 * model.std(q)) if model.has_std else np.nan
    return Outcome(
        reported, true, true > max(3 * reported, 0.01), bool(model.report.warnings), cover
    )


def summary(outcomes: list[Outcome]) -> list[float]:
    """Flattered, the same in silence, warned, the median report over the truth, and the cover."""
    reported, true, flattered, warned, cover = np.array(outcomes, dtype=float).T
    shares = [flattered.mean(), (flattered * (1 - warned)).mean(), warned.mean()]
    return [*shares, np.median(reported / true), np.nanmean(cover), np.median(true)]


def over_designs(names: list[str]) -> list[float]:
    rows, everything = [], []
    with ProcessPoolExecutor() as pool:
        for design in names:
            for gradients in (False, True):
                cases = [(design, family, gradients, seed) for family in FAMILIES for seed in SEEDS]
                outcomes = list(pool.map(judge, *zip(*cases, strict=True)))
                rows.append([design, "yes" if gradients else "no", *summary(outcomes)])
                everything += outcomes
    header = ["Design", "Gradients", "Flattered", "Silently", "Warned", "Report ÷ truth", "Cover"]
    print_table([*header, "Median error"], rows)
    return summary(everything)


def structured() -> None:
    print("### Structured designs")
    flattered, silently, _, ratio, cover, _ = over_designs(list(STRUCTURED))
    with Targets() as targets:
        targets.at_most("Structured: share flattered", flattered, 0.05)
        targets.at_most("Structured: share flattered with no warning", silently, 0.02)
        targets.at_most("Structured: median report ÷ truth", ratio, 3)
        targets.at_least("Structured: cover", cover, 0.85)


def scattered() -> None:
    print("### Scattered designs")
    flattered, _, warned, ratio, cover, _ = over_designs(list(SCATTERED))
    with Targets() as targets:
        targets.at_most("Scattered: share flattered", flattered, 0.05)
        targets.between("Scattered: median report ÷ truth", ratio, 1 / 1.5, 1.5)
        targets.at_least("Scattered: cover", cover, 0.88)
        targets.at_most("Scattered: share that warn", warned, 0.1)


def by_designs(data: Data, design: np.ndarray, kept: int) -> tuple[Data, Data]:
    label = np.unique(design, axis=0, return_inverse=True)[1].ravel()
    chosen = np.isin(label, np.random.default_rng(0).permutation(label.max() + 1)[:kept])
    return data.rows(chosen), data.rows(~chosen)


def real_splits() -> Iterator[tuple[str, Data, Data]]:
    if engine := load("B777 thrust"):
        altitude = np.unique(engine.x[:, 1].round(1), return_inverse=True)[1]
        kept = (altitude % 2 == 0) | (altitude == altitude.max())
        yield (
            "B777 thrust, every other altitude",
            *(Data(*engine.rows(r)[:2]) for r in (kept, ~kept)),
        )
    if yacht := load("yacht"):
        yield "yacht, 14 of 22 hulls", *by_designs(yacht, yacht.x[:, :5], 14)
    if noise := load("airfoil noise"):
        yield "airfoil noise, 60 of 106 settings", *by_designs(noise, noise.x[:, 1:], 60)
    if path := data_file("patch_antenna.csv"):
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        designs, parts = table[:90, :6], table[:90, 6:].reshape(90, -1, 2)[:, ::8]
        x = np.array([[*design, step] for design in designs for step in range(parts.shape[1])])
        rows = Data(x, np.linalg.norm(parts, axis=2).ravel())
        yield "patch antenna, 50 designs at 26 frequencies", *by_designs(rows, x[:, :6], 50)


def real() -> None:
    rows = []
    for name, train, test in real_splits():
        model = quiet_fit(train.x, train.y)
        test = test.rows(~model.outside(test.x))
        true = error(model(test.x), test.y) * test.y.std() / train.y.std()
        cover = np.mean(np.abs(model(test.x) - test.y) <= 1.96 * model.std(test.x))
        rows.append([name, model.report.relative_error, true, cover, model.report.validation])
    print("### Real data")
    print_table(["Data", "Reported", "True", "Cover", "Validation"], rows)


if __name__ == "__main__":
    run_parts(structured, scattered, real)

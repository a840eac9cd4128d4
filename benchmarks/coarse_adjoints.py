"""Co-kriging with coarse adjoints, beside the fine runs alone and co-kriging without gradients.

The fine runs have values only, at points of their own. Errors are RMS over the test values'
standard deviation, and cover is the share of them within 1.96 `std`; both are medians of 3 seeds.
The functions' gradients are central differences, and they are tested on 1000 points.

The airfoil's drag is solved on two meshes, with 38 inputs, and tested on the other fine runs. Runs
with a failure code (a drag of exactly 0.025 or 0.02) are dropped, and so are coarse runs with no
adjoint, or one over 10 times the median size. Some coarse drags that remain are far from what the
adjoints imply. The last row drops those too: runs that a quadratic, fitted to all the adjoints and
scaled to the drags, misses by over 5 times its median miss.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from catalogue import TWO_FIDELITY
from harness import SEEDS, Floats, Targets, data_file, error, print_table, split, timed

import locum

# The coarse runs with their gradients, the fine runs, and the test points with their values.
Case = tuple[tuple[Floats, Floats, Floats], tuple[Floats, Floats], tuple[Floats, Floats]]
SYNTHETIC = {"Park": (15, 8), "borehole": (20, 10)}
AIRFOIL = (40, 20)
FAILURE_CODES, DIVERGED, STRAY = (0.025, 0.02), 10, 5


def differences(function: Callable[[Floats], Floats], x: Floats) -> Floats:
    steps = np.diag(1e-6 * np.ptp(x, axis=0))
    return np.column_stack([(function(x + h) - function(x - h)) / (2 * h.sum()) for h in steps])


def synthetic() -> dict[str, list[Case]]:
    cases: dict[str, list[Case]] = {}
    for fine, coarse, _, _ in TWO_FIDELITY:
        if fine.name not in SYNTHETIC:
            continue
        (many, few), q = SYNTHETIC[fine.name], fine.sample(1000, 99)
        designs = [(fine.sample(many, seed), fine.sample(few, 10 + seed)) for seed in SEEDS]
        cases[f"{fine.name}, d = {q.shape[1]}, {many} + {few} runs"] = [
            ((a, coarse(a), differences(coarse, a)), (b, fine(b)), (q, fine(q))) for a, b in designs
        ]
    return cases


def without_strays(coarse: Floats) -> Floats:
    x, drag = coarse[:, :38] - coarse[:, :38].mean(axis=0), coarse[:, 38]
    slopes = np.linalg.lstsq(np.c_[np.ones(len(x)), x], coarse[:, 39:], rcond=None)[0]
    quadratic = x @ slopes[0] + (x @ slopes[1:] * x).sum(axis=1) / 2
    misses = np.abs(drag - np.polyval(np.polyfit(quadratic, drag, 1), quadratic))
    return coarse[misses < STRAY * np.median(misses)]


def airfoil_case(coarse: Floats, fine: Floats, seed: int) -> Case:
    low = coarse[split(len(coarse), AIRFOIL[0], seed)[0]]
    high, test = (fine[rows] for rows in split(len(fine), AIRFOIL[1], seed))
    runs = low[:, :38], low[:, 38], low[:, 39:]
    return runs, (high[:, :38], high[:, 38]), (test[:, :38], test[:, 38])


def airfoil() -> dict[str, list[Case]]:
    paths = [data_file(f"naca_mesh_{mesh}.csv") for mesh in ("coarse", "fine")]
    if not all(paths):
        return {}
    read = (np.genfromtxt(path, delimiter=",", skip_header=1) for path in paths)
    coarse, fine = (table[~np.isin(table[:, 38], FAILURE_CODES)] for table in read)
    sizes = np.linalg.norm(coarse[:, 39:], axis=1)
    coarse = coarse[sizes < DIVERGED * np.nanmedian(sizes)]
    name = f"Airfoil drag, d = 38, {AIRFOIL[0]} + {AIRFOIL[1]} runs"
    tables = {name: coarse, "The same, without stray coarse drags": without_strays(coarse)}
    return {key: [airfoil_case(own, fine, seed) for seed in SEEDS] for key, own in tables.items()}


def scores(case: Case) -> list[float]:
    coarse, fine, (q, truth) = case
    model, seconds = timed(partial(locum.CoKriging, [coarse, fine]))
    models = locum.Kriging(*fine), locum.CoKriging([coarse[:2], fine]), model
    cover = np.mean(np.abs(model(q) - truth) <= 1.96 * model.std(q))
    return [*(error(each(q), truth) for each in models), cover, seconds]


def main() -> None:
    found = {
        name: np.median([scores(case) for case in cases], axis=0)
        for name, cases in (synthetic() | airfoil()).items()
    }
    header = [
        "Problem",
        "Fine runs alone",
        "Co-kriging",
        "With adjoints",
        "Its cover",
        "Its fit, s",
    ]
    print_table(header, [[name, *row] for name, row in found.items()])
    with Targets() as targets:
        worst = max(row[2] / min(row[:2]) for row in found.values())
        targets.at_most("Coarse adjoints: error ÷ the better fit without them, at worst", worst, 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", locum.LocumWarning)
    main()

"""Co-kriging on a waveguide filter and beside SMT, and the sweeps of a patch antenna.

The filter is that of `docs/examples/filter_design.py`: complex S21 at 200 frequencies, 4 inputs,
400 coarse runs, and errors on 100 other fine runs. The two-fidelity functions use nested random
designs and the median of 3 seeds. The indentation data have 14 fine rows, so each is predicted from
the other 13 and all the coarse rows. Errors are RMS over the test values' standard deviation. SMT
runs with its defaults, on inputs in the unit cube. MFCK is slow, so it runs on the first seed or
two left-out rows only, as does Locum in the column beside it, and is cut off after 60 s; after
that it is not run on the larger problems.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from catalogue import TWO_FIDELITY
from comparison import Score, median
from harness import (
    ROOT,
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
from scipy.interpolate import RBFInterpolator
from smt.applications import MFCK, MFK
from time_limit import limited

import locum

Levels = list[tuple[Floats, Floats]]
Case = tuple[Levels, Floats, Floats]
UNPHYSICAL_ROWS = {98, 118, 157, 446, 477}


def filter_table() -> None:
    sys.path.insert(0, str(ROOT / "docs" / "examples"))
    from filter_design import FREQUENCIES, runs

    coarse, (q, truth) = runs(400, "coarse"), runs(100, "fine", seed=99)
    scores = {}
    for n in (20, 50, 100, 200, 400):
        fine = runs(n, "fine", seed=1)
        fits = [
            partial(locum.Kriging, *fine),
            partial(locum.CoKriging, [coarse, fine]),
            partial(locum.CoKriging, [coarse, fine], frequencies=FREQUENCIES),
        ]
        scores[n] = [Score(error(model(q), truth), seconds) for model, seconds in map(timed, fits)]
    print("### The filter")
    header = ["Fine runs", "Kriging", "Co-kriging", "Co-kriging with frequency scaling"]
    print_table(header, [[n, *row] for n, row in scores.items()])
    few, many = scores[20][2], scores[100][0]
    name = "Filter: error of co-kriging on 20 fine runs ÷ kriging on 100"
    with Targets() as targets:
        targets.at_most(name, few.error / many.error, 1, f"{few.error:.3g} and {many.error:.3g}")
        targets.at_most("Filter: seconds for 400 + 20 runs of 200 frequencies", few.seconds, 10)


def fit_smt(kind: type, levels: Levels) -> Callable[[Floats], Any]:
    (x_coarse, y_coarse), (x_fine, y_fine) = levels
    low, width = x_coarse.min(axis=0), np.ptp(x_coarse, axis=0)
    model = kind(print_global=False)
    model.set_training_values((x_coarse - low) / width, y_coarse, name=0)
    model.set_training_values((x_fine - low) / width, y_fine)
    model.train()
    return lambda q: model.predict_values((q - low) / width)


def pooled(fit: Callable[[Levels], Any], cases: list[Case]) -> Score:
    """The error over all the cases' test points together, and the mean time of a fit."""
    models = [timed(partial(fit, levels)) for levels, _, _ in cases]
    found = [np.ravel(model(q)) for (model, _), (_, q, _) in zip(models, cases, strict=True)]
    truth = np.concatenate([case[2] for case in cases])
    return Score(error(np.concatenate(found), truth), np.mean([seconds for _, seconds in models]))


def score_mfck(cases: list[Case]) -> Score:
    return pooled(partial(fit_smt, MFCK), cases)


def two_fidelity_problems() -> dict[str, list[list[Case]]]:
    """For each problem, the repeats to take a median over, each of cases to pool."""
    problems: dict[str, list[list[Case]]] = {}
    for fine, coarse, few, many in TWO_FIDELITY:
        q = fine.sample(1000, 99)
        designs = [fine.sample(many, seed) for seed in SEEDS]
        problems[f"{fine.name}, d = {q.shape[1]}, {many} + {few} runs"] = [
            [([(x, coarse(x)), (x[:few], fine(x[:few]))], q, fine(q))] for x in designs
        ]
    paths = [data_file(f"indentation_{level}.csv") for level in ("coarse", "fine")]
    if all(paths):
        low, high = (np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:] for path in paths)
        for column, name in enumerate(("C", "dP/dh", "Wp/Wt"), 3):
            x, y, coarse_level = high[:, :3], high[:, column], (low[:, :3], low[:, column])
            folds = np.eye(len(y), dtype=bool)
            problems[f"Indentation {name}, 100 + 13 runs"] = [
                [([coarse_level, (x[~out], y[~out])], x[out], y[out]) for out in folds]
            ]
    return problems


def beside_smt() -> None:
    rows, errors, speeds, in_time = [], [], [], True
    for name, repeats in two_fidelity_problems().items():
        ours = median([pooled(locum.CoKriging, cases) for cases in repeats])
        mfk = median([pooled(partial(fit_smt, MFK), cases) for cases in repeats])
        few = repeats[0][:2]
        mfck = limited(partial(score_mfck, few), 60) if in_time else "not run"
        in_time = isinstance(mfck, Score)
        pairs = [(ours, mfk), (pooled(locum.CoKriging, few), mfck)]
        rows.append([name, *pairs[0], *pairs[1]])
        errors += [a.error / b.error for a, b in pairs if isinstance(b, Score)]
        speeds += [b.seconds / a.seconds for a, b in pairs if isinstance(b, Score)]
    print("### Beside SMT")
    print_table(["Problem", "Locum", "MFK", "Locum, on MFCK's cases", "MFCK"], rows)
    mean = "geometric mean {:.2f}, median {:.2f}".format(*averages(errors))
    wins = f"no worse on {sum(e <= 1 for e in errors)} of {len(errors)}"
    with Targets() as targets:
        targets.at_most("Error ÷ MFK's or MFCK's, at worst", max(errors), 1, f"{mean}; {wins}")
        targets.at_least("Speed-up over them, at worst", min(speeds), 10)


def patch_antenna() -> None:
    if (path := data_file("patch_antenna.csv")) is None:
        return
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    x, y = table[:, :6], table[:, 6:207] + 1j * table[:, 207:]
    unit = (x - x.min(axis=0)) / np.ptp(x, axis=0)
    rows = []
    for seed in SEEDS:
        train, test = split(len(x), 400, seed)
        model, seconds = timed(partial(locum.fit, x[train], y[train]))
        ours, theirs = model(x[test]), RBFInterpolator(unit[train], y[train])(unit[test])
        sound = ~np.isin(test, list(UNPHYSICAL_ROWS))
        errors = [error(p[s], y[test][s]) for s in (slice(None), sound) for p in (ours, theirs)]
        rows.append([seed, seconds, *errors])
    print("### The patch antenna\n\n400 designs train and 100 test, at 201 frequencies.")
    header = [
        "Seed",
        "Fit, s",
        "Locum",
        "SciPy thin plate",
        "Locum, sound rows",
        "SciPy, sound rows",
    ]
    print_table(header, rows)
    suspects = locum.fit(x, y).report.suspect_rows
    print(f"On all rows, the report's suspects are, worst first: {suspects}.")
    ours, theirs = np.median(rows, axis=0)[2:4]
    with Targets() as targets:
        targets.at_most("Patch antenna: error ÷ SciPy's", ours / theirs, 1, f"SciPy {theirs:.3g}")
        found = len(UNPHYSICAL_ROWS.intersection(suspects))
        targets.at_least(
            "Patch antenna: bad rows reported", found, 5, f"of {len(suspects)} suspects"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", locum.LocumWarning)
    run_parts(filter_table, beside_smt, patch_antenna)

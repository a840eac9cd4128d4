"""Runs of the solver until one is within 0.1% of the optimum (of 1, if that is larger), with its
limits met to 1e-4. Values and gradients at one point are one run.

All start from the same random point. SLSQP and COBYQA are restarted at random until they succeed;
COBYQA works on scaled inputs. Figures are medians of 5 seeds, and a search that fails counts as its
budget, 500 runs. That flatters whichever fails, and the table marks it with ">". Noisy gradients
have an independent error of 5% in each entry. Without gradients, the two problems of over 20 inputs
have one seed only, since a search takes minutes.

egobox and Optuna's `GPSampler` have their default settings, but that Optuna is told that the values
are exact. They take up to seconds a step, so they and Locum get 60 runs, on the problems of up to 7
inputs but for G09, where Locum needs more. Only 3 seeds of egobox were affordable, and of Optuna 3,
1 or none, as the table says; Locum is compared with each on the same seeds. A failure counts as 61
runs, and a tie is no win.

These problems were in view while the method was made, so expect a little less on others.

A peer's count of runs does not depend on the machine's load. If `LOCUM_PEER_RUNS` names a file, the
peers' results are kept there and are not made again.
"""

import json
import os
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np
import optimiser_peers as peers
from design_problems import MULTIMODAL, PROBLEMS, Problem, g07
from harness import ROOT, Targets, averages, on_one_thread, print_table, run_parts, timed

import locum

sys.path.insert(0, str(ROOT / "docs" / "examples"))

SEEDS, BUDGET, SMALL_BUDGET, NOISE = range(5), 500, 60, 0.05
BY_NAME = {problem.name: problem for problem in PROBLEMS + MULTIMODAL}
SMALL = [p for p in PROBLEMS if len(p.bounds) <= 7 and p.name != "G09"]
# A relative error below that of any other minimum of these problems.
GLOBAL_BASIN = 0.01


@cache
def kept_runs() -> dict[tuple[object, ...], list[float]]:
    path = Path(os.environ.get("LOCUM_PEER_RUNS", os.devnull))
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return {tuple(key): errors for key, errors in map(json.loads, lines)}


def peer_errors(peer: str, name: str, seed: int, budget: int, noise: float = 0) -> list[float]:
    key = (peer, name, seed, budget, noise)
    if key not in kept_runs():
        trial = peers.Trial(BY_NAME[name], seed, budget, noise)
        getattr(peers, peer)(trial)
        kept_runs()[key] = trial.errors
        with open(os.environ.get("LOCUM_PEER_RUNS", os.devnull), "a", encoding="utf-8") as file:
            print(json.dumps([key, trial.errors]), file=file)
    return kept_runs()[key]


@cache
def our_errors(
    name: str, seed: int, budget: int, gradients: bool = False, noise: float = 0, workers: int = 1
) -> list[float]:
    trial = peers.Trial(BY_NAME[name], seed, budget, noise)
    peers.ours(trial, gradients, workers)
    return trial.errors


def early_errors(problem: Problem, seed: int) -> list[float]:
    """Locum is not told its budget here, so a longer search begins with the same runs."""
    budget = BUDGET if problem in PROBLEMS else SMALL_BUDGET
    return our_errors(problem.name, seed, budget)[:SMALL_BUDGET]


def median_runs(searches: list[list[float]], failure: int) -> float:
    return float(np.median([len(e) if min(e) <= peers.TOLERANCE else failure for e in searches]))


def shown(runs: float, failure: int) -> str:
    return f"> {failure // 10 * 10}" if runs >= failure else f"{runs:g}"


def described(problem: Problem) -> list[object]:
    return [problem.name, len(problem.bounds), len(problem.limits)]


def seeds_of(peer: str, problem: Problem) -> range:
    if peer == "egobox" or not problem.limits or problem in MULTIMODAL:
        return range(3)
    return range(1 if len(problem.bounds) <= 3 else 0)


def with_gradients() -> None:
    rows, ratios, solved = [], [], np.zeros(2, dtype=int)
    for problem in PROBLEMS:
        runs = []
        for noise in (0, NOISE):
            both = [
                [our_errors(problem.name, seed, BUDGET, True, noise) for seed in SEEDS],
                [peer_errors("slsqp", problem.name, seed, BUDGET, noise) for seed in SEEDS],
            ]
            runs += [median_runs(searches, BUDGET) for searches in both]
        solved += [sum(min(e) <= peers.TOLERANCE for e in searches) for searches in both]
        ratios.append(runs[0] / runs[1])
        rows.append([*described(problem), *(shown(n, BUDGET) for n in runs)])
    print("### With gradients")
    print_table(
        ["Problem", "Inputs", "Limits", "Locum", "SLSQP", "Locum, noisy", "SLSQP, noisy"], rows
    )
    total = len(PROBLEMS) * len(SEEDS)
    with Targets() as targets:
        targets.at_most(
            "Runs with gradients over SLSQP's, geometric mean", averages(ratios)[0], 0.8
        )
        targets.at_most("The same, on the worst problem", max(ratios), 2)
        targets.at_least(
            f"Searches of {total} that converge on noisy gradients",
            solved[0],
            total,
            f"SLSQP {solved[1]}",
        )


def without_gradients() -> None:
    rows, ratios = [], []
    for problem in PROBLEMS:
        seeds = SEEDS if len(problem.bounds) <= 20 else SEEDS[:1]
        ours = median_runs([our_errors(problem.name, seed, BUDGET) for seed in seeds], BUDGET)
        theirs = median_runs(
            [peer_errors("cobyqa", problem.name, s, BUDGET) for s in seeds], BUDGET
        )
        ratios.append(ours / theirs)
        rows.append([*described(problem), shown(ours, BUDGET), shown(theirs, BUDGET)])
    print("### Without gradients")
    print_table(["Problem", "Inputs", "Limits", "Locum", "COBYQA"], rows)
    with Targets() as targets:
        targets.at_most("Runs on values over COBYQA's, geometric mean", averages(ratios)[0], 0.5)


def beside_gaussian_processes() -> None:
    rows, wins, failure = [], {"egobox": [], "optuna": []}, SMALL_BUDGET + 1
    for problem in SMALL:
        rows.append([problem.name])
        for peer in wins:
            if not (seeds := seeds_of(peer, problem)):
                rows[-1] += [0, None, None]
                continue
            ours = median_runs([early_errors(problem, seed) for seed in seeds], failure)
            theirs = median_runs(
                [peer_errors(peer, problem.name, s, SMALL_BUDGET) for s in seeds], failure
            )
            wins[peer].append(ours < theirs)
            rows[-1] += [len(seeds), shown(ours, failure), shown(theirs, failure)]
    print("### Beside other Gaussian-process optimisers")
    print_table(["Problem", "Seeds", "Locum", "egobox", "Seeds", "Locum", "Optuna"], rows)
    with Targets() as targets:
        for peer, won in zip(("egobox", "Optuna"), wins.values(), strict=True):
            targets.at_least(
                f"Share of {len(won)} problems with fewer runs than {peer}",
                np.mean(won),
                0.75,
            )


def multimodal() -> None:
    rows, seeds = [], range(3)
    for problem in MULTIMODAL:
        searches = [[early_errors(problem, seed) for seed in seeds]] + [
            [peer_errors(peer, problem.name, seed, SMALL_BUDGET) for seed in seeds]
            for peer in ("egobox", "optuna")
        ]
        rows.append([problem.name, *(sum(min(e) <= GLOBAL_BASIN for e in own) for own in searches)])
    ours, egobox, optuna = (sum(row[column] for row in rows) for column in (1, 2, 3))
    print(
        f"### Many minima\n\nSearches of {len(seeds)} that come within 1% of the global one in "
        f"{SMALL_BUDGET} runs."
    )
    print_table(["Problem", "Locum", "egobox", "Optuna"], rows)
    with Targets() as targets:
        name = f"Searches of {len(rows) * len(seeds)} that find the global optimum"
        targets.at_least(name, ours, max(egobox, optuna), f"egobox {egobox}, Optuna {optuna}")


def four_workers() -> None:
    rows = []
    for problem in SMALL:
        rows.append([problem.name])
        for gradients in (False, True):
            options = (BUDGET, True, 0) if gradients else (BUDGET,)
            alone = median_runs(
                [our_errors(problem.name, seed, *options) for seed in SEEDS], BUDGET
            )
            together = [our_errors(problem.name, seed, BUDGET, gradients, 0, 4) for seed in SEEDS]
            rows[-1] += [alone, float(np.ceil(median_runs(together, BUDGET) / 4))]
    print("### Rounds of runs")
    print_table(["Problem", "One worker", "Four", "One, with gradients", "Four"], rows)
    with Targets() as targets:
        for column, kind in ((1, "on values"), (3, "with gradients")):
            ratio = averages([row[column + 1] / row[column] for row in rows])[0]
            targets.at_most(f"Rounds of four workers over one's, {kind}", ratio, 0.4)


def waveguide_filter() -> None:
    from solvers.waveguide_filter import BOUNDS, FREQUENCIES, MASK, sweep

    middle = np.mean(BOUNDS, axis=1)
    fine, coarse = (
        timed(lambda m=mesh: sweep(middle, m), 5, time.process_time)[1]
        for mesh in ("fine", "coarse")
    )
    # Rounded, so that the search does not depend on the timing's last digits.
    ratio, most = round(20 * coarse / fine) / 20 or 0.05, 30

    def cost_to_meet(cost: float | None, seed: int) -> float:
        search = locum.Optimizer(BOUNDS, mask=MASK, frequencies=FREQUENCIES, coarse=cost, seed=seed)
        spent = 0.0
        while spent < most:
            (x,) = search.ask()
            cheap = search.wants_coarse(x)
            search.tell(x, sweep(x, "coarse" if cheap else "fine"))
            spent += cost if cheap else 1
            if not cheap and search.best.fun <= 0:
                break
        return spent

    costs = [[cost_to_meet(cost, seed + 1) for seed in SEEDS] for cost in (None, ratio, 0.05)]
    print(
        f"### The waveguide filter\n\nThe cost of meeting its mask, in fine runs, "
        f"up to {most}. A coarse run takes {ratio:g} of their time."
    )
    print_table(
        ["Meshes", *(f"Seed {seed + 1}" for seed in SEEDS)],
        [["Fine", *costs[0]], ["Both", *costs[1]], ["Both, were the cost 0.05", *costs[2]]],
    )
    with Targets() as targets:
        targets.at_most(
            "Cost of the filter with a coarse mesh, over that without",
            np.median(costs[1]) / np.median(costs[0]),
            0.5,
        )


def ask_time() -> None:
    # G07 with ripples, since a linear limit costs almost nothing.
    problem = BY_NAME["G07"]._replace(
        formula=lambda x: np.array(g07(x)) + np.sin(x[:9] / 3 + x[1:] / 4)
    )
    slowest = 0.0
    for gradients in (False, True):
        search = locum.Optimizer(problem.bounds, limits=problem.limits)
        for run in range(210):
            x = problem.start(run)
            if run >= 200:
                (x,), seconds = timed(lambda own=search: own.ask(threads=1), 1, time.process_time)
                slowest = max(slowest, seconds)
            search.tell(x, problem(x), problem.jacobian(x) if gradients else None)
    with Targets() as targets:
        targets.at_most("Slowest ask at 200 runs, 10 inputs and 8 limits, CPU seconds", slowest, 1)


if __name__ == "__main__":
    on_one_thread()
    run_parts(
        with_gradients,
        without_gradients,
        beside_gaussian_processes,
        multimodal,
        four_workers,
        waveguide_filter,
        ask_time,
    )

"""`locum.fit`, with no options, beside five libraries on standard functions of 2 to 100 inputs.

Each gets the same uniformly random points (one seed): 10 per input, from 30 to 200, without
gradients, and 4 per input, from 15 to 40, with them. Cells give the error (RMS on 1000 other
points over their standard deviation) and the CPU time on one thread. A peer has twice Locum's time
for a fit, and at least 10 s. Only SMT (GEKPLS) and GPyTorch take gradients; GPyTorch runs until it
converges. The two ridges have gradients of rank 2, which Locum detects, so they pull the geometric
mean far down.
"""

import numpy as np
from catalogue import STANDARD, Function
from comparison import Score, score
from datasets import Data
from harness import Targets, averages, on_one_thread, print_table
from kriging_peers import TAKE_GRADIENTS

PLAIN_PEERS = ("libKriging", "egobox", "scikit-learn", "SMT", "GPyTorch")


def problem(function: Function, gradients: bool, seed: int = 0) -> tuple[Data, Data]:
    d = len(function.bounds)
    n = np.clip(4 * d, 15, 40) if gradients else np.clip(10 * d, 30, 200)
    x, q = function.sample(n, seed), function.sample(1000, 99)
    return Data(x, function(x), function.gradient(x) if gradients else None), Data(q, function(q))


def compare(targets: Targets, gradients: bool) -> None:
    peers = TAKE_GRADIENTS if gradients else PLAIN_PEERS
    rows, ratios = [], []
    for function in STANDARD:
        train, test = problem(function, gradients)
        ours = score("Locum", train, test, None)
        theirs = [score(peer, train, test, max(10, round(2 * ours.seconds))) for peer in peers]
        errors = [found.error for found in theirs if isinstance(found, Score)]
        ratio = ours.error / np.nanmin(errors) if errors else None
        ratios += [ratio] if errors else []
        rows.append([function.name, *train.x.shape[::-1], ours, *theirs, ratio])
    title = "With gradients" if gradients else "Without gradients"
    print(f"### {title}")
    print_table(["Function", "d", "n", "Locum", *peers, "Locum ÷ best peer"], rows)
    mean, median = averages(ratios)
    wins = f"Locum is best on {sum(ratio <= 1 for ratio in ratios)} of {len(ratios)}"
    targets.at_most(f"{title}: error ÷ the best peer's, median", median, 1, wins)
    targets.at_most("The same, geometric mean", mean, 1)


if __name__ == "__main__":
    on_one_thread()
    with Targets() as all_targets:
        compare(all_targets, gradients=False)
        compare(all_targets, gradients=True)

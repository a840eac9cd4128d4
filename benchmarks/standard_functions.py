"""`locum.fit`, with no options, beside five libraries on standard functions of 2 to 100 inputs.

Each gets the same uniformly random points (one seed): 10 per input, from 30 to 200, without
gradients, and 4 per input, from 15 to 40, with them. Cells give the error (RMS on 1000 other
points over their standard deviation) and the fit time. Peers are cut off after 10 s. Only SMT
(GEKPLS) and GPyTorch take gradients.
"""

import numpy as np
from catalogue import STANDARD, Function
from comparison import Score, score_locum, score_peer
from datasets import Data
from harness import Targets, print_table
from kriging_peers import PEERS, TAKE_GRADIENTS


def problem(function: Function, gradients: bool, seed: int = 0) -> tuple[Data, Data]:
    d = len(function.bounds)
    n = np.clip(4 * d, 15, 40) if gradients else np.clip(10 * d, 30, 200)
    x, q = function.sample(n, seed), function.sample(1000, 99)
    return Data(x, function(x), function.gradient(x) if gradients else None), Data(q, function(q))


def compare(targets: Targets, gradients: bool) -> None:
    peers = TAKE_GRADIENTS if gradients else tuple(PEERS)
    rows, ratios = [], []
    for function in STANDARD:
        train, test = problem(function, gradients)
        ours = score_locum(train, test)
        theirs = [score_peer(peer, train, test, 10) for peer in peers]
        errors = [score.error for score in theirs if isinstance(score, Score)]
        ratio = ours.error / np.nanmin(errors) if errors else None
        ratios += [ratio] if errors else []
        rows.append([function.name, *train.x.shape[::-1], ours, *theirs, ratio])
    title = "With gradients" if gradients else "Without gradients"
    print(f"### {title}")
    print_table(["Function", "d", "n", "Locum", *peers, "Locum ÷ best peer"], rows)
    targets.at_most(
        f"{title}: error ÷ the best peer's, geometric mean",
        np.exp(np.log(ratios).mean()),
        1,
        f"Locum is best on {sum(ratio <= 1 for ratio in ratios)} of {len(ratios)}",
    )


if __name__ == "__main__":
    with Targets() as all_targets:
        compare(all_targets, gradients=False)
        compare(all_targets, gradients=True)

"""`locum.fit`, with no options and on the raw columns, beside five libraries on public data.

For seeds 0, 1 and 2 the rows are shuffled; the first n train, and up to 1000 others test. Cells
give the median error (test RMS over the test values' standard deviation) and fit time. Peers get
the unit cube and standardised values. SMT (GEKPLS) and GPyTorch use the gradients; the other peers
cannot. A peer that takes over 5 s is run on seed 0 alone (marked *), and is cut off after 20 s,
or 150 s where a target needs its time. Coverage is the share of test points within 1.96 `std`.
"""

from comparison import Score, median, score_locum, score_peer
from datasets import Data, load
from harness import SEEDS, Targets, print_table, split
from kriging_peers import PEERS

# Data set, rows to train on, the highest error allowed, and the speed-up wanted over GPyTorch.
CASES = [
    ("NACA drag", 60, 0.115, 10),
    ("NACA drag", 500, 0.07, None),
    ("ONERA drag", 40, 0.20, 10),
    ("ONERA drag", 200, 0.18, None),
    ("B777 thrust", 100, 0.010, None),
    ("yacht", 200, 0.023, None),
    ("concrete", 500, 0.41, None),
    ("airfoil noise", 500, 0.42, None),
]


def over_seeds(name: str, splits: list[tuple[Data, Data]], limit: float) -> tuple[Score | str, str]:
    train = splits[0][0]
    if name == "GPyTorch" and train.gradients is not None and train.gradients.size > 5000:
        return "not run", ""
    first = score_peer(name, *splits[0], limit)
    if isinstance(first, str):
        return first, ""
    if first.seconds > 5:
        return first, "*"
    others = [score_peer(name, *pair, limit) for pair in splits[1:]]
    return median([first, *(score for score in others if isinstance(score, Score))]), ""


def main() -> None:
    rows = []
    with Targets() as targets:
        for name, n, allowed, speed_up in CASES:
            if (data := load(name)) is None:
                continue
            splits = [tuple(map(data.rows, split(len(data.y), n, seed))) for seed in SEEDS]
            ours = median([score_locum(*pair) for pair in splits])
            limits = dict.fromkeys(PEERS, 20) | ({"GPyTorch": 150} if speed_up else {})
            peers = {peer: over_seeds(peer, splits, limit) for peer, limit in limits.items()}
            rows.append([name, n, ours, ours.coverage, *(f"{s}{m}" for s, m in peers.values())])

            scores = {peer: s for peer, (s, _) in peers.items() if isinstance(s, Score)}
            best = min(scores, key=scores.__getitem__)
            case = f"{name}, n = {n}"
            targets.at_most(f"{case}: error", ours.error, allowed, f"{best} {scores[best]}")
            targets.between(f"{case}: coverage", ours.coverage, 0.9, 0.99)
            if speed_up and (slow := scores.get("GPyTorch")):
                times = f"GPyTorch {slow.seconds:.1f} s, Locum {ours.seconds:.2f} s"
                targets.at_least(f"{case}: speed-up", slow.seconds / ours.seconds, speed_up, times)
        print_table(["Data", "n", "Locum", "Coverage", *PEERS], rows)


if __name__ == "__main__":
    main()

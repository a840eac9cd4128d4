"""`locum.fit`, with no options and on the raw columns, beside five libraries on public data.

For seeds 0, 1 and 2 the rows are shuffled; the first n train, and up to 1000 others test. Every
library gets those three splits and one thread. Cells give the median error (test RMS over the test
values' standard deviation) and CPU time. Coverage is the share of test points within 1.96 `std`.

Peers get the unit cube and standardised values. SMT (GEKPLS) and GPyTorch use the gradients; the
others cannot. On the three measured sets SMT estimates a noise. libKriging runs with and without a
nugget, scikit-learn and GPyTorch always have one, and egobox cannot tune one.

All libraries, Locum too, have 30 s for a fit; one that overruns gets no further splits. GPyTorch
alone has no limit: it takes 50 steps of Adam, then L-BFGS until it converges. It is not run on 9500
observations or more.
"""

from comparison import Score, median, score
from datasets import ADJOINT, Data, load
from harness import SEEDS, Targets, on_one_thread, print_table, split

LIBRARIES = (
    "Locum",
    "libKriging",
    "libKriging, nugget",
    "egobox",
    "scikit-learn",
    "SMT",
    "GPyTorch",
)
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


def over_seeds(library: str, name: str, splits: list[tuple[Data, Data]]) -> Score | str:
    gradients = splits[0][0].gradients
    if library == "GPyTorch" and gradients is not None and gradients.size > 5000:
        return "not run"
    if library == "SMT" and name not in ADJOINT:
        library = "SMT, noise"
    scores = []
    for pair in splits:
        scores.append(score(library, *pair, None if library == "GPyTorch" else 30))
        if isinstance(scores[-1], str):
            return scores[-1]
    return median(scores)


def main() -> None:
    rows = []
    with Targets() as targets:
        for name, n, allowed, speed_up in CASES:
            if (data := load(name)) is None:
                continue
            splits = [tuple(map(data.rows, split(len(data.y), n, seed))) for seed in SEEDS]
            found = {library: over_seeds(library, name, splits) for library in LIBRARIES}
            ours = found.pop("Locum")
            rows.append([name, n, ours, ours.coverage, *found.values()])

            scores = {peer: s for peer, s in found.items() if isinstance(s, Score)}
            best = min(scores, key=scores.__getitem__)
            case = f"{name}, n = {n}"
            targets.at_most(f"{case}: error", ours.error, allowed, f"{best} {scores[best]}")
            targets.between(f"{case}: coverage", ours.coverage, 0.9, 0.99)
            if speed_up and (slow := scores.get("GPyTorch")):
                times = f"GPyTorch {slow.seconds:.1f} s, Locum {ours.seconds:.2f} s"
                targets.at_least(f"{case}: speed-up", slow.seconds / ours.seconds, speed_up, times)
        print_table(["Data", "n", "Locum", "Coverage", *LIBRARIES[1:]], rows)


if __name__ == "__main__":
    on_one_thread()
    main()

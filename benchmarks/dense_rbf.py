"""Dense RBF beside SciPy's RBFInterpolator: prediction, fitting, and one point at a time.

The two take turns, and each has its best of the same number of timings. Both may use every core.
SciPy's prediction uses only one, so the figures also give the speed-up with Locum held to one.
"""

import timeit
from functools import partial

import numpy as np
from harness import Floats, Targets, in_own_process, peak_bytes, raced
from scipy.interpolate import RBFInterpolator

import locum


def problem(n: int, d: int) -> tuple[Floats, Floats, float]:
    """Points, values, and a length near their spacing, so that both solvers are accurate."""
    x = np.random.default_rng(0).random((n, d))
    return x, np.sin(3 * x).sum(axis=1), 0.4 * np.sqrt(d) * n ** (-1 / d)


def both(kernel: str, n: int, d: int) -> tuple[locum.Rbf, RBFInterpolator]:
    x, y, length = problem(n, d)
    ours = locum.Rbf(x, y, kernel=kernel, length=length)
    return ours, RBFInterpolator(x, y, kernel=kernel, epsilon=1 / length)


def prediction(targets: Targets, kernel: str, d: int) -> None:
    ours, theirs = both(kernel, 2000, d)
    q = np.random.default_rng(1).random((20_000, d))
    np.testing.assert_allclose(ours(q), theirs(q), atol=1e-8)
    fast, alone, slow = raced(
        lambda: ours(q), lambda: ours(q, threads=1), lambda: theirs(q), rounds=8
    )
    peer = f"SciPy {slow / 4e7 * 1e9:.1f} ns a pair, Locum {fast / 4e7 * 1e9:.2f}"
    peer += f"; {slow / alone:.1f} on one thread"
    targets.at_least(f"Prediction speed-up, {kernel}, d = {d}", slow / fast, 15, peer)


def fit_memory(n: int) -> float:
    x, y, length = problem(n, 8)
    before = peak_bytes()
    locum.Rbf(x, y, kernel="multiquadric", length=length)
    return (peak_bytes() - before) / (8 * n * n)


def fitting(targets: Targets) -> None:
    x, y, length = problem(5000, 8)
    ours = partial(locum.Rbf, x, y, kernel="multiquadric", length=length)
    theirs = partial(RBFInterpolator, x, y, kernel="multiquadric", epsilon=1 / length)
    np.testing.assert_allclose(ours()(x / 2), theirs()(x / 2), atol=1e-8)
    fast, slow = raced(ours, theirs, rounds=4)
    peer = f"SciPy {slow:.2f} s, Locum {fast:.2f} s"
    targets.at_least("Fit speed-up, n = 5000, d = 8", slow / fast, 2.5, peer)
    targets.at_most(
        "Its memory, in n² doubles", in_own_process("dense_rbf", "fit_memory", 5000), 1.3
    )


def one_point(targets: Targets, kernel: str) -> None:
    ours, theirs = both(kernel, 500, 8)
    q = np.full((1, 8), 0.4)
    np.testing.assert_allclose(ours(q), theirs(q), atol=1e-8)
    batches = [partial(timeit.timeit, partial(model, q), number=1000) for model in (ours, theirs)]
    fast, slow = raced(*batches, rounds=30, pause=0)
    peer = f"SciPy {1e3 * slow:.1f} µs, Locum {1e3 * fast:.2f} µs"
    targets.at_least(f"One point from Python, speed-up, {kernel}", slow / fast, 10, peer)


def main() -> None:
    with Targets() as targets:
        for kernel in ("multiquadric", "gaussian"):
            for d in (3, 20):
                prediction(targets, kernel, d)
            one_point(targets, kernel)
        fitting(targets)


if __name__ == "__main__":
    main()

"""Kriging at the dense size beside libKriging, and far past it.

Points are uniformly random. The functions are the borehole (8 inputs) and Σ sin(3xₖ)/k (20 and
100). Errors are RMS on 1000 other points over their standard deviation; for the airfoil, whose rows
are all used, it is the model's own held-out estimate. Each large fit is `locum.fit` with no
options, in a process of its own, and memory is that whole process's peak. The two fits of 2000
values beside libKriging have one thread each, and their times are CPU times.
"""

from functools import partial

from catalogue import BOREHOLE, Function, cube, sine_sum
from datasets import Data, load
from harness import ONE_THREAD, Targets, error, in_own_process, peak_bytes, print_table, timed

import locum


def function_of(d: int) -> Function:
    return BOREHOLE if d == 8 else Function("sine sum", sine_sum, cube(d))


def sampled(n: int, d: int, seed: int, gradients: bool = False) -> Data:
    function = function_of(d)
    x = function.sample(n, seed)
    return Data(x, function(x), function.gradient(x) if gradients else None)


def beside_libkriging(d: int) -> list[list[float]]:
    """The error and CPU seconds of each."""
    from comparison import score_locum, score_peer  # The peers would add to the others' memory.

    train, test = sampled(2000, d, 0), sampled(1000, d, 1)
    ours = score_locum(train, test, partial(locum.Kriging, kernel="matern52"))
    return [list(found[:2]) for found in (ours, score_peer("libKriging", train, test))]


def dense_size(targets: Targets, d: int) -> None:
    ours, theirs = in_own_process("kriging_scale", "beside_libkriging", d, settings=ONE_THREAD)
    both = "libKriging {:.3g} ({:.1f} s), Locum {:.3g} ({:.1f} s)".format(*theirs, *ours)
    case = f"Matérn 5/2, n = 2000, d = {d}, one thread"
    targets.at_least(f"{case}: speed-up", theirs[1] / ours[1], 4, both)
    targets.at_most(f"{case}: error ÷ libKriging's", ours[0] / theirs[0], 1.1)


def large_fit(n: int, d: int, gradients: bool) -> list[float]:
    train, test = sampled(n, d, 0, gradients), sampled(1000, d, 1)
    model, seconds = timed(lambda: locum.fit(*train))
    return [seconds, peak_bytes() / 1e9, error(model(test.x), test.y), model.report.relative_error]


def airfoil() -> list[float | None]:
    model, seconds = timed(lambda: locum.fit(*load("NACA drag")))
    return [seconds, peak_bytes() / 1e9, None, model.report.relative_error]


def main() -> None:
    rows = []
    with Targets() as targets:

        def run(name: str, seconds: float, gigabytes: float, *call: object) -> float:
            rows.append([name, *in_own_process("kriging_scale", *call)])
            targets.at_most(f"{name}: seconds", rows[-1][1], seconds)
            targets.at_most(f"{name}: GB", rows[-1][2], gigabytes)
            return rows[-1][3]

        for d in (8, 20):
            dense_size(targets, d)
        if load("NACA drag"):
            run("All NACA rows with gradients", 60, 2, "airfoil")
        run("n = 2000, d = 100 with gradients", 300, 4, "large_fit", 2000, 100, True)
        many = run("n = 100,000, d = 8", 120, 4, "large_fit", 100_000, 8, False)
        rows.append(["2000 of those rows", *large_fit(2000, 8, False)])
        rows[-1][2] = None
        targets.at_most("n = 100,000: error ÷ that of an exact fit on 2000", many / rows[-1][3], 1)
        print_table(["Fit", "Seconds", "GB", "Error", "Its own estimate"], rows)


if __name__ == "__main__":
    main()

"""`locum.fit` on one core, on two, and beside other programs; and `updated` beside fitting again.

Times are medians of runs taken in turns. Two independent fits, of one thread each, show what the
machine's second core can give at best. The busy programs are two Python loops. The update adds one
run to a model that has already given a `std`.
"""

import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import numpy as np
from catalogue import PISTON
from datasets import Data, load
from harness import Floats, Targets, print_table, raced, split, timed

import locum

ROUNDS = 3


def median_times(*works: Callable[[], object]) -> Floats:
    return np.median([[timed(work)[1] for work in works] for _ in range(ROUNDS)], axis=0)


def side_by_side(work: Callable[[], object]) -> None:
    with ThreadPoolExecutor(2) as pool:
        for future in [pool.submit(work), pool.submit(work)]:
            future.result()


@contextmanager
def busy_programs(count: int) -> Iterator[None]:
    programs = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for program in programs:
            program.kill()
            program.wait()


def cases() -> Iterator[tuple[str, Data]]:
    if naca := load("NACA drag"):
        yield "NACA drag, 60 runs with gradients", naca.rows(split(len(naca.y), 60, 0)[0])
    x = PISTON.sample(300, 0)
    yield "piston, 300 values in 7-D", Data(x, PISTON(x))


def main() -> None:
    warnings.simplefilter("ignore", locum.LocumWarning)
    rows = []
    with Targets() as targets:
        for name, data in cases():
            fit = partial(locum.fit, *data)
            alone, shared = partial(fit, threads=1), partial(fit, threads=2)
            one, two, pair = median_times(alone, shared, partial(side_by_side, alone))
            with busy_programs(2):
                (crowded,) = median_times(shared)
            rows.append([name, one, two, crowded, pair])
            targets.at_least(f"Speed-up from a second core: {name}", one / two, 1.5)
            targets.at_most(f"Slow-down beside two busy programs: {name}", crowded / two, 3)
        print_table(["Seconds", "One thread", "Two", "Two, beside busy programs", "Two fits"], rows)

        x = PISTON.sample(1001, 0)
        y = PISTON(x)
        model = locum.fit(x[:-1], y[:-1])
        model.std(x[-1])
        update, refit = raced(
            lambda: model.updated(x[-1], y[-1]), lambda: locum.fit(x, y), rounds=ROUNDS
        )
        times = f"fit {refit:.2f} s, updated {1e3 * update:.1f} ms"
        targets.at_least("Adding one run to 1000: speed-up", refit / update, 100, times)


if __name__ == "__main__":
    main()

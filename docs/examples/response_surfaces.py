"""Krishnamurthy's two studies (2003): RBF, kriging, and moving and global least squares.

    python response_surfaces.py                  # about two minutes, nearly all finite elements
    python response_surfaces.py --checks 200     # fewer test designs than the paper's 2500

Both sample a progressive lattice, and score 100 · Σ|exact − predicted| / Σ|exact|. The first
study is a function of two variables. The second is the stress in each of a plate wing's 162
elements, as a function of four corner thicknesses. The figure that gave the wing's planform is not
available, so solvers/wing_plate.py chooses one: compare trends with the paper, not digits.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray
from solvers import wing_plate

import locum
from locum.designs import progressive_lattice

Floats = NDArray[np.float64]
Method = Callable[[Floats, Floats], locum.Model]
KERNELS = ("linear", "cubic", "thin_plate", "gaussian", "multiquadric", "wu_c2", "wu_c4")


def methods(degree: int, support: float) -> dict[str, Method]:
    """For points in the unit cube. `degree` is that of the polynomial added to an RBF."""
    table: dict[str, Method] = {}
    for suffix, added in (("", -1), (" + polynomial", degree)):
        for kernel in KERNELS:
            length = support if kernel.startswith("wu") else 1.0
            table[kernel + suffix] = partial(locum.Rbf, kernel=kernel, length=length, degree=added)
    return table | {
        "kriging": locum.Kriging,
        "moving least squares": locum.MovingLeastSquares,
        "global least squares": locum.Polynomial,
    }


def percent_errors(
    table: dict[str, Method], x: Floats, y: Floats, q: Floats, exact: Floats
) -> dict[str, float]:
    """Each method's error at q, averaged over the outputs."""
    with warnings.catch_warnings():
        # The paper uses as few as nine points, and wu_c4 in 4-D; Locum warns of both.
        warnings.simplefilter("ignore", locum.LocumWarning)
        misses = {name: np.abs(make(x, y)(q) - exact).sum(axis=0) for name, make in table.items()}
    total = np.abs(exact).sum(axis=0)
    return {name: float(np.mean(100 * miss / total)) for name, miss in misses.items()}


def response(x: Floats) -> Floats:
    r, angle = np.hypot(x[:, 0], x[:, 1]), np.arctan2(x[:, 1], x[:, 0])
    return (0.8 * r + 0.35 * np.sin(2.4 * np.pi * r / np.sqrt(2))) * 1.5 * np.sin(1.3 * angle)


def two_variable_study() -> dict[int, dict[str, float]]:
    """Errors on a 21 × 21 grid, by number of points and method."""
    q = np.mgrid[0:21, 0:21].reshape(2, -1).T / 20
    study = {}
    for level, degree in ((4, 1), (5, 3), (6, 3), (7, 3)):
        x = progressive_lattice(2, level)
        study[len(x)] = percent_errors(methods(degree, 1.8), x, response(x), q, response(q))
    return study


def wing_stresses(unit_points: Floats) -> Floats:
    low, high = np.transpose(wing_plate.BOUNDS)
    return np.array([wing_plate.stresses(low + (high - low) * point) for point in unit_points])


def wing_study(levels: Sequence[int], checks: int) -> dict[int, dict[str, float]]:
    """Errors at random designs, by number of points and method."""
    q = np.random.default_rng(0).random((checks, 4))
    x = progressive_lattice(4, max(levels))
    exact, y = wing_stresses(q), wing_stresses(x)
    # Each level starts with the one before, so its runs are reused. The support is to the cube's
    # diagonal as in the first study.
    table = methods(3, 1.8 * np.sqrt(2))
    sizes = [len(progressive_lattice(4, level)) for level in levels]
    return {n: percent_errors(table, x[:n], y[:n], q, exact) for n in sizes}


def show(title: str, study: dict[int, dict[str, float]]) -> None:
    print(f"\n{title}\n{'points':28}" + "".join(f"{n:9}" for n in study))
    for name in next(iter(study.values())):
        print(f"{name:28}" + "".join(f"{errors[name]:9.3f}" for errors in study.values()))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Krishnamurthy's two response-surface studies.")
    parser.add_argument("--checks", type=int, default=2500, help="random wing designs to test on")
    parser.add_argument("--levels", type=int, nargs="+", default=[5, 7], help="of the lattice")
    options = parser.parse_args(arguments)
    show("Two variables: percent error", two_variable_study())
    show("Wing: percent error, mean of 162 elements", wing_study(options.levels, options.checks))


if __name__ == "__main__":
    main()

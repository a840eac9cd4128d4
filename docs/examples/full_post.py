"""Tsao's first waveguide study: a full-height post, from Marcuvitz's formula.

    python full_post.py full_post.png

The inputs are the guide's height b and the post's diameter D, in wavelengths, on the triangle
0.05 < b < 0.2, 0.015 < D < 0.3 b. The study starts at its corners and adds ten points.
"""

import argparse
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import locum

Floats = NDArray[np.float64]
BOUNDS = [(0.05, 0.2), (0.015, 0.06)]
CORNERS = np.array([(0.05, 0.015), (0.2, 0.015), (0.2, 0.06)])
ADDED = 10


def feasible(point: Any) -> Any:
    return point[1] <= 0.3 * point[0]


def simulate(points: Floats) -> tuple[Floats, Floats]:
    """|S11|, (n,), and its gradient, (n, 2)."""
    b, diameter = points.T
    a = np.pi**2 * diameter**2 / (2 * b)
    u = a * (a**2 + 3)
    by_log_a = 4 / (u**2 + 4) ** 1.5 * 3 * (a**2 + 1) * a
    return u / np.sqrt(u**2 + 4), np.c_[-by_log_a / b, 2 * by_log_a / diameter]


def study(grid: Floats) -> tuple[Floats, dict[str, list[float]]]:
    """The points, and each model's RMS error on the grid after each."""
    sampler = locum.Sampler(BOUNDS, constraint=feasible, strategy="quadric_difference")
    errors: dict[str, list[float]] = {"HMQ": [], "GIMQ": [], "locum.fit": []}
    truth = simulate(grid)[0]
    for step in range(ADDED + 1):
        new = sampler.ask() if step else CORNERS
        sampler.tell(new, *simulate(new))
        # The first few models are as poor as Locum says, which the plot is there to show.
        with warnings.catch_warnings(action="ignore", category=locum.LocumWarning):
            hmq = locum.Rbf(sampler.x, sampler.y, kernel="multiquadric", degree=-1)
            models = hmq, sampler.model, locum.fit(sampler.x, sampler.y, sampler.gradients)
        for own, model in zip(errors.values(), models, strict=True):
            own.append(float(np.sqrt(np.mean((model(grid) - truth) ** 2))))
    return sampler.x, errors


def plot(path: str, grid: Floats, x: Floats, errors: dict[str, list[float]]) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    figure.colorbar(left.tricontourf(*grid.T, simulate(grid)[0], 20), label="|S11|")
    left.scatter(*x.T, c="white", edgecolors="black", clip_on=False, zorder=3)
    for number, point in enumerate(x[len(CORNERS) :], 1):
        left.annotate(str(number), point, xytext=(-12, 4), textcoords="offset points", color="red")
    left.set(xlabel="b / λ", ylabel="D / λ", title="The points, in the order added")
    for name, own in errors.items():
        right.semilogy(len(CORNERS) + np.arange(len(own)), own, "o-", label=name)
    right.set(xlabel="runs", ylabel="RMS error in |S11|", title="Three models of the same runs")
    right.legend()
    figure.savefig(path, dpi=120)


def main(arguments: Sequence[str] | None = None) -> dict[str, list[float]]:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plot", help="the image file to write")
    options = parser.parse_args(arguments)
    box = np.stack(np.meshgrid(*(np.linspace(*ends, 50) for ends in BOUNDS))).reshape(2, -1)
    grid = box.T[feasible(box)]
    x, errors = study(grid)
    for name, own in errors.items():
        print(f"{name}: RMS error {own[-1]:.1e} after {len(x)} runs")
    plot(options.plot, grid, x, errors)
    return errors


if __name__ == "__main__":
    main()

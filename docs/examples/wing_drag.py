"""The least drag of a wing at a given lift and area, from adjoint runs, beside SLSQP.

    pip install ".[aero]"
    python wing_drag.py wing.png

There are 12 inputs: the angle of attack, the twist and the chord. Both optimisers start from a
plain, untwisted wing.
"""

import argparse
from collections.abc import Sequence
from functools import cache

import numpy as np
from matplotlib.figure import Figure
from scipy import optimize
from solvers.vortex_lattice_wing import AREA, BOUNDS, CHORDS, TWISTS, Wing

import locum

LIFT = 0.5
START = np.r_[5.0, np.zeros(TWISTS), np.ones(CHORDS)]
REQUIRED = np.array([LIFT, AREA])


def slsqp(wing: Wing, budget: int) -> np.ndarray:
    """The outputs of its runs. Values and gradients at one point are one run."""
    outputs = []

    @cache
    def run(*point: float) -> tuple[np.ndarray, np.ndarray]:
        y, slopes = wing(np.array(point))
        outputs.append(y)
        return y, slopes

    optimize.minimize(
        lambda x: run(*x)[0][0],
        START,
        jac=lambda x: run(*x)[1][0],
        method="SLSQP",
        bounds=BOUNDS,
        constraints={
            "type": "eq",
            "fun": lambda x: run(*x)[0][1:] - REQUIRED,
            "jac": lambda x: run(*x)[1][1:],
        },
        options={"maxiter": budget, "ftol": 1e-9},
    )
    return np.array(outputs[:budget])


def least_drag_so_far(outputs: np.ndarray) -> np.ndarray:
    """Among the runs whose lift and area are right to 0.01%; NaN until there is one."""
    right = (np.abs(outputs[:, 1:] / REQUIRED - 1) <= 1e-4).all(axis=1)
    return np.fmin.accumulate(np.where(right, outputs[:, 0], np.nan))


def main(arguments: Sequence[str] | None = None) -> dict[str, np.ndarray]:
    """Returns each optimiser's least drag after each run."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plot", help="the image file to write")
    parser.add_argument("--budget", type=int, default=40, help="runs for each optimiser")
    options = parser.parse_args(arguments)

    wing = Wing()
    best = locum.optimize(
        wing,
        BOUNDS,
        budget=options.budget,
        gradients=True,
        limits={1: (LIFT, LIFT), 2: (AREA, AREA)},
        start=START,
    )
    print(f"Drag {best.fun:.3f} counts at lift {best.y[1]:.6f}, from", best.x.round(2))
    curves = {
        "Locum": least_drag_so_far(np.array([run.y for run in best.history])),
        "SLSQP": least_drag_so_far(slsqp(wing, options.budget)),
    }
    least = np.nanmin([drags[-1] for drags in curves.values()])
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name, drags in curves.items():
        near = np.flatnonzero(drags <= 1.001 * least)
        print(f"{name}: within 0.1% after {near[0] + 1 if len(near) else 'none of its'} runs")
        axes.step(np.arange(1, len(drags) + 1), drags, ".-", where="post", label=name)
    axes.set(xlabel="Runs", ylabel="Least drag at the required lift and area, counts")
    axes.legend()
    figure.savefig(options.plot, dpi=120)
    return curves


if __name__ == "__main__":
    main()

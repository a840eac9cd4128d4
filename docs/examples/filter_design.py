"""Design a waveguide band-pass filter from many coarse solves and a few fine ones.

    python filter_design.py filter.png

Co-kriging with frequency scaling models the complex S21. The model is optimised to a mask of pass
and stop bands, and the design is confirmed by the fine solver. If it fails, that run joins the
model, which is optimised again.
"""

import argparse
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.stats import qmc
from solvers.waveguide_filter import BOUNDS, FREQUENCIES, MASK, sweep

import locum

Floats = NDArray[np.float64]
MOST_CONFIRMATIONS = 4


def runs(count: int, mesh: str, seed: int = 0) -> tuple[Floats, NDArray[np.complex128]]:
    """A Latin hypercube of designs, and their responses."""
    cube = qmc.LatinHypercube(len(BOUNDS), optimization="random-cd", rng=seed).random(count)
    x = qmc.scale(cube, *np.transpose(BOUNDS))
    return x, np.array([sweep(point, mesh) for point in x])


def violation(magnitudes: Floats) -> float:
    """How far a response lies outside the mask, at worst; negative if it meets it."""
    worst = -np.inf
    for first, last, lower, upper in MASK:
        band = magnitudes[(first <= FREQUENCIES) & (last >= FREQUENCIES)]
        worst = max(worst, band.max() - upper if lower is None else lower - band.min())
    return float(worst)


def plot(path: str, curves: dict[str, Floats]) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for first, last, lower, upper in MASK:
        forbidden = (upper, 1.05) if lower is None else (0, lower)
        axes.fill_between([first, last], *forbidden, color="0.9")
    for (label, magnitudes), style in zip(curves.items(), ("-", "--", ":"), strict=True):
        axes.plot(FREQUENCIES, magnitudes, style, label=label)
    axes.set(xlabel="Frequency, GHz", ylabel="|S21|", ylim=(0, 1.05), title="The mask is grey")
    axes.legend()
    figure.savefig(path, dpi=120)


def main(arguments: Sequence[str] | None = None) -> float:
    """Returns the fine solver's violation of the mask at the chosen design."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plot", help="the image file to write")
    parser.add_argument("--coarse", type=int, default=400, help="runs on the coarse mesh")
    parser.add_argument("--fine", type=int, default=20, help="runs on the fine mesh")
    options = parser.parse_args(arguments)

    levels = [runs(options.coarse, "coarse"), runs(options.fine, "fine", seed=1)]
    model = locum.CoKriging(levels, frequencies=FREQUENCIES)
    for _ in range(MOST_CONFIRMATIONS):
        best = locum.minimize(model, BOUNDS, mask=MASK)
        response = sweep(best.x, "fine")
        if violation(np.abs(response)) < 0:
            break
        model = model.updated(best.x, response)
    fine, coarse = np.abs(response), np.abs(sweep(best.x, "coarse"))

    print("Openings and lengths, mm:", best.x.round(3))
    print(f"Margin to the mask: {-best.fun:.4f} predicted, {-violation(fine):.4f} by the solver")
    plot(options.plot, {"Fine solver": fine, "Model": np.abs(best.y), "Coarse solver": coarse})
    return violation(fine)


if __name__ == "__main__":
    main()

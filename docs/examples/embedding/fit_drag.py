"""Fit a falling capsule's drag, and save drag.locum for descent.cpp and descent.f90."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

import locum


def drag(altitude: NDArray[np.float64], speed: NDArray[np.float64]) -> NDArray[np.float64]:
    """Deceleration in m/s², rising near the speed of sound. It stands in for a flow solver."""
    density = 1.225 * np.exp(-altitude / 8000)
    coefficient = 0.9 + 0.3 * np.tanh((speed - 300) / 80)
    return density * coefficient * speed**2 / (2 * 400)


def main() -> None:
    runs = qmc.scale(qmc.Halton(2, rng=0).random(80), [-1000, 0], [21000, 450])
    model = locum.fit(runs, drag(*runs.T), input_names=["altitude", "speed"], output_names=["drag"])
    model.save("drag.locum")
    print(model)


if __name__ == "__main__":
    main()

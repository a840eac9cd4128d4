"""Standard functions of uncertainty quantification, each with its own input distributions."""

from typing import Any, NamedTuple

import numpy as np
from catalogue import STANDARD, Formula, borehole, cube, currin, dixon_price, park, rosenbrock
from harness import Floats
from scipy import stats
from scipy.stats import qmc


class Problem(NamedTuple):
    name: str
    formula: Formula
    inputs: list[Any]

    def runs(self, n: int, seed: int) -> tuple[Floats, Floats]:
        """A Latin hypercube in probability, and its values."""
        unit = qmc.LatinHypercube(len(self.inputs), rng=seed).random(n)
        x = np.column_stack([law.ppf(u) for law, u in zip(self.inputs, unit.T, strict=True)])
        return x, self.formula(x.T)


def uniform(bounds: list[tuple[float, float]]) -> list[Any]:
    return [stats.uniform(low, high - low) for low, high in bounds]


def lognormal(mean: float, variation: float) -> Any:
    spread = np.sqrt(np.log1p(variation**2))
    return stats.lognorm(spread, scale=mean * np.exp(-(spread**2) / 2))


def wing_weight(x: Any) -> Any:
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = x
    cosine = np.cos(np.radians(sweep))
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    loads = fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return 0.036 * area**0.758 * shape * loads + area * paint


def cantilever(x: Any) -> Any:
    modulus, across, down, width, height = x
    return 4e6 / (modulus * width * height) * np.hypot(down / height**2, across / width**2)


def short_column(x: Any) -> Any:
    stress, moment, force = x
    return 1 - 4 * moment / (1125 * stress) - (force / (75 * stress)) ** 2


def sulfur(x: Any) -> Any:
    transmission, clear, albedo, backscatter, scattering, humidity, source, share, lifetime = x
    burden = 3 * source * share * lifetime / 365 / 5.1e2
    return (
        -683 * clear * (transmission * albedo) ** 2 * backscatter * scattering * humidity * burden
    )


def oscillator(x: Any) -> Any:
    mass, first, second, reach, duration, force = x
    rate = np.sqrt((first + second) / mass)
    return 3 * reach - np.abs(2 * force / (mass * rate**2) * np.sin(rate * duration / 2))


def flood(x: Any) -> Any:
    flow, friction, down, up, length, width = x
    return down + (flow / (width * friction * np.sqrt((up - down) / length))) ** 0.6


def g_function(x: Any) -> Any:
    return np.prod([(np.abs(4 * u - 2) + k / 2) / (1 + k / 2) for k, u in enumerate(x)], axis=0)


def welch(x: Any) -> Any:
    linear = np.array([0, 5, 8, 0, 100, -3, 3, 0, -9, -1, -7, 0, 0, -4, 6, 0, -1, -3, -500, 0])
    curved = 5 * x[11] / (1 + x[0]) + 5 * (x[3] - x[19]) ** 2 + 40 * x[18] ** 3 + x[12] ** 2 / 4
    return curved + linear @ x / 100


def dette_pepelyshev(x: Any) -> Any:
    head = 4 * (x[0] - 2 + 8 * x[1] - 8 * x[1] ** 2) ** 2 + (3 - 4 * x[1]) ** 2
    tail = sum(k * np.log1p(x[2:k].sum(axis=0)) for k in range(4, 9))
    return head + 16 * np.sqrt(x[2] + 1) * (2 * x[2] - 1) ** 2 + tail


def gramacy_lee(x: Any) -> Any:
    return np.exp(np.sin((0.9 * (x[0] + 0.48)) ** 10)) + x[1] * x[2] + x[3]


def lim(x: Any) -> Any:
    return ((30 + 5 * x[0] * np.sin(5 * x[0])) * (4 + np.exp(-5 * x[1])) - 100) / 6


def styblinski_tang(x: Any) -> Any:
    return (x**4 - 16 * x**2 + 5 * x).sum(axis=0) / 2


def corner_peak(x: Any) -> Any:
    return (1 + np.linspace(0.1, 0.6, len(x)) @ x) ** -(len(x) + 1.0)


def oscillatory(x: Any) -> Any:
    return np.cos(1 + np.linspace(0.5, 2, len(x)) @ x)


def hartmann(x: Any) -> Any:
    rates = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])[..., None]
    centres = [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
    distances = (rates * (x - 1e-4 * np.array(centres)[..., None]) ** 2).sum(axis=1)
    return -np.array([1, 1.2, 3, 3.2]) @ np.exp(-distances)


norm = stats.norm
WING = [(150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1), (0.08, 0.18), (2.5, 6)]
AQUIFER = [(63070, 115600), (990, 1110), (63.1, 116), (700, 820), (1120, 1680), (9855, 12045)]
# The geometric mean and standard deviation of each factor.
SULFUR = [(0.76, 1.2), (0.39, 1.1), (0.85, 1.1), (0.3, 1.3), (5, 1.4), (1.7, 1.2), (71, 1.15)]
RIVER = [(49, 51), (54, 56), (4990, 5010), (295, 305)]
SPRING = [(1, 0.05), (1, 0.1), (0.1, 0.01), (0.5, 0.05), (1, 0.2), (1, 0.2)]
FRIEDMAN = STANDARD[3].formula

PROBLEMS = [
    *(Problem(f.name, f.formula, uniform(f.bounds)) for f in STANDARD[:10] if f.name != "borehole"),
    Problem(
        "borehole",
        borehole,
        [norm(0.1, 0.0162), stats.lognorm(1.0056, scale=np.exp(7.71)), *uniform(AQUIFER)],
    ),
    Problem("wing weight", wing_weight, uniform([*WING, (1700, 2500), (0.025, 0.08)])),
    Problem(
        "cantilever",
        cantilever,
        [norm(2.9e7, 1.45e6), norm(500, 100), norm(1000, 100), *uniform(cube(2, 1, 4))],
    ),
    Problem("short column", short_column, [lognormal(5, 0.1), norm(2000, 400), norm(500, 100)]),
    Problem(
        "sulfur",
        sulfur,
        [stats.lognorm(np.log(s), scale=m) for m, s in [*SULFUR, (0.5, 1.5), (5.5, 1.5)]],
    ),
    Problem("oscillator", oscillator, [norm(*law) for law in SPRING]),
    Problem(
        "flood",
        flood,
        [lognormal(1300, 0.5), lognormal(30, 0.25), *uniform(RIVER)],
    ),
    Problem("g-function", g_function, uniform(cube(8))),
    Problem("Welch", welch, uniform(cube(20, -0.5, 0.5))),
    Problem("Dette-Pepelyshev", dette_pepelyshev, uniform(cube(8))),
    Problem("Gramacy-Lee", gramacy_lee, uniform(cube(6))),
    Problem("Lim", lim, uniform(cube(2))),
    Problem("Currin", currin, uniform(cube(2))),
    Problem("Park", park, uniform(cube(4))),
    Problem("Hartmann", hartmann, uniform(cube(3))),
    Problem("Styblinski-Tang", styblinski_tang, uniform(cube(6, -5, 5))),
    Problem("corner peak", corner_peak, uniform(cube(6))),
    Problem("oscillatory", oscillatory, uniform(cube(6))),
    Problem("Dixon-Price", dixon_price, uniform(cube(10, -10, 10))),
    Problem("Rosenbrock", rosenbrock, uniform(cube(4, -5, 10))),
    Problem("Friedman, with idle inputs", FRIEDMAN, uniform(cube(20))),
]

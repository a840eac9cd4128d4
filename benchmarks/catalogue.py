"""Standard test functions, with exact gradients by the complex step.

The definitions are the usual ones of the computer-experiments literature.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from harness import Floats

Formula = Callable[[Any], Any]


class Function(NamedTuple):
    """`formula` takes one array per input, and must be analytic."""

    name: str
    formula: Formula
    bounds: list[tuple[float, float]]

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(self.formula(np.asarray(x).T))

    def gradient(self, x: Floats) -> Floats:
        steps = 1e-30j * np.eye(len(self.bounds))
        return np.stack([self(x + step).imag / 1e-30 for step in steps], axis=-1)

    def sample(self, n: int, seed: int) -> Floats:
        low, high = np.transpose(self.bounds)
        return np.random.default_rng(seed).uniform(low, high, (n, len(low)))


def branin(x: Any) -> Any:
    valley = x[1] - 5.1 / (4 * np.pi**2) * x[0] ** 2 + 5 / np.pi * x[0] - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10


def franke(x: Any) -> Any:
    u, v = 9 * x[0], 9 * x[1]
    return (
        0.75 * np.exp(-((u - 2) ** 2 + (v - 2) ** 2) / 4)
        + 0.75 * np.exp(-((u + 1) ** 2) / 49 - (v + 1) / 10)
        + 0.5 * np.exp(-((u - 7) ** 2 + (v - 3) ** 2) / 4)
        - 0.2 * np.exp(-((u - 4) ** 2) - (v - 7) ** 2)
    )


def ishigami(x: Any) -> Any:
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def friedman(x: Any) -> Any:
    return 10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]


def otl_circuit(x: Any) -> Any:
    rb1, rb2, rf, rc1, rc2, beta = x
    gain = beta * (rc2 + 9)
    base = 12 * rb2 / (rb1 + rb2)
    return ((base + 0.74) * gain + 11.35 * rf + 0.74 * rf * gain / rc1) / (gain + rf)


def piston(x: Any) -> Any:
    mass, area, volume, spring, pressure, ambient, gas = x
    force = pressure * area + 19.62 * mass - spring * volume / area
    work = pressure * volume * ambient / gas
    swept = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * work) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * work / swept**2))


def borehole(x: Any, gain: float = 2 * np.pi, offset: float = 1) -> Any:
    rw, r, tu, hu, tl, hl, length, kw = x
    ratio = np.log(r / rw)
    resistance = offset + 2 * length * tu / (ratio * rw**2 * kw) + tu / tl
    return gain * tu * (hu - hl) / (ratio * resistance)


def robot_arm(x: Any) -> Any:
    angles = np.cumsum(x[4:], axis=0)
    u, v = (x[:4] * np.cos(angles)).sum(axis=0), (x[:4] * np.sin(angles)).sum(axis=0)
    return np.sqrt(u**2 + v**2)


def rosenbrock(x: Any) -> Any:
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(axis=0)


def sine_sum(x: Any) -> Any:
    return sum(np.sin(3 * row) / k for k, row in enumerate(x, 1))


def dixon_price(x: Any) -> Any:
    return (x[0] - 1) ** 2 + sum(
        (k + 1) * (2 * x[k] ** 2 - x[k - 1]) ** 2 for k in range(1, len(x))
    )


def two_ridges(x: Any) -> Any:
    """Varies along two oblique directions only."""
    k = np.arange(1, len(x) + 1)
    u, v = (
        np.tensordot(w, x - 0.5, 1) * np.sqrt(12 / (w @ w)) for w in (np.cos(k), 1 / np.sqrt(k))
    )
    return np.sin(u) + 0.3 * v**2 + 0.5 * u * v


def cube(d: int, low: float = 0.0, high: float = 1.0) -> list[tuple[float, float]]:
    return [(low, high)] * d


FRANKE = Function("Franke", franke, cube(2))
BOREHOLE = Function(
    "borehole",
    borehole,
    [
        (0.05, 0.15),
        (100, 5e4),
        (63070, 115600),
        (990, 1110),
        (63.1, 116),
        (700, 820),
        (1120, 1680),
        (9855, 12045),
    ],
)
PISTON = Function(
    "piston",
    piston,
    [(30, 60), (0.005, 0.02), (0.002, 0.01), (1e3, 5e3), (9e4, 11e4), (290, 296), (340, 360)],
)
ROBOT_ARM = Function("robot arm", robot_arm, cube(4) + cube(4, 0, 2 * np.pi))
STANDARD = [
    Function("Branin", branin, [(-5, 10), (0, 15)]),
    FRANKE,
    Function("Ishigami", ishigami, cube(3, -np.pi, np.pi)),
    Function("Friedman", friedman, cube(5)),
    Function(
        "OTL circuit",
        otl_circuit,
        [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)],
    ),
    PISTON,
    BOREHOLE,
    ROBOT_ARM,
    Function("Rosenbrock", rosenbrock, cube(10, -2, 2)),
    Function("sine sum", sine_sum, cube(20)),
    Function("Dixon-Price", dixon_price, cube(30, -2, 2)),
    Function("two ridges", two_ridges, cube(50)),
    Function("sine sum", sine_sum, cube(100)),
]


def forrester(x: Any) -> Any:
    return (6 * x[0] - 2) ** 2 * np.sin(12 * x[0] - 4)


def currin(x: Any) -> Any:
    ratio = np.polyval([2300, 1900, 2092, 60], x[0]) / np.polyval([100, 500, 4, 20], x[0])
    return (1 - np.exp(-1 / (2 * np.maximum(x[1], 1e-12)))) * ratio


def currin_coarse(x: Any) -> Any:
    return np.mean([currin([x[0] + u, x[1] + v]) for u in (-0.05, 0.05) for v in (-0.05, 0.05)], 0)


def park(x: Any) -> Any:
    root = np.sqrt(x[0] ** 2 + (x[1] + x[2] ** 2) * x[3])
    return (root - x[0]) / 2 + (x[0] + 3 * x[3]) * np.exp(1 + np.sin(x[2]))


def park_coarse(x: Any) -> Any:
    return (1 + np.sin(x[0]) / 10) * park(x) - 2 * x[0] + x[1] ** 2 + x[2] ** 2 + 0.5


def branin_coarse(x: Any) -> Any:
    return 10 * np.sqrt(branin(x - 2)) + 2 * (x[0] - 0.5) - 3 * (3 * x[1] - 1) - 1


def two_levels(fine: Function, coarse: Formula, few: int, many: int) -> tuple[Any, ...]:
    return fine, fine._replace(formula=coarse), few, many


# The fine and the coarse function, and the runs of each.
TWO_FIDELITY = [
    two_levels(
        Function("Forrester", forrester, cube(1)),
        lambda x: forrester(x) / 2 + 10 * (x[0] - 0.5) - 5,
        5,
        20,
    ),
    two_levels(Function("Currin", currin, cube(2)), currin_coarse, 10, 50),
    two_levels(STANDARD[0], branin_coarse, 15, 50),
    two_levels(Function("Park", park, cube(4)), park_coarse, 15, 80),
    two_levels(BOREHOLE, lambda x: borehole(x, 5, 1.5), 20, 120),
]

"""Standard problems of optimisation, with their known least values.

The definitions are the usual ones: the G problems of the CEC 2006 set, Hock and Schittkowski's
number 71, the classic engineering designs, and Svanberg's cantilever with more segments.
"""

from typing import Any, NamedTuple

import numpy as np
from catalogue import Formula, branin, cube, rosenbrock
from harness import Floats


class Problem(NamedTuple):
    """`formula` gives the objective, then what must be at most 0, then what must equal 0."""

    name: str
    formula: Formula
    bounds: list[tuple[float, float]]
    least: float
    equalities: int = 0

    def __call__(self, x: Any) -> Floats:
        return np.atleast_1d(np.array(self.formula(np.asarray(x))))

    def jacobian(self, x: Floats) -> Floats:
        return np.stack([self(x + h).imag / 1e-30 for h in 1e-30j * np.eye(len(x))], axis=-1)

    def start(self, seed: int) -> Floats:
        return np.random.default_rng(seed).uniform(*np.transpose(self.bounds))

    @property
    def limits(self) -> dict[int, tuple[float | None, float]]:
        outputs = len(self(self.start(0)))
        return {o: (0 if o >= outputs - self.equalities else None, 0) for o in range(1, outputs)}

    def error(self, y: Floats) -> float:
        """Relative to the least value, or to 1 if that is larger; infinite if infeasible."""
        excess = np.r_[y[1:], -y[len(y) - self.equalities :]]
        feasible = np.isfinite(y).all() and excess.max(initial=0) <= 1e-4
        return (y[0] - self.least) / max(1, abs(self.least)) if feasible else np.inf


def camel(x: Any) -> Any:
    u, v = x
    return (4 - 2.1 * u**2 + u**4 / 3) * u**2 + u * v + 4 * (v**2 - 1) * v**2


def goldstein_price(x: Any) -> Any:
    u, v = x
    first = 19 - 14 * u + 3 * u**2 - 14 * v + 6 * u * v + 3 * v**2
    second = 18 - 32 * u + 12 * u**2 + 48 * v - 36 * u * v + 27 * v**2
    return (1 + (u + v + 1) ** 2 * first) * (30 + (2 * u - 3 * v) ** 2 * second)


def wells(x: Any, sharpness: Any, centres: Any) -> Any:
    return -np.exp(-(sharpness * (x - 1e-4 * np.array(centres)) ** 2).sum(1)) @ [1, 1.2, 3, 3.2]


def hartmann3(x: Any) -> Any:
    centres = [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
    return wells(x, [[3, 10, 30], [0.1, 10, 35]] * 2, centres)


def hartmann6(x: Any) -> Any:
    sharpness = [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
    centres = [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
    return wells(x, sharpness, centres)


def shekel(x: Any) -> Any:
    centres = np.array([[4] * 4, [1] * 4, [8] * 4, [6] * 4, [3, 7, 3, 7]])
    return -(1 / (((x - centres) ** 2).sum(1) + np.array([0.1, 0.2, 0.2, 0.4, 0.4]))).sum()


def styblinski_tang(x: Any) -> Any:
    return (x**4 - 16 * x**2 + 5 * x).sum() / 2


def powell(x: Any) -> Any:
    a, b, c, d = x.reshape(-1, 4).T
    return ((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4).sum()


def trid(x: Any) -> Any:
    return ((x - 1) ** 2).sum() - x[1:] @ x[:-1]


def g04(x: Any) -> Any:
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    cost = 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return cost, u - 92, -u, v - 110, 90 - v, w - 25, 20 - w


def g06(x: Any) -> Any:
    u, v = x
    rings = 100 - (u - 5) ** 2 - (v - 5) ** 2, (u - 6) ** 2 + (v - 5) ** 2 - 82.81
    return (u - 10) ** 3 + (v - 20) ** 3, *rings


def g07(x: Any) -> Any:
    a, b, c, d, e, f, g, h, i, j = x
    rest = [1, 4, 1, 2, 5, 7, 2, 1] @ (x[2:] - [10, 5, 3, 1, 0, 11, 10, 7]) ** 2
    return (
        a**2 + b**2 + a * b - 14 * a - 16 * b + rest + 45,
        4 * a + 5 * b - 3 * g + 9 * h - 105,
        10 * a - 8 * b - 17 * g + 2 * h,
        -8 * a + 2 * b + 5 * i - 2 * j - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c**2 - 7 * d - 120,
        5 * a**2 + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a**2 + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        (a - 8) ** 2 / 2 + 2 * (b - 4) ** 2 + 3 * e**2 - f - 30,
        -3 * a + 6 * b + 12 * (i - 8) ** 2 - 7 * j,
    )


def g09(x: Any) -> Any:
    a, b, c, d, e, f, g = x
    first = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2
    return (
        first + 10 * e**6 + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g,
        2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e - 127,
        7 * a + 3 * b + 10 * c**2 + d - e - 282,
        23 * a + b**2 + 6 * f**2 - 8 * g - 196,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
    )


def g24(x: Any) -> Any:
    u, v = x
    return -u - v, v - np.polyval([2, -8, 8, 0, 2], u), v - np.polyval([4, -32, 88, -96, 36], u)


def hs71(x: Any) -> Any:
    return x[0] * x[3] * x[:3].sum() + x[2], 25 - x.prod(), x @ x - 40


def spring(x: Any) -> Any:
    """The weight is in hundredths, so that 0.1% of 1 is not most of it."""
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return (
        100 * (turns + 2) * coil * wire**2,
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    )


def pressure_vessel(x: Any) -> Any:
    shell, head, radius, length = x
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return (
        cost + shell**2 * (3.1661 * length + 19.84 * radius),
        0.0193 * radius - shell,
        0.00954 * radius - head,
        1 - volume / 1296000,
    )


def welded_beam(x: Any) -> Any:
    weld, length, height, width = x
    arm = np.sqrt(length**2 + (weld + height) ** 2) / 2
    inertia = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twist = 6000 / (np.sqrt(2) * weld * length), 6000 * (14 + length / 2) * arm / inertia
    shear = np.sqrt(direct**2 + direct * twist * length / arm + twist**2)
    buckling = 4.013 * 30e6 * height * width**3 / 6 / 196 * (1 - height / 28 * np.sqrt(30 / 48))
    return (
        1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length),
        shear / 13600 - 1,
        504000 / (width * height**2) / 30000 - 1,
        weld - width,
        2.1952 / (height**3 * width) / 0.25 - 1,
        1 - buckling / 6000,
    )


def speed_reducer(x: Any) -> Any:
    b, m, z, l1, l2, d1, d2 = x
    gears = 0.7854 * b * m**2 * (3.3333 * z**2 + 14.9334 * z - 43.0934)
    shafts = 7.4777 * (d1**3 + d2**3) + 0.7854 * (l1 * d1**2 + l2 * d2**2)
    ratios = [
        27 / (b * m**2 * z),
        397.5 / (b * m**2 * z**2),
        1.93 * l1**3 / (m * z * d1**4),
        1.93 * l2**3 / (m * z * d2**4),
        np.sqrt((745 * l1 / (m * z)) ** 2 + 16.9e6) / (110 * d1**3),
        np.sqrt((745 * l2 / (m * z)) ** 2 + 157.5e6) / (85 * d2**3),
        m * z / 40,
        5 * m / b,
        b / (12 * m),
        (1.5 * d1 + 1.9) / l1,
        (1.1 * d2 + 1.9) / l2,
    ]
    return gears - 1.508 * b * (d1**2 + d2**2) + shafts, *(np.array(ratios) - 1)


def cantilever(segments: int) -> Problem:
    k = np.arange(segments, 0, -1)
    loads = (k**3 - (k - 1) ** 3) * (5 / segments) ** 3
    least = (loads**0.25).sum() ** (4 / 3)
    return Problem(
        "cantilever", lambda x: (x.sum(), loads @ x**-3 - 1), cube(segments, 0.5, 10), least
    )


REDUCER_BOUNDS = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
PROBLEMS = [
    Problem("Branin", branin, [(-5, 10), (0, 15)], 0.3978873577),
    Problem("six-hump camel", camel, [(-3, 3), (-2, 2)], -1.0316284535),
    Problem("Hartmann 3", hartmann3, cube(3), -3.86277979),
    Problem("Hartmann 6", hartmann6, cube(6), -3.32236801),
    Problem("Rosenbrock", rosenbrock, cube(10, -2, 2), 0),
    Problem("Powell", powell, cube(16, -4, 5), 0),
    Problem("Trid", trid, cube(40, -1600, 1600), -40 * 44 * 39 / 6),
    Problem("G24", g24, [(0, 3), (0, 4)], -5.50801327),
    Problem("G06", g06, [(13, 100), (0, 100)], -6961.81387558),
    Problem("spring", spring, [(0.05, 0.2), (0.25, 1.3), (2, 15)], 1.2665233),
    Problem("HS71", hs71, cube(4, 1, 5), 17.0140173, equalities=1),
    Problem(
        "pressure vessel", pressure_vessel, cube(2, 0.0625, 6.1875) + cube(2, 10, 200), 5885.33
    ),
    Problem("welded beam", welded_beam, [(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852),
    Problem("G04", g04, [(78, 102), (33, 45), *cube(3, 27, 45)], -30665.53867),
    Problem("speed reducer", speed_reducer, REDUCER_BOUNDS, 2994.4711),
    Problem("G09", g09, cube(7, -10, 10), 680.6300574),
    Problem("G07", g07, cube(10, -10, 10), 24.3062091),
    cantilever(30),
]
MULTIMODAL = [
    *(p for p in PROBLEMS if p.name in ("six-hump camel", "Hartmann 3", "Hartmann 6", "G24")),
    Problem("Goldstein-Price", goldstein_price, cube(2, -2, 2), 3),
    Problem("Styblinski-Tang", styblinski_tang, cube(3, -5, 5), -39.16616570 * 3),
    Problem("Shekel", shekel, cube(4, 0, 10), -10.15319968),
]

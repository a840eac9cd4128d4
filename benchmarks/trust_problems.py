"""Designs that engineers use, and families of response, all on the unit cube."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from catalogue import Formula, Function, cube
from harness import Floats
from scipy import optimize
from scipy.stats import qmc

Random = np.random.Generator
Design = Callable[[Random, Function], Floats]


def sines(random: Random, d: int) -> Formula:
    rates, phases = random.uniform(2, 5, d), random.uniform(0, 2 * np.pi, d)
    return lambda u: sum(np.sin(rates[k] * u[k] + phases[k]) for k in range(d)) + u[0] * u[1]


def peak(random: Random, d: int) -> Formula:
    centre, widths = random.uniform(0.2, 0.8, d), random.uniform(0.25, 0.5, d) * d**0.5
    return lambda u: np.exp(-sum(((u[k] - centre[k]) / widths[k]) ** 2 for k in range(d)))


def power_law(random: Random, d: int) -> Formula:
    powers, spans = random.choice([-3, -2, -1, 0.5, 2, 3], d), random.uniform(0.3, 1.5, d)
    return lambda u: np.prod([(1 + spans[k] * u[k]) ** powers[k] for k in range(d)], axis=0)


def front(random: Random, d: int) -> Formula:
    normal, slopes = random.normal(size=d), random.normal(0, 0.5, d)
    normal *= random.uniform(3, 6) / np.linalg.norm(normal)

    def response(u: Any) -> Any:
        return np.tanh(np.tensordot(normal, u - 0.5, 1)) + np.tensordot(slopes, u**2, 1)

    return response


FAMILIES = {"sines": sines, "peak": peak, "power law": power_law, "front": front}


def response(family: str, d: int, seed: int) -> Function:
    return Function(family, FAMILIES[family](np.random.default_rng([seed, d]), d), cube(d))


def latin(n: int, d: int, random: Random) -> Floats:
    return qmc.LatinHypercube(d, rng=random).random(n)


def grid(*levels: int) -> Floats:
    return np.array(list(itertools.product(*(np.linspace(0, 1, count) for count in levels))))


def crossed(shapes: Floats, count: int) -> Floats:
    return np.array([[*shape, at] for shape in shapes for at in np.linspace(0, 1, count)])


def star(d: int, levels: int) -> Floats:
    arms = [0.5 + (at - 0.5) * axis for axis in np.eye(d) for at in np.linspace(0, 1, levels)]
    return np.unique(arms, axis=0)


def clusters(random: Random, count: int, size: int, d: int) -> Floats:
    centres = 0.1 + 0.8 * latin(count, d, random)
    return np.clip(
        np.repeat(centres, size, axis=0) + random.normal(0, 0.02, (count * size, d)), 0, 1
    )


def optimiser_log(random: Random, function: Function, runs: int) -> Floats:
    d, points = len(function.bounds), []
    target = random.uniform(0.1, 0.9, d)
    start = np.where(target > 0.5, 0.1, 0.9)
    scale = np.std(function(latin(50, d, random)))

    def cost(point: Floats) -> float:
        points.append(point.copy())
        return float(0.1 * function(point) / scale + np.sum((point - target) ** 2))

    simplex = [start, *(start + 0.15 * np.sign(0.5 - start) * np.eye(d))]
    options = {"maxfev": runs, "initial_simplex": simplex}
    optimize.minimize(cost, start, method="Nelder-Mead", bounds=function.bounds, options=options)
    return np.unique(points, axis=0)


def stencils(random: Random, count: int, d: int) -> Floats:
    steps = 2e-3 * np.r_[np.zeros((1, d)), np.eye(d)]
    return (0.99 * latin(count, d, random)[:, None] + steps).reshape(-1, d)


# Each design's inputs, and its points.
STRUCTURED: dict[str, tuple[int, Design]] = {
    "2⁴ factorial": (4, lambda *_: grid(2, 2, 2, 2)),
    "3³ factorial": (3, lambda *_: grid(3, 3, 3)),
    "5 × 5 grid": (2, lambda *_: grid(5, 5)),
    "4 × 4 × 3 grid": (3, lambda *_: grid(4, 4, 3)),
    "face-centred composite": (3, lambda *_: np.r_[grid(2, 2, 2), star(3, 3)]),
    "20 × 3 sweep": (2, lambda *_: grid(20, 3)),
    "12 × 6 sweep": (2, lambda *_: grid(12, 6)),
    "8 shapes at 10 angles": (3, lambda random, _: crossed(latin(8, 2, random), 10)),
    "one input at a time": (3, lambda *_: star(3, 7)),
    "8 clusters of 6": (3, lambda random, _: clusters(random, 8, 6, 3)),
    "Nelder-Mead log": (2, lambda random, function: optimiser_log(random, function, 40)),
    "finite-difference log": (3, lambda random, _: stencils(random, 10, 3)),
}
SCATTERED: dict[str, tuple[int, Design]] = {
    "Latin, 9 in 2-D": (2, lambda random, _: latin(9, 2, random)),
    "Latin, 20 in 4-D": (4, lambda random, _: latin(20, 4, random)),
    "random, 30 in 2-D": (2, lambda random, _: random.random((30, 2))),
    "Sobol, 64 in 3-D": (3, lambda random, _: qmc.Sobol(3, rng=random).random(64)),
    "Latin, 50 in 5-D": (5, lambda random, _: latin(50, 5, random)),
}

"""Whether co-kriging's `std` and `loo_error` are true, and whether a coarse model does harm.

Five families of response in 3 inputs, each with random coefficients, on 10 seeds. Two levels have
40 and 12 runs, and three have 60, 25 and 10. Nested designs are the first rows of one random
design; the others are Latin hypercubes of their own. Each level is a multiple of the one before
plus a smooth term, except in "warped", where its inputs are distorted too. In the last row the
coarse level is unrelated to the fine one.

Cover is the share of 500 new points within 1.96 `std`. Width is the RMS of `std` over the true RMS
error, and report is `loo_error` over it. Harm is the error over that of `Kriging` on the finest
runs alone. A fit is flattered if its error is over 3 times its report, and over 0.01 standard
deviations.
"""

import warnings
from collections.abc import Callable

import numpy as np
from harness import Floats, Targets, print_table
from scipy.stats import qmc

import locum

Response = Callable[[Floats, Floats], Floats]
FAMILIES: dict[str, Response] = {
    "waves": lambda u, c: np.sin((2 + 3 * c) * u + 6 * c[::-1]).sum(axis=1) + u[:, 0] * u[:, 1],
    "peak": lambda u, c: 4 / (1 + 6 * ((u - 0.25 - c / 2) ** 2).sum(axis=1)),
    "power law": lambda u, c: (0.5 + u[:, 0]) ** (1 + c[0]) * (1 + u[:, 1]) / (0.5 + u[:, 2]),
    "kink": lambda u, c: 2 * np.abs(u @ (0.5 + c) - 0.75 - c.sum() / 2) + u[:, 0] ** 2,
    "warped": lambda u, c: 2 * np.cos(u @ (1 + 2 * c)) * np.exp(-u[:, 0]) + u[:, 1],
}
DESIGNS = {
    "2 levels, nested": ((40, 12), True),
    "2 levels, apart": ((40, 12), False),
    "3 levels, nested": ((60, 25, 10), True),
    "3 levels, apart": ((60, 25, 10), False),
}
SEEDS = range(10)


def response(family: str, seed: int, level: int, u: Floats) -> Floats:
    random = np.random.default_rng(seed)
    y = FAMILIES[family](u ** (1 + 0.1 * level * (family == "warped")), random.random(3))
    for _ in range(level):
        gain, slopes, phase = 0.8 + 0.6 * random.random(), random.normal(size=3), random.random()
        y = gain * y + 0.3 * (np.sin(u @ slopes + 6 * phase) if seed % 2 else u @ slopes)
    return y


def scores(
    family: str, seed: int, sizes: tuple[int, ...], nested: bool, related: bool = True
) -> list[float]:
    """Cover, width, report, harm, and whether the fit is flattered."""
    random = np.random.default_rng([seed, 1])
    q, shared = random.random((500, 3)), random.random((sizes[0], 3))
    points = [shared[:n] if nested else qmc.LatinHypercube(3, rng=random).random(n) for n in sizes]
    levels = [(x, response(family, seed, level, x)) for level, x in enumerate(points)]
    if not related:
        levels[0] = points[0], np.sin(points[0] @ random.normal(0, 4, 3))
    truth = response(family, seed, len(sizes) - 1, q)
    model = locum.CoKriging(levels)
    misses, std, reported = model(q) - truth, model.std(q), np.max(model.report.loo_error)
    error, alone, width = (
        np.sqrt(np.mean(e**2)) for e in (misses, locum.Kriging(*levels[-1])(q) - truth, std)
    )
    flattered = error > max(3 * reported, 0.01 * truth.std())
    cover = np.mean(np.abs(misses) <= 1.96 * std)
    return [cover, width / error, reported / error, error / alone, flattered]


def summary(name: str, found: Floats) -> list[object]:
    """`found` is families × seeds × scores."""
    every = found.reshape(-1, found.shape[-1])
    cover, flattered = every[:, [0, 4]].mean(axis=0)
    least = found[..., 0].mean(axis=1).min()
    return [name, cover, least, *np.median(every[:, 1:4], axis=0), every[:, 3].max(), flattered]


def main() -> None:
    found = {
        name: np.array([[scores(family, seed, *design) for seed in SEEDS] for family in FAMILIES])
        for name, design in DESIGNS.items()
    }
    unrelated = np.array([[scores(f, s, (40, 12), False, False) for s in SEEDS] for f in FAMILIES])
    header = ["Design", "Mean cover", "In the worst family", "Median width", "Median report"]
    print_table(
        [*header, "Median harm", "Worst harm", "Flattered"],
        [summary(name, own) for name, own in (found | {"Unrelated": unrelated}).items()],
    )
    with Targets() as targets:
        cover = min(own[..., 0].mean() for own in found.values())
        targets.at_least("Co-kriging: cover, on the worst kind of design", cover, 0.85)
        width = max(np.median(own[..., 1]) for own in found.values())
        targets.at_most("Co-kriging: std ÷ true error, on the worst kind of design", width, 3)
        flattered = np.mean([own[..., 4] for own in found.values()])
        targets.at_most(
            "Co-kriging: share of fits with over 3× the reported error", flattered, 0.05
        )
        harm = np.exp(np.log(unrelated[..., 3]).mean())
        targets.at_most("Co-kriging on an unrelated coarse model: error ÷ kriging's", harm, 1.1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", locum.LocumWarning)
    main()

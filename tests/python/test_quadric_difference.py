"""Tsao's MQD and PQD, against a stored grid, and the thesis's sampling example."""

import itertools

import numpy as np
import pytest
from models import uniform

import locum


def models(x, y, gradients):
    return locum.Gimq(x, y, gradients), locum.Rbf(x, y, kernel="multiquadric", degree=-1)


def wave_models(n, d):
    x, weights = uniform(n, d), 3 / np.arange(1, d + 1)
    return models(x, np.sin(x @ weights), np.outer(np.cos(x @ weights), weights))


@pytest.mark.parametrize(("n", "d", "density"), [(7, 1, 5), (20, 2, 5), (40, 3, 9.5)])
@pytest.mark.parametrize("constraint", [None, lambda p: p.sum() < 0.6123 * len(p)])
def test_matches_a_stored_grid(n, d, density, constraint):
    gimq, hmq = wave_models(n, d)
    ticks = np.linspace(-0.1, 1.2, round(density * n ** (1 / d)) + 1)
    grid = np.array(list(itertools.product(ticks, repeat=d)))
    if constraint:
        grid = grid[[constraint(point) for point in grid]]
    gaps = np.abs(gimq(grid) - hmq(grid))
    found = locum.quadric_difference(
        gimq, hmq, [(-0.1, 1.2)] * d, density=density, constraint=constraint
    )
    assert found.on_grid
    assert found.mean == pytest.approx(np.sqrt(np.mean(gaps**2)), rel=1e-5)
    assert found.peak == pytest.approx(gaps.max(), rel=1e-5)
    assert found.location == pytest.approx(grid[gaps.argmax()])


@pytest.mark.filterwarnings("ignore:.*no better than the mean")
def test_fifty_dimensions_match_random_points_and_find_a_higher_peak():
    gimq, hmq = wave_models(6, 50)
    found = locum.quadric_difference(gimq, hmq, [(0, 1)] * 50, constraint=lambda p: p[0] < 0.5)
    q = uniform(20_000, 50)[6:]
    gaps = np.abs(gimq(q) - hmq(q))[q[:, 0] < 0.5]
    assert not found.on_grid
    assert found.mean == pytest.approx(np.sqrt(np.mean(gaps**2)), rel=0.03)
    assert found.peak > gaps.max()
    where = found.location[None]
    assert found.peak == pytest.approx(abs(gimq(where) - hmq(where))[0])
    assert where[0, 0] < 0.5
    assert ((where >= 0) & (where <= 1)).all()


def test_the_thesis_example_adds_3_and_then_4():
    def run(x):
        value = 0.2 * np.exp(x) * np.sin(x**2)
        sampler.tell(x, value, [value + 0.4 * x * np.exp(x) * np.cos(x**2)])

    sampler = locum.Sampler([(0, 4)], strategy="quadric_difference")
    for x in (0.5, 2.5, 3.2, 3.8):
        run(x)
    for expected in (3, 4):
        x = sampler.ask().item()
        assert x == pytest.approx(expected)
        run(x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(0, 1)]}, "one pair per input"),
        ({"density": 0}, "density must be positive"),
        ({"constraint": lambda p: 1 - p.sum()}, "constraint must return True"),
        ({"hmq": np.sin}, "must be Locum models"),
    ],
)
def test_bad_input(options, message):
    gimq, hmq = wave_models(20, 2)
    with pytest.raises(ValueError, match=message):
        locum.quadric_difference(**{"gimq": gimq, "hmq": hmq, "bounds": [(0, 1)] * 2} | options)

"""Optimisation, reliability and sensitivity, against answers known in closed form."""

import numpy as np
import pytest
from catalogue import STANDARD
from models import uniform
from scipy import stats

import locum

ISHIGAMI = next(function for function in STANDARD if function.name == "Ishigami")


def exact(function, low=-2, high=2):
    """A model that reproduces quadratics of two inputs."""
    x = low + (high - low) * uniform(40, 2)
    return locum.Rbf(x, function(*x.T), kernel="cubic", degree=2)


BOWL = exact(lambda a, b: np.c_[1e-8 * ((a - 1) ** 2 + (b - 1) ** 2), a + b])
BOX = [(-2, 2)] * 2


def test_finds_the_global_minimum_among_many():
    x = 4 * uniform(400, 2) - 2
    model = locum.fit(x, (x**2).sum(axis=1) / 10 - np.cos(5 * x).prod(axis=1))
    best = locum.minimize(model, BOX)
    assert best.x == pytest.approx([0, 0], abs=2e-3)
    assert best.fun == pytest.approx(-1, abs=2e-3)


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({"limits": {"y1": (None, 1)}}, 1e-5),
        ({"margins": lambda p: 1 - p.sum()}, 1e-5),
        ({"constraint": lambda p: p.sum() <= 1}, 3e-3),
    ],
)
def test_constraints_bind(options, tolerance):
    best = locum.minimize(BOWL, BOX, output=0, **options)
    assert best.feasible
    assert best.x == pytest.approx([0.5, 0.5], abs=tolerance)
    assert best.y[1] <= 1 + 1e-6


def test_a_constraint_is_yes_or_no_and_margins_are_numbers():
    with pytest.raises(ValueError, match="constraint must return True"):
        locum.minimize(BOWL, BOX, output=0, constraint=lambda p: 1 - p.sum())
    with pytest.raises(ValueError, match="margins must return numbers"):
        locum.minimize(BOWL, BOX, output=0, margins=lambda p: p.sum() <= 1)


def test_maximises_at_a_corner_and_warns_if_nothing_is_feasible():
    assert locum.minimize(
        BOWL, [(-1, 1), (0.5, 0.5)], output="y1", maximize=True
    ).fun == pytest.approx(1.5)
    with pytest.warns(locum.LocumWarning, match="no design"):
        assert not locum.minimize(BOWL, BOX, output=0, limits={1: (9, None)}).feasible


def test_a_kernel_with_kinks_can_be_minimised():
    x = locum.designs.progressive_lattice(2, 6)
    model = locum.Rbf(x, x.sum(axis=1), kernel="linear")
    assert locum.minimize(model).fun == pytest.approx(0, abs=1e-6)


def test_minimax_centres_a_response_in_its_mask():
    f = np.linspace(-1, 1, 21)
    model = exact(lambda a, b: 1j * (2 + a[:, None] * f + b[:, None]), -1, 1)
    best = locum.minimize(model, [(-1, 1)] * 2, mask=[(-1, 1, 2.1, 2.5)], frequencies=f)
    assert best.x == pytest.approx([0, 0.3], abs=1e-5)
    assert best.fun == pytest.approx(-0.2, abs=1e-5)
    with pytest.raises(ValueError, match=r"mask\[0\]"):
        locum.minimize(model, mask=[(3, 4, 0, 1)], frequencies=f)


def test_ishigami_indices():
    x = ISHIGAMI.sample(300, seed=0)
    indices = locum.sobol_indices(locum.fit(x, ISHIGAMI(x)), ISHIGAMI.bounds)
    assert indices.first_order == pytest.approx([0.3139, 0.4424, 0], abs=0.01)
    assert indices.total_order == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.01)


def test_indices_of_several_outputs_under_other_distributions():
    indices = locum.sobol_indices(BOWL, [stats.norm(0, 0.3), stats.Normal(mu=0, sigma=0.4)])
    assert indices.first_order[1] == pytest.approx([0.36, 0.64], abs=0.005)


def test_failure_probability_of_a_linear_limit_state():
    inputs = [stats.norm(0, 0.3), stats.norm(0, 0.4)]
    result = locum.failure_probability(BOWL, inputs, output=1, above=1.25, confidence=0.999)
    low, high = result.interval
    assert low < stats.norm.sf(2.5) < high < 1.1 * low
    assert result.probability == result.failures / 1_000_000


def test_no_failure_still_gives_an_upper_bound():
    result = locum.failure_probability(BOWL, [(0, 1)] * 2, below=-1, samples=1000)
    assert result.interval == (0, pytest.approx(1 - 0.025 ** (1 / 1000)))


def test_failures_outside_the_data_warn():
    with pytest.warns(locum.LocumWarning, match="extrapolates"):
        locum.failure_probability(BOWL, [stats.norm(0, 2)] * 2, above=6, samples=10_000)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="output must be"):
        locum.minimize(BOWL, BOX)
    with pytest.raises(ValueError, match="bounds must be 2"):
        locum.minimize(BOWL, [(1, 0), (0, 1)], output=0)
    with pytest.raises(ValueError, match="one entry per input"):
        locum.sobol_indices(BOWL, [stats.norm()])
    with pytest.raises(ValueError, match="invalid parameters"):
        locum.failure_probability(BOWL, [stats.norm(0, -1)] * 2, above=1)
    with pytest.raises(ValueError, match="give a limit"):
        locum.failure_probability(BOWL, BOX)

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


def mixture(digits=17):
    x = np.random.default_rng(0).dirichlet([1, 1, 1], 30)
    x = np.vstack([x, np.eye(3)]).round(digits)
    return locum.Rbf(x, x @ [3, 2, 4] - 5 * x[:, 0] * x[:, 1], kernel="cubic", degree=2)


@pytest.mark.parametrize(("digits", "tolerance"), [(17, 1e-4), (3, 0.02)])
def test_the_minimum_of_a_mixture_is_a_mixture(digits, tolerance):
    model = mixture(digits)
    best = locum.minimize(model)
    assert best.x == pytest.approx([0.4, 0.6, 0], abs=tolerance)
    assert best.fun == pytest.approx(1.2, abs=tolerance)
    assert not model.outside(best.x)


def test_a_constraint_binds_within_a_mixture():
    best = locum.minimize(mixture(), constraint=lambda p: p[0] >= 0.6, starts=2)
    assert best.x == pytest.approx([0.6, 0.4, 0], abs=5e-3)


def test_the_search_follows_the_edge_of_a_region_of_any_shape(monkeypatch):
    x = uniform(60, 2)
    x = np.vstack([x[np.hypot(*x.T) < 1], np.eye(2)])
    model = locum.Rbf(x, -x @ [3, 4], kernel="cubic", degree=1)
    monkeypatch.setattr(locum.Model, "outside", lambda _, q: np.hypot(*q.T) > 1)
    best = locum.minimize(model)
    assert best.x == pytest.approx([0.6, 0.8], abs=5e-3)
    assert best.fun == pytest.approx(-5, abs=1e-3)
    assert np.hypot(*best.x) <= 1


def test_bounds_beyond_the_data_warn_with_their_share():
    with pytest.warns(locum.LocumWarning, match=r"^[56]\d% of the designs.*best found does"):
        best = locum.minimize(BOWL, [(-8, 2), (-2, 2)], output=1)
    assert best.x == pytest.approx([-8, -2])
    with pytest.warns(locum.LocumWarning, match="though not the best found"):
        locum.minimize(BOWL, [(-8, 2), (-2, 2)], output=0)
    with pytest.warns(locum.LocumWarning, match=r"^[56]\d% of the samples lie outside"):
        locum.sobol_indices(BOWL, [(-8, 2), (-2, 2)], samples=1024)


def test_independent_samples_of_a_mixture_warn():
    model = mixture()
    with pytest.warns(locum.LocumWarning, match="100% of the samples.*tie the inputs"):
        locum.sobol_indices(model, samples=64)
    with pytest.warns(locum.LocumWarning, match="100% of the samples and 100% of the failures"):
        locum.failure_probability(model, [(0, 1)] * 3, above=3, samples=100)


def test_samples_a_little_past_the_crowded_end_of_the_data_warn():
    x = np.geomspace(1, 1e5, 60)
    model = locum.Rbf(x, np.log(x), kernel="linear")
    with pytest.warns(locum.LocumWarning, match="100% of the samples"):
        locum.failure_probability(model, [(-4900, -4000)], below=0, samples=100)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("n", "d"), [(12, 2), (30, 8), (300, 3)])
def test_ordinary_uses_do_not_warn(n, d):
    x = uniform(n, d)
    model = locum.Polynomial(x, x.sum(axis=1), degree=1)
    assert not model.outside(locum.minimize(model, starts=2).x)
    variances = np.ptp(x, axis=0) ** 2
    shares = locum.sobol_indices(model, samples=1024).total_order
    assert shares == pytest.approx(variances / variances.sum(), abs=0.02)
    scatter = [stats.norm(0.5, 0.15)] * d
    risk = locum.failure_probability(model, scatter, above=d / 2 + 0.3 * d**0.5, samples=20_000)
    assert risk.probability == pytest.approx(stats.norm.sf(2), rel=0.2)

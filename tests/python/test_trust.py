"""The reported error, std and `outside`, on the designs that engineers really use."""

import re
import warnings

import numpy as np
import pytest
from models import MODELS, over, smooth, uniform
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import qmc
from trust import judge
from trust_problems import STRUCTURED, clusters, crossed, grid, star

import locum

BOX = uniform(1000, 4, seed=9)


def lhs(n, d, seed=0):
    return qmc.LatinHypercube(d, rng=seed).random(n)


def waves(x):
    rates = np.array([3.5, 4.5, 2.5, 3.0])[: x.shape[1]]
    gradients = rates * np.cos(rates * x + 0.4)
    gradients[:, :2] += x[:, 1::-1]
    return np.sin(rates * x + 0.4).sum(axis=1) + x[:, 0] * x[:, 1], gradients


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def quietly(make, *data, **options):
    with warnings.catch_warnings(action="ignore", category=locum.LocumWarning):
        return make(*data, **options)


@pytest.mark.parametrize("design", STRUCTURED)
def test_a_structured_design_does_not_flatter(design):
    outcomes = [judge(design, "sines", False, seed) for seed in range(3)]
    assert 1 / 3 < np.median([o.reported / max(o.true, 1e-3) for o in outcomes]) < 8 or all(
        max(o.reported, o.true) < 1e-2 for o in outcomes
    )
    # Three levels can hide an odd wave entirely, and that fit then misses throughout.
    assert np.median([o.cover for o in outcomes]) > 0.85


@over(MODELS)
@pytest.mark.parametrize("x", [grid(20, 3), crossed(lhs(8, 2), 10)], ids=["sweep", "shapes"])
def test_every_model_knows_its_error_on_a_sweep(maker, x):
    model, q = quietly(maker.make, x, *waves(x)), BOX[:, : x.shape[1]]
    q = q[~model.outside(q)]
    assert len(q) > 700
    error = rms(model(q) - waves(q)[0])
    assert error / 3 < model.report.loo_error < 10 * error + 0.01
    assert "leaving out each" in model.report.validation


@pytest.mark.parametrize(
    ("x", "words"),
    [
        (lhs(60, 3), "^leave-one-out$"),
        (grid(4, 5), "each inner level of x0, x1"),
        (grid(4, 5) + 1e-3 * uniform(20, 2), "each inner level of x0, x1"),
        (crossed(lhs(8, 2), 6), "each of 8 settings of x0, x1, and each inner level of x2"),
        (np.c_[lhs(8, 2).repeat(6, 0), uniform(48, 2)], "each of 8 settings of x0, x1$"),
        (clusters(np.random.default_rng(0), 7, 6, 3), "each of 7 clusters"),
    ],
)
def test_the_validation_names_the_structure(x, words):
    assert re.search(words, quietly(locum.Rbf, x, waves(x)[0]).report.validation)


@pytest.mark.parametrize(
    "make",
    [
        lambda *data, **how: locum.Kriging(*data, length=0.8, noise=0, separable=False, **how),
        lambda *data, **how: locum.Rbf(*data, kernel="cubic", length=1, **how),
    ],
)
def test_given_groups_are_left_out_together(make):
    x, groups = uniform(30, 2), np.array(list("abcde") * 6)
    y = waves(x)[0]
    report = make(x, y, groups=groups).report
    for label in "abcde":
        held = groups == label
        expected = y[held] - make(x[~held], y[~held])(x[held])
        assert_allclose(report.residuals[held], expected, atol=1e-7)
    assert report.loo_error == pytest.approx(rms(report.residuals))
    assert "each of the 5 given groups" in report.validation


@pytest.mark.parametrize(
    ("groups", "message"),
    [([1, 2], "9 rows but groups has 2"), ([7] * 9, "two labels"), ([1, None] * 4 + [2], "row 1")],
)
def test_bad_groups_are_named(groups, message):
    with pytest.raises(ValueError, match=message):
        locum.fit(uniform(9, 2), np.arange(9), groups=groups)


def test_one_row_for_each_frequency():
    def response(x):
        return -3 - 10 / (1 + 100 * (x[:, 1] - 1.5 - 0.3 * np.sin(x[:, 0])) ** 2)

    x, q = 1 + grid(4, 41) * [3, 1], 1 + BOX[:, :2] * [3, 1]
    model = quietly(locum.fit, x, response(x))
    assert model.report.loo_error > rms(model(q) - response(q)) / 3


def test_two_levels_are_named_and_joined_by_a_line():
    x = grid(2, 50)
    with pytest.warns(locum.LocumWarning, match="only two levels of a, .*third level"):
        model = locum.fit(x, x.sum(axis=1), input_names=["a", "b"])
    assert model([0.1, 0.5]) == pytest.approx(0.6, abs=1e-4)
    assert model.std([0.5, 0.5]) > 0.1 > 100 * model.std([1, 0.5])


@pytest.mark.parametrize("x", [grid(2, 2, 2, 2), grid(3, 3, 3)], ids=["2⁴", "3³"])
@pytest.mark.filterwarnings("ignore:the fit of y is no better than the mean")
def test_a_factorial_keeps_its_exact_gradients(x):
    model, q = locum.fit(x, *waves(x)), BOX[:, : x.shape[1]]
    assert_allclose(model.gradient(x), waves(x)[1], atol=0.01)
    assert rms(model(q) - waves(q)[0]) < 3 * model.report.loo_error


def test_one_input_at_a_time_shows_no_interactions():
    x = star(2, 9)
    with pytest.warns(locum.LocumWarning, match="no interactions between x0, x1.*several inputs"):
        model = locum.fit(x, waves(x)[0] + 8 * (x[:, 0] - 0.5) * (x[:, 1] - 0.5))
    assert model.outside([[1, 1], [0.05, 0.9], [0.6, 0.7], [1, 0.5]]).tolist() == [1, 1, 0, 0]
    assert model.std([1, 1]) > 0.5 > 10 * model.std([0.8, 0.5])


def test_a_trajectory_leaves_its_corners_outside():
    t = 0.9 ** np.arange(50)
    x = np.c_[t, t**2 + 0.05 * t * np.cos(20 * t)]
    model = locum.Rbf(x, waves(x)[0])
    assert model.outside([[0.05, 0.95], [0.95, 0.1], [0.5, 0.3]]).tolist() == [1, 1, 0]
    assert not model.outside(x).any()


@pytest.mark.parametrize("x", [grid(2, 2, 2), grid(30, 2), lhs(40, 4), uniform(200, 4)])
def test_a_full_design_has_its_whole_box(x):
    q = x.min(axis=0) + BOX[:, : x.shape[1]] * np.ptp(x, axis=0)
    assert not quietly(locum.Rbf, x, waves(x)[0]).outside(q).any()


def test_each_ends_margin_follows_its_spacing():
    x = 10 ** (3 + 5 * lhs(60, 1)[:, 0])
    model = locum.Rbf(x, np.log(x), kernel="linear")
    assert model.outside([-1e6, 1, 1e3, 1e5, 1.02 * x.max()]).tolist() == [1, 1, 0, 0, 0]


def test_where_only_coarse_runs_reach_is_outside():
    coarse, fine = lhs(40, 2), 0.4 * lhs(12, 2, seed=1)
    model = locum.CoKriging([(coarse, smooth(coarse)[0]), (fine, 2 * smooth(fine)[0])])
    assert model.outside([[0.2, 0.2], [0.2, 0.8]]).tolist() == [False, True]


def test_learnt_directions_do_not_flatter_twenty_runs():
    def deflection(u):
        stiffness = (0.02 + 0.04 * u[:, 1]) * (0.05 + 0.1 * u[:, 2]) ** 3
        return (500 + 1000 * u[:, 3]) * (1 + u[:, 0]) ** 3 / stiffness

    models = [quietly(locum.fit, lhs(20, 4, s), deflection(lhs(20, 4, s))) for s in range(8)]
    ratios = [rms(model(BOX) - deflection(BOX)) / model.report.loo_error for model in models]
    assert np.sort(ratios)[-2] < 3


@pytest.mark.parametrize("n", [9, 19, 20])
def test_the_logarithm_is_found_at_any_count(n):
    x, q = lhs(n, 2), BOX[:, :2]
    model = locum.fit(x, np.exp(-10 * x[:, 0] - 4 * x[:, 1] ** 2))
    assert model.report.hyperparameters["transform"] == "logarithm"
    assert model(q).min() > 0


@pytest.mark.parametrize("n", [6, 9, 10])
def test_noise_is_no_better_than_the_mean_at_any_count(n):
    with pytest.warns(locum.LocumWarning, match="no better than the mean"):
        locum.fit(np.arange(n), (-1.0) ** np.arange(n) * (1 + 0.3 * np.sin(np.arange(n) ** 2)))


def test_the_scatter_of_replicates_is_noise_and_error():
    random, x = np.random.default_rng(0), lhs(15, 2).repeat(3, axis=0)
    with pytest.warns(locum.LocumWarning, match="replicates"):
        model = locum.fit(x, smooth(x)[0] + random.normal(0, 0.15, len(x)))
    assert model.report.hyperparameters["noise"] == pytest.approx(0.15, rel=0.3)
    assert model.report.loo_error > 0.12
    q = BOX[:, :2]
    fresh = smooth(q)[0] + random.normal(0, 0.15, len(q))
    assert np.mean(np.abs(model(q) - fresh) < 1.96 * model.std(q)) > 0.88


def test_conflicting_repeats_are_missed_by_half_their_gap():
    x = np.tile(np.linspace(0, 1, 8), 2)
    model = quietly(locum.fit, x, x + np.repeat([0, 1], 8))
    assert 0.5 <= model.report.loo_error < 0.65


def test_a_sweeps_std_survives_saving_and_yields_to_new_runs(tmp_path):
    x, q = grid(20, 3), BOX[:5, :2]
    model = locum.fit(x, waves(x)[0])
    model.save(tmp_path / "sweep.locum")
    assert_array_equal(locum.load(tmp_path / "sweep.locum").std(q), model.std(q))
    assert_allclose(np.diag(model.covariance(q)), model.std(q) ** 2, rtol=1e-9)
    new = np.array([0.5, 0.25])
    assert model.updated(new, waves(new[None])[0]).std(new) < 0.01 * model.std(new)

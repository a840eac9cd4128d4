"""Covariance, samples, the gradient's std and updates, against the textbook and for every kind."""

import pickle
from functools import cache

import numpy as np
import pytest
from conftest import ROOT
from models import relative_error, smooth, uniform
from numpy.testing import assert_allclose, assert_array_equal

import locum

X, MORE, Q = uniform(24, 3), uniform(4, 3, seed=5), 0.1 + 0.8 * uniform(6, 3, seed=1)
LENGTH = np.array([0.7, 1.2, 0.9])
GIVEN = {"kernel": "matern52", "length": LENGTH, "separable": False}


def matern(a, b):
    w = 5**0.5 * np.linalg.norm((a[:, None] - b) / LENGTH, axis=2)
    return (1 + w + w**2 / 3) * np.exp(-w)


def wavy(x):
    """Too rough for so few runs, so that variances stand far above rounding."""
    y, g = smooth(2 * x)
    return y, 2 * g


def growing(x):
    y, g = smooth(x)
    return np.exp(4 * y), 4 * np.exp(4 * y)[:, None] * g


def ridge(x):
    return np.sin(x @ [9, 5, 7]), np.outer(np.cos(x @ [9, 5, 7]), [9, 5, 7])


def sweep(x):
    t = np.linspace(0.1, 1, 200)
    return np.exp(-((t - 0.2 - 0.6 * x[:, :1]) ** 2) / 0.003) * (1 + x[:, 1:2]) + x[:, 2:] * t, None


def turning(x):
    return np.exp(5j * x[:, :2]) * wavy(x)[0][:, None], None


def noisy(x):
    return wavy(x)[0] + 0.2 * np.sin(1e4 * x.sum(axis=1)), None


def values_of(function):
    return lambda x: (function(x)[0], None)


def with_coarse_level(x, y, _):
    coarse = uniform(40, 3, seed=7)
    return locum.CoKriging([(coarse, 0.8 * wavy(coarse)[0] + coarse[:, 0]), (x[:12], y[:12])])


KINDS = {
    "values": (locum.fit, values_of(wavy)),
    "gradients": (lambda *data: locum.Kriging(*data, kernel="matern52"), wavy),
    "transformed": (locum.fit, values_of(growing)),
    "transformed_gradients": (locum.fit, growing),
    "subspace": (lambda *data: locum.Kriging(*data, kernel="matern32"), ridge),
    "components": (lambda *data: locum.Kriging(*data, noise=0), sweep),
    "complex": (locum.Kriging, turning),
    "noisy": (lambda *data: locum.Kriging(*data, noise=0.15), noisy),
    "cokriging": (with_coarse_level, values_of(wavy)),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


@cache
def fitted(kind):
    make, function = KINDS[kind]
    return make(X, *function(X))


def test_the_kinds_are_what_they_are_named():
    for kind in ("transformed", "transformed_gradients"):
        assert fitted(kind).report.hyperparameters["transform"] == "logarithm"
    assert "subspace" in fitted("subspace").report.hyperparameters
    assert "principal components" in " ".join(fitted("components").report.notes)
    assert fitted("cokriging").report.hyperparameters["rho"] != 0
    assert any(sum(c.chosen for c in fitted(k).report.compared) > 1 for k in list(KINDS)[:4])


@pytest.mark.parametrize("degree", [0, 1])
def test_the_covariance_is_that_of_universal_kriging(degree):
    y = wavy(X)[0]
    f, fq = (np.c_[np.ones(len(p)), p][:, : 1 + 3 * degree] for p in (X, Q))
    system = np.block([[matern(X, X), f], [f.T, 0 * f.T @ f]])
    right = np.r_[matern(X, Q), fq.T]
    variance = np.linalg.solve(system, np.r_[y, 0 * f[0]])[: len(X)] @ y / (len(X) - f.shape[1])
    expected = variance * (matern(Q, Q) - right.T @ np.linalg.solve(system, right))
    model = locum.Kriging(X, y, degree=degree, noise=0, **GIVEN)
    assert_allclose(model.covariance(Q), expected, rtol=1e-6, atol=1e-9)


def test_noise_is_on_the_diagonal_alone():
    model = fitted("noisy")
    noise = model.covariance(Q) - model.covariance(Q, noise=False)
    assert_allclose(noise, noise[0, 0] * np.eye(len(Q)), atol=1e-12)
    assert noise[0, 0] == pytest.approx(0.15**2, rel=1e-6)
    assert_allclose(model.std(Q) ** 2 - model.std(Q, noise=False) ** 2, noise[0, 0])


@every_kind
@pytest.mark.parametrize("noise", [True, False])
def test_the_covariance_is_definite_with_std_on_its_diagonal(kind, noise):
    model = fitted(kind)
    covariance = model.covariance(Q, noise=noise)
    assert covariance.shape == (*model(Q).shape[1:], len(Q), len(Q))
    assert_allclose(np.einsum("...ii->i...", covariance), model.std(Q, noise=noise) ** 2, rtol=1e-9)
    assert_allclose(covariance, np.swapaxes(covariance, -1, -2), rtol=1e-12)
    assert np.linalg.eigvalsh(covariance).min() > -1e-6 * covariance.max()


@every_kind
def test_samples_have_that_covariance(kind):
    model, q, count = fitted(kind), np.r_[Q[:3], Q[:1] + 0.02], 20_000
    draws = model.sample(q, count, seed=3)
    assert draws.shape == (count, *model(q).shape)
    errors = (draws - model(q)) / model.std(q)
    found = np.einsum("si...,sj...->...ij", errors, errors.conj()) / count
    std = np.moveaxis(model.std(q), 0, -1)
    # Five standard errors.
    limit = 5 * (2 / count) ** 0.5
    assert_allclose(found, model.covariance(q) / std[..., None] / std[..., None, :], atol=limit)
    assert_allclose(errors.mean(axis=0), 0, atol=limit)
    assert_array_equal(model.sample(q, 3, seed=1), model.sample(q, 3, seed=1))
    assert (model.sample(q, 3, seed=1) != model.sample(q, 3, seed=2)).all()
    assert model.sample(q[0], 3).shape == (3, *model(q[0]).shape)


def test_samples_pass_through_the_runs_even_at_a_repeated_point():
    model = fitted("gradients")
    draws = model.sample(np.r_[X, X[:2], Q], 5)
    assert_allclose(draws[:, : len(X)], np.tile(wavy(X)[0], (5, 1)), atol=1e-4)


@every_kind
def test_the_gradients_std_is_that_of_a_difference_of_values(kind):
    model, step = fitted(kind), 2e-4 if kind == "subspace" else 2e-3
    # Beyond the data, the variance of a difference stands well above rounding.
    point = np.array([1.15, 1.1, 1.2])
    found = model.gradient_std(point)
    assert found.shape == model.gradient(point).shape
    for axis, shift in enumerate(step * np.eye(3)):
        pair = model.covariance([point - shift, point + shift], noise=False)
        expected = np.sqrt(pair @ [1, -1] @ [1, -1]) / (2 * step)
        assert_allclose(found[..., axis], expected, rtol=0.02)


def test_an_exact_gradient_has_no_std_and_a_kinked_kernel_has_none_at_all():
    model = fitted("gradients")
    assert model.gradient_std(X).max() < 1e-2 * model.gradient_std(Q).min()
    with pytest.raises(ValueError, match="exponential kernel has no derivative"):
        locum.Kriging(X, wavy(X)[0], kernel="exponential").gradient_std(Q)


@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("gradients", ["none", "all", "added only", "some"])
def test_an_update_equals_a_refit_at_the_same_lengths(degree, gradients):
    x = np.r_[X, 1.3 * MORE]
    y, g = wavy(x)
    g[: {"none": len(x), "added only": len(X)}.get(gradients, 0)] = np.nan
    g[uniform(*g.shape) < 0.4 * (gradients == "some")] = np.nan
    options = GIVEN | {"degree": degree, "noise": 0, "gradient_noise": 0}
    model = locum.Kriging(X, y[:24], g[:24], **options).updated(x[24:27], y[24:27], g[24:27])
    model, refit = model.updated(x[27], y[27], g[27]), locum.Kriging(x, y, g, **options)
    assert_allclose(model(Q), refit(Q), atol=1e-7)
    assert_allclose(model.covariance(Q), refit.covariance(Q), rtol=1e-5, atol=1e-9)
    assert_array_equal(model.bounds, refit.bounds)
    assert_array_equal(model.report.x, x)


def test_an_update_with_noise_follows_the_rule_for_conditioning():
    model, y = locum.Kriging(X, noisy(X)[0], noise=0.15, **GIVEN), noisy(MORE)[0]
    joint = model.covariance(np.r_[Q, MORE])
    gain = np.linalg.solve(joint[6:, 6:], joint[6:, :6]).T
    updated = model.updated(MORE, y)
    assert_allclose(updated(Q), model(Q) + gain @ (y - model(MORE)), atol=1e-8)
    assert_allclose(updated.covariance(Q), joint[:6, :6] - gain @ joint[6:, :6], atol=1e-8)


@pytest.mark.filterwarnings("ignore:the model missed the added runs")
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "noisy"])
def test_an_updated_model_knows_the_new_runs_and_the_old(kind):
    model, (y, g) = fitted(kind), KINDS[kind][1](MORE)
    before = model(Q)
    updated = pickle.loads(pickle.dumps(model)).updated(MORE, y, g)
    assert type(updated) is type(model)
    assert_array_equal(model(Q), before)
    for twin in (updated, pickle.loads(pickle.dumps(updated))):
        assert relative_error(twin(MORE), y) < 1e-3
        assert relative_error(twin(model.report.x), model(model.report.x)) < 1e-3
        assert g is None or relative_error(twin.gradient(MORE), g) < 1e-2
        assert np.linalg.norm(twin.std(MORE)) < 0.3 * np.linalg.norm(model.std(MORE))
    assert_allclose(updated.report.residuals[-4:], y - model(MORE), atol=1e-7 * np.abs(y).max())


@pytest.mark.parametrize("factor", [1.15, -1])
def test_added_gradients_are_corrected_as_the_others_were(factor, recwarn):
    x = uniform(50, 3)
    y, g = smooth(x)
    model = locum.fit(x, y, factor * g).updated(MORE, smooth(MORE)[0], factor * smooth(MORE)[1])
    assert relative_error(model.gradient(MORE), smooth(MORE)[1]) < 0.01
    assert len(recwarn) == (factor < 0)


def test_a_repeated_run_is_merged():
    model = locum.Kriging(X, wavy(X)[0], noise=0, **GIVEN)
    y, g = wavy(X[:2])
    assert_allclose(model.updated(X[:2], y)(Q), model(Q), atol=1e-8)
    assert_allclose(model.updated(X[:2] + 1e-13, y, g).gradient(X[:2]), g, atol=1e-4)
    with pytest.warns(locum.LocumWarning, match="repeat a point"):
        assert model.updated(X[0], y[0] + 0.2)(X[0]) == pytest.approx(y[0] + 0.1)


def test_a_surprising_run_warns():
    with pytest.warns(locum.LocumWarning, match="missed the added runs"):
        fitted("gradients").updated(MORE, wavy(MORE)[0] + 30)


def test_what_cannot_be_updated_says_why():
    flat = np.c_[X[:, :2], np.ones(len(X))]
    cases = [
        (locum.Rbf(X, wavy(X)[0]), MORE, np.ones(4), "only kriging models"),
        (fitted("transformed"), MORE, [1, 1, -1, 1], "row 2 is zero or has the other sign"),
        (fitted("values"), MORE, np.ones(3), "y must have 4 rows"),
        (fitted("values"), MORE, [1, np.nan, 1, 1], "y must be finite.*row 1"),
        (locum.Kriging(flat, wavy(flat)[0]), MORE, np.ones(4), "input x2.*constant"),
        (locum.Kriging(X, np.ones(len(X))), MORE, np.arange(4), "output.*constant"),
    ]
    for model, x, y, message in cases:
        with pytest.raises(ValueError, match=message):
            model.updated(x, y)


@pytest.mark.parametrize("name", ["kriging", "transformed", "subspace", "cokriging"])
def test_a_version_1_file_has_all_but_updates(name):
    model = locum.load(ROOT / "tests" / "fixtures" / "models-v1" / f"{name}.locum")
    q = Q[:, :2] + 1
    assert_allclose(np.diag(model.covariance(q)), model.std(q) ** 2, rtol=1e-9)
    assert np.isfinite(model.sample(q, 2)).all()
    assert (model.gradient_std(q) > 0).all()
    for twin in (model, pickle.loads(pickle.dumps(model))):
        with pytest.raises(ValueError, match=r"format version 1.*Fit it again"):
            twin.updated(q, model(q))

"""Kriging against the textbook formulas, and its automatic choices."""

import numpy as np
import pytest
from models import central_differences, relative_error, smooth, uniform
from numpy.testing import assert_allclose

import locum

X, Q = uniform(21, 3), uniform(17, 3, seed=1)
Y, G = smooth(X)
LENGTH = np.array([0.7, 1.2, 0.9])
PROFILES = {
    "gaussian": lambda r: np.exp(-(r**2)),
    "exponential": lambda r: np.exp(-r),
    "matern32": lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r),
    "matern52": lambda r: (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r),
}


def correlation(a, b, kernel, separable):
    t = np.abs(a[:, None] - b) / LENGTH
    profile = PROFILES[kernel]
    return profile(t).prod(axis=2) if separable else profile(np.linalg.norm(t, axis=2))


@pytest.mark.parametrize("kernel", PROFILES)
@pytest.mark.parametrize("separable", [False, True])
@pytest.mark.parametrize("degree", [0, 1])
def test_matches_universal_kriging(kernel, separable, degree):
    f, fq = (np.c_[np.ones(len(p)), p][:, : 1 + 3 * degree] for p in (X, Q))
    system = np.block([[correlation(X, X, kernel, separable), f], [f.T, 0 * f.T @ f]])
    right = np.r_[correlation(X, Q, kernel, separable), fq.T]
    weights, influence = np.linalg.solve(system, np.r_[Y, 0 * f[0]]), np.linalg.solve(system, right)
    variance = weights[: len(X)] @ Y / (len(X) - f.shape[1])

    model = locum.Kriging(
        X, Y, kernel=kernel, separable=separable, length=LENGTH, degree=degree, noise=0
    )
    assert_allclose(model(Q), weights @ right, atol=1e-8)
    assert_allclose(model.std(Q) ** 2, variance * (1 - (influence * right).sum(axis=0)), rtol=1e-6)


@pytest.mark.parametrize("kernel", ["gaussian", "matern32", "matern52"])
@pytest.mark.parametrize("separable", [False, True])
def test_any_subset_of_gradients(kernel, separable):
    g = np.where(uniform(21, 3, seed=4) < 0.4, np.nan, G)
    g[3] = np.nan
    options = {"kernel": kernel, "separable": separable, "length": LENGTH / 2, "degree": 1}

    def fit(rows):
        return locum.Kriging(X[rows], Y[rows], g[rows], noise=0, gradient_noise=0, **options)

    model = fit(slice(None))
    assert_allclose(model(X), Y, atol=1e-8)
    assert_allclose(model.gradient(X)[np.isfinite(g)], g[np.isfinite(g)], atol=1e-7)
    assert_allclose(model.gradient(Q), central_differences(model, Q), atol=1e-6)
    assert_allclose(model.hessian(Q), central_differences(model.gradient, Q), atol=1e-5)
    refits = [fit(np.arange(len(X)) != i)(X[i]) for i in range(len(X))]
    assert_allclose(model.report.residuals, Y - refits, atol=1e-7)


def test_a_gradient_is_the_limit_of_two_close_values():
    step, g = 2e-3 * np.eye(3)[1], np.full_like(G, np.nan)
    g[0, 1] = G[0, 1]
    options = {"kernel": "matern52", "length": LENGTH, "separable": False, "noise": 0}
    pair = np.r_[X[1:], [X[0] - step, X[0] + step]]
    direct = locum.Kriging(X, Y, g, gradient_noise=0, **options)
    assert_allclose(direct(Q), locum.Kriging(pair, smooth(pair)[0], **options)(Q), atol=1e-4)


def test_noise_levels_are_recovered_in_the_users_units():
    random = np.random.default_rng(1)
    x, q = uniform(150, 2), uniform(2000, 2, seed=2)
    y, g = smooth(x)
    noisy_g = g + [0.05, 0.4] * random.normal(size=g.shape)
    model = locum.Kriging(10 * x, 7 * (y + 0.1 * random.normal(size=150)), 0.7 * noisy_g)
    assert model.report.hyperparameters["noise"] == pytest.approx(0.7, rel=0.2)
    assert model.report.hyperparameters["gradient_noise"] == pytest.approx([0.035, 0.28], rel=0.25)
    assert relative_error(model(10 * q), 7 * smooth(q)[0]) < 0.06
    fresh = 7 * (smooth(q)[0] + 0.1 * random.normal(size=2000))
    assert 0.9 < np.mean(np.abs(model(10 * q) - fresh) < 1.96 * model.std(10 * q)) < 0.99


def test_given_noise_is_kept():
    model = locum.Kriging(10 * X, 3 * Y, 0.3 * G, noise=0.2, gradient_noise=[0.1, 0.2, 0.3])
    assert model.report.hyperparameters["noise"] == pytest.approx(0.2)
    assert model.report.hyperparameters["gradient_noise"] == pytest.approx([0.1, 0.2, 0.3])


def test_a_biased_adjoint_is_measured():
    y, g = smooth(x := uniform(50, 3))
    gain = locum.Kriging(x, y, 1.15 * g).report.hyperparameters["gradient_gain"]
    assert gain == pytest.approx(1.15, abs=0.01)


@pytest.mark.parametrize("background", [0, 0.003])
def test_learns_an_oblique_direction_from_gradients(background):
    direction = np.cos(np.arange(20))
    direction /= np.linalg.norm(direction)

    def ridge(p):
        return np.sin(4 * p @ direction) + background * (p**2).sum(axis=1)

    x, q = uniform(40, 20), uniform(500, 20, seed=1)
    model = locum.Kriging(
        x, ridge(x), 4 * np.outer(np.cos(4 * x @ direction), direction) + 2 * background * x
    )
    assert relative_error(model(q), ridge(q)) < 0.05
    found = np.atleast_2d(model.report.hyperparameters["directions" if background else "subspace"])
    assert abs(found[0] @ direction) > 0.99
    q = q[:5]
    assert_allclose(model.gradient(q), central_differences(model, q, 1e-4), atol=1e-4)
    assert_allclose(model.hessian(q), central_differences(model.gradient, q, 1e-4), atol=1e-3)


@pytest.mark.parametrize(("d", "rank"), [(2, 1), (9, 1), (9, 2)])
def test_learns_oblique_directions_from_values_alone(d, rank):
    directions = np.linalg.qr(np.random.default_rng(d).normal(size=(d, rank)))[0]

    def ridges(p):
        along = (p - 0.5) @ directions
        return np.sin(5 * along[:, 0]) + (rank - 1) * np.exp(2 * along[:, -1])

    # One design's error depends on how far it reaches along the ridges, so three are pooled.
    q, designs = uniform(500, d, seed=1), [uniform(90, d, seed=seed) for seed in (0, 2, 3)]
    models = [locum.Kriging(x, ridges(x)) for x in designs]
    assert np.mean([relative_error(model(q), ridges(q)) for model in models]) < 0.01
    assert np.mean([abs(model(q) - ridges(q)) < 1.96 * model.std(q) for model in models]) > 0.85
    for model in models:
        found = model.report.hyperparameters["directions"][:rank]
        assert_allclose(np.linalg.svd(found @ directions, compute_uv=False), 1, atol=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_finds_no_oblique_direction_in_noise(seed):
    x = uniform(80, 6, seed=seed)
    y = np.sin(4 * x[:, 0]) + x[:, 1] ** 2 + np.random.default_rng(seed).normal(0, 0.3, 80)
    assert locum.Kriging(x, y).report.hyperparameters["metric"] != "oblique"


def test_irrelevant_inputs_get_long_lengths():
    x = uniform(60, 6)
    report = locum.Kriging(x, np.sin(5 * x[:, 1]) * x[:, 4]).report
    assert report.importance[[1, 4]].sum() > 0.999
    assert np.delete(report.hyperparameters["length"], [1, 4]).min() > 10


@pytest.mark.parametrize("separable", [False, True])
def test_iterative_solve_reproduces_the_data_and_knows_its_error(separable):
    x, q = uniform(330, 20), uniform(500, 20, seed=1)
    y, g = smooth(x)
    g[::7, 3] = np.nan
    model = locum.Kriging(
        x, y, g, kernel="matern52", separable=separable, length=2, noise=0, gradient_noise=0
    )
    assert any("conjugate gradients" in note for note in model.report.notes)
    assert np.nanmax(np.abs(model.gradient(x) - g)) < 1e-3
    error = relative_error(model(q), smooth(q)[0])
    assert error == pytest.approx(model.report.relative_error, rel=0.5)
    assert np.mean(np.abs(model(q) - smooth(q)[0]) < 1.96 * model.std(q)) > 0.88


def test_iterative_solve_with_many_inputs_and_some_gradients_unknown():
    x, q = uniform(510, 100), uniform(200, 100, seed=1)
    y, g = smooth(x)
    g[::9, ::7] = np.nan
    model = locum.Kriging(x, y, g, kernel="gaussian", length=2.5, noise=0, gradient_noise=0)
    assert "conjugate gradients" in " ".join(model.report.notes)
    assert np.nanmax(np.abs(model.gradient(x) - g)) < 1e-3
    assert model.report.relative_error == pytest.approx(
        relative_error(model(q), smooth(q)[0]), rel=0.5
    )


def test_inducing_points_beat_an_exact_fit_on_a_subset():
    x, q = uniform(12_000, 2), uniform(500, 2, seed=1)
    y = smooth(x)[0] + np.random.default_rng(2).normal(0, 0.05, len(x))
    model, subset = locum.Kriging(x, y), locum.Kriging(x[:300], y[:300])
    assert "inducing points" in " ".join(model.report.notes)
    truth = smooth(q)[0]
    assert relative_error(model(q), truth) < relative_error(subset(q), truth) / 2
    assert model.std(q) == pytest.approx(0.05, rel=0.15)


def unrelated(p, count):
    return np.column_stack([np.sin((3 + o // 6 * 1.5) * p[:, o % 6] + o) for o in range(count)])


@pytest.mark.parametrize("make", [locum.fit, locum.Kriging])
def test_a_seventeenth_unrelated_output_changes_nothing(make):
    x, q = uniform(120, 6), uniform(200, 6, seed=1)
    model = make(x, unrelated(x, 17))
    assert not any("principal components" in note for note in model.report.notes)
    assert "y16/kernel" in model.report.hyperparameters
    assert model.has_std and relative_error(model(q), unrelated(q, 17)) < 1e-3


def test_unrelated_outputs_keep_their_own_models_beside_a_sweep():
    def outputs(p):
        sweep = np.sin(np.outer(1 + p[:, 4], np.linspace(1, 3, 200))) * p[:, 5:]
        return np.c_[unrelated(p, 3), sweep]

    x, q = uniform(120, 6), uniform(200, 6, seed=1)
    model = locum.Kriging(x, outputs(x))
    assert any("200 real outputs were fitted as" in note for note in model.report.notes)
    assert relative_error(model(q)[:, :3], outputs(q)[:, :3]) < 1e-3
    assert_allclose(model.updated(q[:3], outputs(q[:3]))(q[:3]), outputs(q[:3]), atol=1e-3)


def test_many_related_outputs_share_a_reduced_basis():
    x, q, t = uniform(60, 3), uniform(200, 3, seed=1), np.linspace(0, 1, 300)

    def sweep(p):
        return p[:, :1] * np.exp(-((t - 0.3 - 0.3 * p[:, 1:2]) ** 2) / 0.05) + p[:, 2:] * t

    model = locum.fit(x, sweep(x))
    assert any("principal components" in note for note in model.report.notes)
    assert_allclose(model(x), sweep(x), atol=1e-3)
    assert relative_error(model(q), sweep(q)) < 0.005
    assert np.mean(np.abs(model(q) - sweep(q)) < 1.96 * model.std(q)) > 0.85


def test_fit_reports_what_it_compared_and_transforms_a_skewed_output():
    x, q = uniform(40, 3), uniform(300, 3, seed=1)
    model = locum.fit(x, np.exp(4 * smooth(x)[0]))
    names = " ".join(candidate.name for candidate in model.report.compared)
    assert "rbf" in names
    assert "kriging" in names
    assert model.report.compared[0].chosen
    assert model.report.hyperparameters["transform"] == "logarithm"
    truth = np.exp(4 * smooth(q)[0])
    assert relative_error(model(q), truth) < 0.02
    assert np.mean(np.abs(model(q) - truth) < 1.96 * model.std(q)) > 0.85
    assert relative_error(model.gradient(q), central_differences(model, q, 1e-4)) < 1e-4
    assert relative_error(model.hessian(q), central_differences(model.gradient, q, 1e-4)) < 1e-4


def test_a_bad_row_is_pointed_at():
    y = smooth(x := uniform(80, 2))[0]
    y[17] += 2
    assert locum.fit(x, y).report.suspect_rows[0] == 17


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": "cubic"}, "for kriging"),
        ({"kernel": "exponential"}, "cannot take gradients"),
        ({"noise": -1}, "noise must be finite"),
        ({"gradient_noise": [1, 2]}, "one per input"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        locum.Kriging(X, Y, G, **options)


def test_a_spike_in_one_sweep_is_pointed_at():
    x, f = uniform(120, 2), np.linspace(0, 1, 150)
    y = np.sin(8 * f * (1 + x[:, :1]) + 3 * x[:, 1:])
    assert locum.Kriging(x, y).report.suspect_rows == ()
    y[17, 60] += 1
    assert locum.Kriging(x, y).report.suspect_rows == (17,)


@pytest.mark.parametrize("n", [2, 3, 5])
@pytest.mark.filterwarnings("ignore:the fit of y is no better than the mean")
def test_true_gradients_at_a_few_unresolved_points_are_trusted(n):
    x = np.array([0.02, 0.21, 0.5, 0.7, 0.98])[:n]
    y = np.exp(-1.5 * x) * np.sin(13 * x)
    slopes = 13 * np.exp(-1.5 * x) * np.cos(13 * x) - 1.5 * y
    np.testing.assert_allclose(locum.fit(x, y, slopes).gradient(x)[:, 0], slopes, atol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_a_chirp_is_not_taken_for_noise(seed):
    x, q = 4 * uniform(64, 2, seed), 4 * uniform(500, 2, seed=9)

    def chirp(p):
        return 0.2 * np.exp(p[:, 0]) * np.sin(p[:, 1] ** 2)

    assert relative_error(locum.fit(x, chirp(x))(q), chirp(q)) < 0.6


def test_a_linear_trend_does_not_bias_the_gain():
    x = uniform(24, 30)
    y, g = smooth(x)
    g += np.random.default_rng(1).normal(0, 0.05, g.shape)
    model = locum.Kriging(x, y, g, kernel="matern52", degree=1)
    assert model.report.hyperparameters["gradient_gain"] == pytest.approx(1, abs=0.1)


def test_a_steady_bias_in_many_gradients_is_found_from_the_values():
    x, q = uniform(140, 30), uniform(300, 30, seed=1)
    y, g = smooth(x)
    bias = np.random.default_rng(3).normal(0, 0.15, 30)
    options = {"kernel": "matern52", "separable": False}
    biased = locum.Kriging(x, y, g + bias, **options)
    trusting = locum.Kriging(x, y, g + bias, noise=0, gradient_noise=0, **options)
    truth = smooth(q)[0]
    assert relative_error(biased(q), truth) < relative_error(trusting(q), truth)

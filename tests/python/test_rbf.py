"""Dense Rbf and Gimq against SciPy, naive solves and real refits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import central_differences, smooth, uniform
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

import locum

# fmt: off
KERNELS = [
    "linear", "cubic", "thin_plate", "gaussian", "multiquadric", "inverse_multiquadric",
    "inverse_quadratic", "exponential", "matern32", "matern52", "wendland_c2", "wendland_c4",
    "wu_c2", "wu_c4",
]
# fmt: on
X, Q = uniform(43, 3), uniform(29, 3, seed=1)
Y, G = smooth(X)
pytestmark = pytest.mark.filterwarnings("ignore:.*no better than the mean")


@pytest.mark.parametrize("kernel", KERNELS[:7])
@pytest.mark.parametrize(("degree", "smoothing"), [(None, 0), (2, 0), (1, 0.01)])
@pytest.mark.parametrize("d", [3, 9])
def test_agrees_with_scipy(kernel, degree, smoothing, d):
    x, q = uniform(80, d), uniform(29, d, seed=1)
    y = np.c_[smooth(x)[0], np.exp(1j * x[:, 0])] if d == 3 else smooth(x)[0]
    options = {"degree": degree, "smoothing": smoothing}
    name = kernel.replace("plate", "plate_spline")
    expected = RBFInterpolator(x, y, kernel=name, epsilon=1 / 0.6, **options)(q)
    assert_allclose(locum.Rbf(x, y, kernel=kernel, length=0.6, **options)(q), expected, atol=1e-9)


@pytest.mark.parametrize("kernel", KERNELS)
def test_derivatives_of_every_kernel(kernel):
    model = locum.Rbf(X, Y, kernel=kernel, length=[0.7, 1.1, 0.9], degree=3)
    assert_allclose(model.gradient(Q), central_differences(model, Q), atol=1e-6)
    assert_allclose(model.hessian(Q), central_differences(model.gradient, Q), atol=1e-5)


@pytest.mark.parametrize(
    ("kernel", "method"),
    [("linear", "gradient"), ("exponential", "gradient"), ("thin_plate", "hessian")],
)
def test_a_missing_derivative_says_so(kernel, method):
    with pytest.raises(ValueError, match=f"(?i){kernel} kernel has no {method} at its centres"):
        getattr(locum.Rbf(X, Y, kernel=kernel, length=1), method)(X[5])


@pytest.mark.parametrize(
    ("kernel", "degree", "smoothing"),
    [("gaussian", -1, 0), ("cubic", -1, 0), ("thin_plate", 2, 0), ("multiquadric", 0, 0.1)],
)
def test_leave_one_out_equals_refits(kernel, degree, smoothing):
    options = {"kernel": kernel, "length": 0.5, "degree": degree, "smoothing": smoothing}
    refits = [
        locum.Rbf(np.delete(X, i, 0), np.delete(Y, i), **options)(X[i]) for i in range(len(X))
    ]
    assert_allclose(locum.Rbf(X, Y, **options).report.residuals, Y - refits, atol=1e-8)


def test_a_large_fit_validates_on_a_sample():
    x = uniform(3100, 3)
    y = smooth(x)[0]
    report = locum.Rbf(x, y, length=1).report
    tried = np.flatnonzero(np.isfinite(report.residuals))
    assert len(tried) == 1000
    assert "1000" in report.validation
    refit = locum.Rbf(np.delete(x, tried[0], 0), np.delete(y, tried[0]), length=1)
    assert report.residuals[tried[0]] == pytest.approx(y[tried[0]] - refit(x[tried[0]]), rel=1e-4)


def test_gimq_block_leave_one_out_equals_refits_with_missing_gradients():
    n, h = 15, 0.5
    x, y, g = X[:n], Y[:n], np.where(uniform(n, 3, seed=4) < 0.3, np.nan, G[:n])
    steps = np.sort(cdist(x, x))[:, 1] / 5
    site, axis = np.nonzero(np.isfinite(g))
    centres = np.r_[x, x[site] - steps[site, None] * np.eye(3)[axis]]
    values = np.sqrt(cdist(x, centres) ** 2 + h**2)
    system = np.r_[values, (x[site, axis][:, None] - centres[:, axis].T) / values[site]]
    data, owner = np.r_[y, g[site, axis]], np.r_[np.arange(n), site]
    refits = [
        values[i, owner != i] @ np.linalg.solve(system[owner != i][:, owner != i], data[owner != i])
        for i in range(n)
    ]
    model = locum.Gimq(x, y, g, length=h)
    assert_allclose(model.report.residuals, y - refits, atol=1e-8)
    assert_allclose(
        model(Q), np.sqrt(cdist(Q, centres) ** 2 + h**2) @ np.linalg.solve(system, data)
    )


@pytest.mark.parametrize("kernel", ["gaussian", "multiquadric", "inverse_quadratic"])
def test_the_chosen_length_is_the_best_and_reproduces_the_model(kernel):
    y = np.exp(-8 * ((X - 0.4) ** 2).sum(axis=1)) + np.abs(X[:, 0] - 0.5) ** 3
    model = locum.Rbf(X, y, kernel=kernel)
    length = model.report.hyperparameters["length"]
    assert_allclose(locum.Rbf(X, y, kernel=kernel, length=length)(Q), model(Q), atol=1e-9)
    for factor in (0.3, 0.8, 1.25, 2):
        other = locum.Rbf(X, y, kernel=kernel, length=factor * length)
        assert model.report.loo_error <= other.report.loo_error


@given(st.sampled_from(KERNELS), st.integers(0, 3), st.integers(1, 3), st.integers(0, 99))
def test_reproduces_polynomials_of_its_degree(kernel, degree, d, seed):
    x = uniform(40, d, seed) if d > 1 else np.linspace(0, 1, 8)[:, None]
    q, direction = uniform(9, d, seed + 1), 0.1 + uniform(1, d, seed)[0]
    model = locum.Rbf(x, (1 + x @ direction) ** degree, kernel=kernel, length=0.3, degree=degree)
    assert_allclose(model(q), (1 + q @ direction) ** degree, atol=1e-7)


def test_smoothing_weighs_repeats_by_their_number():
    x, y = np.r_[X, X[:5]], np.r_[Y, Y[:5] + 0.3]
    expected = RBFInterpolator(x, y, kernel="cubic", smoothing=0.1)(Q)
    assert_allclose(
        locum.Rbf(x, y, kernel="cubic", length=1, smoothing=0.1)(Q), expected, atol=1e-9
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": "spline"}, "kernel must be one of linear"),
        ({"length": 0}, "length must be positive"),
        ({"length": [1, 2]}, "one per input"),
        ({"degree": -2}, "degree must be from -1"),
        ({"degree": 1.5}, "degree must be a whole number"),
        ({"smoothing": -1}, "smoothing must be"),
        ({"threads": 0}, "threads must be at least 1"),
        ({"input_names": ["a", "a", "b"]}, "'a' is repeated"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        locum.Rbf(X, Y, **options)

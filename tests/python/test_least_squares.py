"""Global and moving least squares, against NumPy's solver and their mathematical properties."""

import itertools

import numpy as np
import pytest
from models import central_differences, relative_error, smooth, uniform
from numpy.testing import assert_allclose

import locum

# Krishnamurthy's equations 32 to 34.
WEIGHTS = {
    "c1": lambda r: 1 - 3 * r**2 + 2 * r**3,
    "c2": lambda r: 1 - 10 * r**3 + 15 * r**4 - 6 * r**5,
    "c3": lambda r: 1 - 35 * r**4 + 84 * r**5 - 70 * r**6 + 20 * r**7,
}


def monomials(x, degree):
    powers = itertools.product(range(degree + 1), repeat=x.shape[1])
    return np.column_stack([np.prod(x**p, axis=1) for p in powers if sum(p) <= degree])


def textbook_mls(x, y, point, degree, weight, radius):
    t = (x - point) / radius
    roots = np.sqrt(WEIGHTS[weight](np.minimum(np.linalg.norm(t, axis=1), 1)).clip(0))
    return np.linalg.lstsq(roots[:, None] * monomials(t, degree), roots * y)[0][0]


@pytest.mark.filterwarnings("ignore:repeated points", "ignore:.*no better than the mean")
@pytest.mark.parametrize("degree", [0, 1, 2, 4])
def test_polynomial_is_least_squares_over_all_rows(degree):
    x, q = uniform(80, 3), uniform(20, 3, seed=1)
    x[70:] = x[0]
    y = smooth(x)[0] + 0.1 * uniform(80, 1, seed=2)[:, 0]
    expected = monomials(q, degree) @ np.linalg.lstsq(monomials(x, degree), y)[0]
    assert_allclose(locum.Polynomial(x, y, degree=degree)(q), expected, atol=1e-9)


@pytest.mark.parametrize(
    "make", [locum.Polynomial, lambda x, y: locum.MovingLeastSquares(x, y, radius=0.7)]
)
def test_residuals_are_those_of_refitting_without_the_row(make):
    x = uniform(60, 2)
    y = smooth(x)[0]
    residuals = make(x, y).report.residuals
    for row in (3, 17, 44):
        without = make(np.delete(x, row, axis=0), np.delete(y, row))
        assert residuals[row] == pytest.approx(y[row] - without(x[row]), abs=1e-8)


def test_polynomial_says_when_terms_are_undetermined():
    x = np.array(list(itertools.product([0.0, 1.0], np.linspace(0, 1, 6))))
    with pytest.warns(locum.LocumWarning, match="only two levels of x0"):
        model = locum.Polynomial(x, x[:, 0] + x[:, 1] ** 2)
    assert any("only 5 of the 6 terms" in note for note in model.report.notes)
    assert model([1, 0.3]) == pytest.approx(1.09)


@pytest.mark.parametrize("weight", WEIGHTS)
@pytest.mark.parametrize("degree", [0, 1, 2, 3])
@pytest.mark.parametrize("radius", [0.4, (0.5, 1.5)])
def test_mls_at_a_radius_is_the_textbook_fit(weight, degree, radius):
    x, q = uniform(600, 2) * [1, 3], uniform(15, 2, seed=1) * [1, 3]
    y = smooth(x)[0]
    model = locum.MovingLeastSquares(x, y, degree=degree, weight=weight, radius=radius)
    expected = [textbook_mls(x, y, point, degree, weight, np.array(radius)) for point in q]
    assert_allclose(model(q), expected, atol=1e-7)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_mls_reproduces_polynomials_even_far_away(degree):
    x, q = uniform(90, 2), 10 * uniform(50, 2, seed=1) - 5
    coefficients = np.cos(np.arange(monomials(x, degree).shape[1]))
    model = locum.MovingLeastSquares(x, monomials(x, degree) @ coefficients, degree=degree)
    assert_allclose(model(q), monomials(q, degree) @ coefficients, atol=1e-7)


@pytest.mark.filterwarnings("ignore:the radius holds too few")
@pytest.mark.parametrize("weight", ["c2", "c3"])
@pytest.mark.parametrize("radius", [None, 0.02, 0.2, 0.5])
def test_mls_derivatives_are_those_of_its_predictions(weight, radius):
    x, q = uniform(150, 2), uniform(60, 2, seed=1)
    y = np.c_[smooth(x)[0], np.sin(5 * x[:, 0] * x[:, 1])]
    model = locum.MovingLeastSquares(x, y, weight=weight, radius=radius)
    assert_allclose(model.gradient(q), central_differences(model, q, 1e-6), atol=1e-6)
    assert_allclose(
        model.hessian(q), central_differences(model.gradient, q, 1e-6), atol=1e-4, rtol=1e-4
    )


@pytest.mark.parametrize("weight", WEIGHTS)
def test_mls_derivatives_exist_at_the_samples(weight):
    x = uniform(80, 2)
    model = locum.MovingLeastSquares(x, smooth(x)[0], weight=weight)
    assert_allclose(model.gradient(x), model.gradient(x + 1e-9), atol=1e-5)
    assert_allclose(model.hessian(x), model.hessian(x + 1e-9), atol=1e-3)


@pytest.mark.parametrize("radius", [None, 0.15])
def test_mls_is_continuous_across_a_gap(radius):
    x = uniform(600, 2)
    x = x[np.abs(x[:, 0] - 0.5) > 0.2]
    model = locum.MovingLeastSquares(x, smooth(x)[0], radius=radius)
    t = np.linspace(0.2, 0.8, 20_001)
    q = np.c_[t, np.full_like(t, 0.4)]
    values, slopes = model(q), model.gradient(q)[:, 0]
    # A jump would be missing from the integral of the slope. The trapezoid itself errs by 2e-6.
    assert_allclose(np.diff(values), np.diff(t) * (slopes[1:] + slopes[:-1]) / 2, atol=1e-5)
    assert np.abs(values - smooth(q)[0]).max() < 0.1


def test_mls_widens_a_radius_that_holds_too_few_points():
    x, q = uniform(200, 2), uniform(200, 2, seed=1)
    with pytest.warns(locum.LocumWarning, match="radius holds too few points"):
        model = locum.MovingLeastSquares(x, smooth(x)[0], radius=1e-3)
    assert relative_error(model(q), smooth(q)[0]) < 0.01


def test_mls_between_survey_lines():
    x = np.array(list(itertools.product(np.linspace(0, 1, 6), np.linspace(0, 1, 300))))
    q = uniform(500, 2, seed=1)
    model = locum.MovingLeastSquares(x, smooth(x)[0])
    assert relative_error(model(q), smooth(q)[0]) < 0.03


def test_mls_stays_finite_far_from_the_data():
    x = uniform(100, 2)
    model = locum.MovingLeastSquares(x, smooth(x)[0])
    q = np.outer(10.0 ** np.arange(0, 40, 3), [1, -0.3])
    assert np.isfinite(model(q)).all()
    assert np.isfinite(model.gradient(q)).all()


def test_mls_converges_at_the_order_of_its_degree():
    q = uniform(500, 2, seed=1)
    coarse, fine = (
        relative_error(locum.MovingLeastSquares(x, smooth(x)[0])(q), smooth(q)[0])
        for x in (uniform(200, 2), uniform(3200, 2))
    )
    # A quarter of the spacing gives 1/64 at third order.
    assert fine < coarse / 32


def test_mls_widens_to_average_noise_for_that_output_alone():
    x, q = uniform(2000, 2), uniform(500, 2, seed=1)
    y, truth = smooth(x)[0], smooth(q)[0]
    noise = 0.1 * np.random.default_rng(2).normal(size=len(x))
    clean, noisy = locum.MovingLeastSquares(x, np.c_[y, y + noise])(q).T
    assert np.std(noisy - truth) < 0.03
    assert np.std(clean - truth) < 1e-4


def test_mls_lowers_a_degree_that_the_points_cannot_bear():
    x = uniform(15, 5)
    model = locum.MovingLeastSquares(x, x.sum(axis=1))
    assert any("degree was lowered to 1" in note for note in model.report.notes)
    assert model(np.full(5, 0.3)) == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (locum.Polynomial, {"degree": -1}, "degree must be from 0"),
        (locum.Polynomial, {"degree": 1.5}, "degree must be"),
        (locum.MovingLeastSquares, {"degree": -1}, "degree must be from 0"),
        (locum.MovingLeastSquares, {"weight": "c4"}, "weight must be one of c1, c2, c3"),
        (locum.MovingLeastSquares, {"radius": 0}, "radius must be"),
        (locum.MovingLeastSquares, {"radius": np.nan}, "radius must be"),
        (locum.MovingLeastSquares, {"radius": [1, 2, 3]}, "radius must"),
    ],
)
def test_bad_options_are_named(make, options, message):
    with pytest.raises(ValueError, match=message):
        make(uniform(30, 2), np.arange(30), **options)

"""The published numbers of Krishnamurthy (2003) and Tsao (2004), with the misprints recomputed."""

import itertools

import numpy as np
import pytest
from models import uniform

import locum
from locum.designs import progressive_lattice

# Percent errors at 9, 13, 25 and 41 points: without a polynomial, then with one.
TABLES = {
    "linear": ([27.91, 13.06, 6.02, 2.56], [27.01, 11.02, 4.82, 2.15]),
    "cubic": ([21.12, 7.52, 1.75, 0.56], [23.22, 9.20, 2.26, 0.63]),
    "thin_plate": ([19.44, 8.64, 2.29, 0.80], [23.86, 9.71, 2.74, 0.87]),
    "gaussian": ([28.38, 6.22, 1.01, 0.24], [22.54, 8.48, 1.25, 0.24]),
    "multiquadric": ([24.00, 6.26, 0.95, 0.26], [22.59, 8.63, 1.62, 0.25]),
    "wu_c2": ([33.04, 6.27, 2.49, 0.48], [22.48, 9.12, 2.16, 0.59]),
    "wu_c4": ([33.64, 5.26, 1.33, 0.31], [22.06, 8.71, 1.80, 0.36]),
}


def grid(per_axis, high, d=2):
    return np.array(list(itertools.product(np.linspace(0, high, per_axis), repeat=d)))


def response(x):
    r, angle = np.hypot(*x.T), np.arctan2(x[:, 1], x[:, 0])
    return (0.8 * r + 0.35 * np.sin(2.4 * np.pi * r / np.sqrt(2))) * 1.5 * np.sin(1.3 * angle)


@pytest.mark.filterwarnings("ignore:.*no better than the mean")
@pytest.mark.parametrize("kernel", TABLES)
@pytest.mark.parametrize("augmented", [False, True])
@pytest.mark.parametrize("level", [4, 5, 6, 7])
def test_krishnamurthy_tables(kernel, augmented, level):
    x, q = progressive_lattice(2, level), grid(21, 1)
    degree = (1 if level == 4 else 3) if augmented else -1
    length = 1.8 if kernel.startswith("wu") else 1.0
    model = locum.Rbf(x, response(x), kernel=kernel, length=length, degree=degree)
    percent = 100 * np.abs(model(q) - response(q)).sum() / np.abs(response(q)).sum()
    assert percent == pytest.approx(TABLES[kernel][augmented][level - 4], abs=0.011)


@pytest.mark.filterwarnings("ignore:.*no better than the mean")
@pytest.mark.parametrize(("beta", "error"), [(3, 6.01668), (5, 2.89568), (10, 1.79147)])
def test_tsao_table_1(beta, error):
    def function(p):
        return 0.2 * np.exp(p[:, 0]) * np.sin(p[:, 1] ** 2)

    x, q = grid(5, 4), grid(51, 4)
    gradients = np.c_[function(x), 0.4 * x[:, 1] * np.exp(x[:, 0]) * np.cos(x[:, 1] ** 2)]
    model = locum.Gimq(x, function(x), gradients, length=0.22987, beta=beta)
    assert np.sqrt(np.mean((model(q) - function(q)) ** 2)) == pytest.approx(error, abs=2e-5)


def test_tsao_three_dimensional_example():
    x, q = grid(5, np.pi, 3), np.pi * uniform(20_000, 3)
    y, truth = (5 * np.sin(2 * p + 1).prod(axis=1) for p in (x, q))
    gimq = locum.Gimq(x, y, 2 * y[:, None] / np.tan(2 * x + 1))
    hmq = locum.Rbf(x, y, kernel="multiquadric", degree=-1)
    # An independent script, with its own search for h, gets 0.113 and 0.0045.
    assert np.sqrt(np.mean((hmq(q) - truth) ** 2)) == pytest.approx(0.113, rel=0.15)
    assert np.sqrt(np.mean((gimq(q) - truth) ** 2)) < 0.0045 * 1.5


@pytest.mark.parametrize("d", [2, 3, 4])
def test_lattice_levels_are_nested_and_have_the_published_sizes(d):
    sizes = [d + 1, 2 * d + 1, 2 * d + 1 + 2**d, 3**d, 3**d + 2**d, 5**d, 5**d + 4**d]
    previous = np.empty((0, d))
    for level, size in enumerate(sizes, 1):
        points = progressive_lattice(d, level)
        assert len(np.unique(points, axis=0)) == len(points) == size
        assert np.array_equal(points[: len(previous)], previous)
        previous = points
    assert set(points[5**d :].ravel()) == {1 / 8, 3 / 8, 5 / 8, 7 / 8}
    with pytest.raises(ValueError, match="level must be from 1 to 7"):
        progressive_lattice(d, 8)

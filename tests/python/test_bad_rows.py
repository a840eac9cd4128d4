"""Failure codes are named and diverged gradients set aside, and honest data are left alone."""

import itertools
import re
import warnings

import numpy as np
import pytest
from harness import error
from models import uniform

import locum
from locum import _tables


def grid(*levels):
    return np.array(list(itertools.product(*(np.linspace(0, 1, n) for n in levels))))


def response(x):
    return np.sin(4 * x[:, 0]) + x[:, 1] ** 2 + 2


def slopes(x):
    return np.c_[4 * np.cos(4 * x[:, 0]), 2 * x[:, 1]]


def quietly(make, *data, **options):
    with warnings.catch_warnings(action="ignore", category=locum.LocumWarning):
        return make(*data, **options)


def codes(x, y):
    """The rows that each code's warning begins its list with."""
    said = "\n".join(quietly(locum.Polynomial, x, y, degree=0).report.warnings)
    found = re.findall(r"is exactly (\S+) in rows (\d+(?:, \d+)*).*--failed \1 ", said)
    return {float(value): [int(row) for row in rows.split(", ")] for value, rows in found}


@pytest.mark.parametrize("code", [1e30, -999, 0, 9.969209968386869e36, -99999.99])
@pytest.mark.parametrize("where", ["scattered", "region"])
def test_a_code_is_named_with_its_rows(code, where):
    x = uniform(50, 2)
    rows = np.arange(0, 50, 7) if where == "scattered" else np.sort(np.argsort(x[:, 0])[-8:])
    y = response(x)
    y[rows] = code
    assert codes(x, y) == {code: rows.tolist()}


def test_two_codes_on_a_grid_of_whole_numbers():
    x = grid(6, 6)
    y = np.round(5 * response(x))
    y[30:], y[[3, 14]] = 1e30, -999
    assert codes(x, y) == {1e30: [30, 31, 32, 33, 34, 35], -999: [3, 14]}


@pytest.mark.parametrize("d", [2, 30])
def test_a_code_amid_the_true_values(d):
    x = uniform(200, d)
    y = 0.02 * response(x) - 0.03
    y[5::20] = 0.025
    assert codes(x, y) == {0.025: list(range(5, 200, 20))}


def test_outputs_that_share_a_code_share_a_warning():
    x = uniform(40, 2)
    y = np.c_[response(x), x.sum(axis=1)]
    y[[4, 9, 20]] = -999
    model = quietly(locum.Rbf, x, y, output_names=["lift", "drag"])
    assert model.report.warnings[0].startswith("lift (and 1 more) is exactly -999 in rows 4, 9, 20")


HONEST = {
    "symmetric": lambda x: np.sin(np.pi * x).prod(axis=1),
    "central peak": lambda x: np.exp(-40 * ((x - 0.5) ** 2).sum(axis=1)),
    "one input, over decades": lambda x: 10 ** (6 * x[:, 0]),
    "plateau": lambda x: np.maximum(0, x[:, 0] + x[:, 1] - 1),
    "capped growth": lambda x: np.minimum(1e4, 10 ** (3 * x[:, 0] + 2 * x[:, 1])),
    "dead zone": lambda x: x[:, 0] - np.clip(x[:, 0], 0.35, 0.65),
    "zero on a face": lambda x: x[:, 1] * (300 + x[:, 0]),
    "zero on a diagonal": lambda x: (x[:, 0] - x[:, 1]) * np.exp(x[:, 0]),
    "rounded": lambda x: response(x).round(1),
    "whole numbers": lambda x: np.floor(3 * response(x)),
}


@pytest.mark.parametrize("name", HONEST)
def test_honest_repeats_are_no_code(name):
    grids = [grid(4, 4), grid(11, 11), grid(20, 3), grid(10, 2), grid(3, 3, 3)]
    for x in [*grids, uniform(20, 2), uniform(200, 2), uniform(100, 10)]:
        assert codes(x, HONEST[name](x)) == {}, x.shape


def test_replicates_are_no_code():
    x = uniform(20, 2)[[*range(20), 3, 3, 3, 3]]
    assert codes(x, np.where(x[:, 0] == x[3, 0], 50, response(x))) == {}


@pytest.mark.parametrize(
    ("name", "d", "expected"),
    [
        ("naca_mesh_coarse.csv", 38, {0.025}),
        ("naca_mesh_fine.csv", 38, {0.02}),
        ("concrete.csv", 8, set()),
        ("yacht.data", 6, set()),
        ("airfoil_noise.dat", 5, set()),
    ],
)
def test_codes_in_real_tables(name, d, expected, data_dir):
    values = _tables.read_table(data_dir / name).values
    assert set(codes(values[:, :d], values[:, d])) == expected


@pytest.mark.parametrize("make", [locum.fit, locum.Kriging, locum.Gimq])
def test_diverged_gradients_are_set_aside_alone(make):
    x, q = uniform(15, 2), uniform(200, 2, seed=5)
    given, known = slopes(x), slopes(x)
    given[4] *= 2e18
    given[11, 0] = -1e5
    known[[4, 11]] = np.nan
    with pytest.warns(locum.LocumWarning, match="set aside in rows 4, 11:"):
        model = make(x, response(x), given)
    assert len(model.report.warnings) == 1
    assert model(q) == pytest.approx(make(x, response(x), known)(q), abs=1e-9)
    assert error(model(q), response(q)) < 0.1


def test_a_replicate_keeps_the_gradient_of_its_twin():
    x = uniform(12, 2)[[*range(12), 2]]
    given = slopes(x)
    given[12] = 1e200
    with pytest.warns(locum.LocumWarning, match="set aside in row 12:"):
        model = locum.Gimq(x, response(x), given)
    assert model.gradient(x[2]) == pytest.approx(given[2], abs=1e-3)


@pytest.mark.parametrize("kind", ["exponential", "peak", "decades", "front"])
def test_true_steep_gradients_are_kept(kind):
    x = uniform(20, 2)
    if kind == "exponential":
        y = np.exp(40 * x[:, 0])
        along = 40 * y
    elif kind == "decades":
        x[:, 0] = 10 ** (-8 * x[:, 0])
        y, along = np.log(x[:, 0]), 1 / x[:, 0]
    else:
        z = (x[:, 0] - x[7, 0]) / 0.005 + 0.7
        y = np.exp(-(z**2)) if kind == "peak" else np.tanh(z)
        along = (-2 * z * y if kind == "peak" else 1 - y**2) / 0.005
    model = quietly(locum.Gimq, x, y + 0.01 * x[:, 1], np.c_[along, np.full(20, 0.01)])
    assert not [message for message in model.report.warnings if "set aside" in message]

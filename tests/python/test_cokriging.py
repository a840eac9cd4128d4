"""Co-kriging and frequency scaling."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from models import relative_error, smooth, uniform
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

import locum

FREQUENCIES = np.linspace(2e9, 4e9, 161)


def kriging_alone(x, y):
    """Too few runs for a fit of their own, as it may warn."""
    with warnings.catch_warnings(action="ignore", category=locum.LocumWarning):
        return locum.Kriging(x, y)


def forrester(x):
    return (6 * x - 2) ** 2 * np.sin(12 * x - 4)


def test_forresters_pair():
    coarse, fine, q = np.linspace(0, 1, 11), np.array([0, 0.4, 0.6, 1]), np.linspace(0, 1, 101)
    levels = [(coarse, forrester(coarse) / 2 + 10 * (coarse - 0.5) - 5), (fine, forrester(fine))]
    for kernel in ("gaussian", None):
        model = locum.CoKriging(levels, kernel=kernel)
        assert model.report.hyperparameters["rho"] == pytest.approx(2, abs=0.02)
        assert np.sqrt(np.mean((model(q) - forrester(q)) ** 2)) < 0.08
    assert np.sqrt(np.mean((locum.Kriging(fine, forrester(fine))(q) - forrester(q)) ** 2)) > 5


def test_equals_the_joint_block_form_on_nested_designs():
    xc, q = uniform(40, 2), uniform(30, 2, seed=1)
    xf, yc = xc[:12], smooth(xc)[0]
    yf = 1.5 * yc[:12] + 0.2 * np.cos(4 * xf[:, 0] * xf[:, 1])
    model = locum.CoKriging([(xc, yc), (xf, yf)], kernel="exponential", separable=True)
    found = model.report.hyperparameters
    rho = found["rho"]

    def psi(a, b, level=""):
        return np.exp(-cdist(a / found[level + "length"], b / found[level + "length"], "cityblock"))

    # The mean is the same for any variances of the two processes.
    def coarse(a, b):
        return 0.7 * psi(a, b, "level 0/")

    def fine(a, b):
        return rho**2 * coarse(a, b) + 0.1 * psi(a, b)

    joint = np.block([[coarse(xc, xc), rho * coarse(xc, xf)], [rho * coarse(xf, xc), fine(xf, xf)]])
    trend = np.r_[[[1, 0]] * 40, [[rho, 1]] * 12]
    system = np.block([[joint, trend], [trend.T, np.zeros((2, 2))]])
    weights = np.linalg.solve(system, np.r_[yc, yf, 0, 0])
    assert rho == pytest.approx(1.5, abs=0.2)
    assert_allclose(
        model(q), np.c_[rho * coarse(q, xc), fine(q, xf), [[rho, 1]] * 30] @ weights, atol=1e-7
    )


def rough(x):
    """Too rough for some tens of runs, so that the coarse model's errors matter."""
    return smooth(2.5 * x)[0]


def apart():
    xc, xf = uniform(30, 2), uniform(12, 2, seed=3)
    return [(xc, rough(xc)), (xf, 1.5 * rough(xf) + np.sin(3 * xf[:, 0] * xf[:, 1]))]


def test_equals_the_joint_block_form_on_designs_that_are_apart():
    (xc, yc), (xf, yf) = levels = apart()
    model, q = locum.CoKriging(levels, kernel="exponential", separable=True), uniform(9, 2, seed=1)
    found = model.report.hyperparameters
    rho = found["rho"]

    def psi(a, b, level=""):
        return np.exp(-cdist(a / found[level + "length"], b / found[level + "length"], "cityblock"))

    def universal(ratio, rho_terms=None):
        """The mean and covariance at q, for this variance of the difference per coarse one."""
        x, gain = np.r_[xc, xf, q], np.r_[np.ones(30), np.full(21, rho)]
        fine = np.arange(51) >= 30
        prior = np.outer(gain, gain) * psi(x, x, "level 0/")
        prior += ratio * np.outer(fine, fine) * psi(x, x)
        trend = np.c_[gain, fine] if rho_terms is None else np.c_[gain, fine, fine * rho_terms(x)]
        zeros = np.zeros((trend.shape[1],) * 2)
        system = np.block([[prior[:42, :42], trend[:42]], [trend[:42].T, zeros]])
        right = np.r_[prior[:42, 42:], trend[42:].T]
        weights = np.linalg.solve(system, right)
        solved = np.linalg.solve(system, np.r_[yc, yf, zeros[0]])

        def coarse_mean(at):
            return psi(at, x[:42], "level 0/") @ (gain[:42] * solved[:42])

        return np.r_[yc, yf] @ weights[:42], prior[42:, 42:] - right.T @ weights, coarse_mean

    # The report has no variances, so their ratio is taken from one prediction.
    ratio = brentq(lambda r: universal(r)[0][0] - model(q[0]), 1e-4, 1e2, xtol=1e-14)
    mean, _, coarse_mean = universal(ratio)
    assert_allclose(model(q), mean, atol=1e-6)
    expected, covariance = universal(ratio, coarse_mean)[1], model.covariance(q)
    assert_allclose(covariance / covariance[0, 0], expected / expected[0, 0], atol=1e-5)


def test_intervals_cover_on_designs_that_are_apart():
    covers, widths = [], []
    for seed in range(6):
        xc, xf, q = (uniform(n, 3, seed=3 * seed + i) for i, n in enumerate((40, 12, 300)))
        model = locum.CoKriging([(xc, rough(xc)), (xf, 1.2 * rough(xf) + xf[:, 0])])
        misses, std = model(q) - 1.2 * rough(q) - q[:, 0], model.std(q)
        covers.append(np.mean(np.abs(misses) < 1.96 * std))
        widths.append(np.linalg.norm(std) / np.linalg.norm(misses))
    assert np.mean(covers) > 0.85
    assert np.median(widths) < 3


def test_an_update_shrinks_the_covariance_by_the_rule_for_conditioning():
    model, q, more = locum.CoKriging(apart()), uniform(5, 2, seed=1), uniform(2, 2, seed=2)
    joint = model.covariance(np.r_[q, more])
    expected = joint[:5, :5] - joint[:5, 5:] @ np.linalg.solve(joint[5:, 5:], joint[5:, :5])
    # Runs that are just as predicted leave the means, and so the terms for rho, as they are.
    found = model.updated(more, model(more)).covariance(q)
    assert_allclose(found, expected, atol=1e-3 * expected.max())


@pytest.mark.parametrize("unit", [1, np.exp(1j)])
def test_each_output_has_its_own_joint_model(unit):
    (xc, yc), (xf, yf) = apart()
    pairs = [(unit * yc, unit * yf), (unit * (yc + xc[:, 0]), unit * (xf[:, 1] - 30 * yf))]
    coarse, fine = (np.column_stack(level) for level in zip(*pairs, strict=True))
    both, q = locum.CoKriging([(xc, coarse), (xf, fine)]), uniform(9, 2, seed=1)
    assert relative_error(both(xf), fine) < 1e-4
    for column, (low, high) in enumerate(pairs):
        single = locum.CoKriging([(xc, low), (xf, high)])
        assert relative_error(both(q)[:, column], single(q)) < 1e-4
        assert_allclose(both.std(q)[:, column], single.std(q), rtol=0.01)


def with_mach(x):
    return np.sin(x[:, 0]) * (1 + 0.2 * x[:, 1])


def test_a_coarse_level_holds_along_an_input_that_it_never_varies():
    a, q, ratios = np.linspace(0, 6, 20), uniform(300, 2, seed=9) * [6, 1], []
    for seed in range(5):
        x = uniform(8, 2, seed=seed) * [6, 1]
        model = locum.CoKriging([(np.c_[a, np.full(20, 0.5)], np.sin(a)), (x, with_mach(x))])
        alone = kriging_alone(x, with_mach(x))
        ratios.append(np.divide(*(relative_error(m(q), with_mach(q)) for m in (model, alone))))
    assert np.median(ratios) < 1


def test_a_lacking_input_is_one_that_is_never_varied():
    a, x, q = np.linspace(0, 6, 9), uniform(8, 2) * [6, 1], uniform(20, 2, seed=1) * [6, 1]
    slopes, fine = np.c_[np.cos(a), 0 * a], (pd.DataFrame(x, columns=["a", "m"]), with_mach(x))
    held = locum.CoKriging([(np.c_[a, np.full(9, x[0, 1])], np.sin(a), slopes), fine])
    for coarse in (
        (np.c_[a, np.full(9, np.nan)], np.sin(a), slopes),
        (pd.DataFrame({"a": a}), np.sin(a), np.cos(a)),
    ):
        model = pickle.loads(pickle.dumps(locum.CoKriging([coarse, fine])))
        assert_allclose(model(q), held(q))
        assert_allclose(model.std(q), held.std(q))
    assert relative_error(model(q), with_mach(q)) < 0.1
    assert_allclose(model.updated(q[:2], with_mach(q[:2]))(q[:2]), with_mach(q[:2]), atol=1e-5)


def test_each_level_may_add_an_input():
    def level(x, number):
        return np.sin(9 * x[:, 1]) + (number > 0) * x[:, 2] ** 2 + (number > 1) * 0.3 * x[:, 0]

    points, q = [uniform(n, 3, seed=n) for n in (25, 14, 8)], uniform(100, 3)
    points[0][:, [0, 2]] = points[1][:, 0] = np.nan
    model = locum.CoKriging([(x, level(np.nan_to_num(x), n)) for n, x in enumerate(points)])
    assert relative_error(model(q), level(q, 2)) < 0.02


def sloped(x, fine):
    """Values and gradients of a pair of levels."""
    y, g = smooth(2 * x)
    return (1.3 * y + x[:, 0] ** 2, 2.6 * g + 2 * x * np.eye(3)[0]) if fine else (y, 2 * g)


@pytest.mark.parametrize("nested", [True, False])
def test_gradients_help_at_either_level(nested):
    xc, q = uniform(20, 3), uniform(200, 3, seed=2)
    xf = xc[:8] if nested else uniform(8, 3, seed=1)
    coarse, fine, errors = (xc, *sloped(xc, False)), (xf, *sloped(xf, True)), {}
    for low, high in ((2, 2), (3, 2), (2, 3), (3, 3)):
        model = locum.CoKriging([coarse[:low], fine[:high]])
        errors[low, high] = relative_error(model(q), sloped(q, True)[0])
        assert relative_error(model(xf), fine[1]) < 1e-3
        assert high == 2 or relative_error(model.gradient(xf), fine[2]) < 1e-2
    assert max(errors[3, 2], errors[2, 3]) < 0.7 * errors[2, 2]
    assert errors[3, 3] < min(errors[3, 2], errors[2, 3])
    assert model.gradient_std(xf).max() < 0.1 * model.gradient_std(q).mean()
    y, g = sloped(q[:2], True)
    assert relative_error(model.updated(q[:2], y, g).gradient(q[:2]), g) < 1e-2


@pytest.mark.parametrize(("runs", "outputs"), [(1, 1), (2, 2), (8, 20)])
def test_the_recursive_form_takes_gradients(runs, outputs):
    def level(x, fine):
        y, g = sloped(x, fine)
        scales = 1 + np.arange(outputs)
        return x, np.outer(y, scales), g[:, None] * scales[:, None]

    x, y, g = level(uniform(runs, 3, seed=1), True)
    model = locum.CoKriging([level(uniform(20, 3), False), (x, y, g)])
    assert_allclose(model(x), y, atol=1e-3 * outputs)
    # The coarse model's errors make the gradients of the difference look inexact.
    assert relative_error(model.gradient(x), g) < 0.05


def test_gradients_follow_the_columns_of_their_frame():
    x, q = pd.DataFrame(uniform(15, 3), columns=["a", "b", "c"]), uniform(9, 3, seed=1)
    y, g = sloped(x.to_numpy(), False)
    y, g = pd.DataFrame({"u": y, "v": y**2}), np.stack([g, 2 * y[:, None] * g], axis=1)
    swapped = x[["c", "a", "b"]], y[["v", "u"]], g[:, ::-1][:, :, [2, 0, 1]]
    models = [locum.CoKriging([coarse, (x[:6], 2 * y[:6])]) for coarse in (swapped, (x, y, g))]
    assert_allclose(models[0](q), models[1](q))


def test_a_single_coarse_run_is_ignored():
    x = uniform(12, 2)
    model = locum.CoKriging([(x[:1], [1.0]), (x, smooth(x)[0])])
    assert model.report.hyperparameters["rho"] == 0
    assert_allclose(model(x), smooth(x)[0], atol=1e-4)


def test_three_levels_that_share_no_point():
    def level(x, number):
        return (1 + number / 2) * np.sin(9 * x[:, 0] * x[:, 1]) + number * x[:, 0] ** 2

    points = [uniform(n, 2, seed=n) for n in (90, 25, 10)]
    model = locum.CoKriging([(x, level(x, number)) for number, x in enumerate(points)])
    q, fine = uniform(500, 2), points[-1]
    assert_allclose(model(fine), level(fine, 2), atol=1e-5)
    assert model.std(fine).max() < 0.1 * model.std(q).mean()
    alone = relative_error(kriging_alone(fine, level(fine, 2))(q), level(q, 2))
    assert relative_error(model(q), level(q, 2)) < 0.1 * alone


@pytest.mark.parametrize(
    "useless", [lambda x: np.cos(40 * x[:, 0] * x[:, 1]), lambda x: 0 * x[:, 0]]
)
def test_a_useless_coarse_model_does_no_harm(useless):
    coarse, fine, q = uniform(60, 2, seed=1), uniform(20, 2), uniform(300, 2, seed=2)
    model = locum.CoKriging([(coarse, useless(coarse)), (fine, smooth(fine)[0])])
    assert any("does not help" in note for note in model.report.notes)
    assert model.report.hyperparameters["rho"] == 0
    alone = relative_error(locum.Kriging(fine, smooth(fine)[0])(q), smooth(q)[0])
    assert relative_error(model(q), smooth(q)[0]) < 1.1 * alone


@pytest.mark.parametrize("n", [1, 2])
def test_very_few_fine_runs_offset_the_coarse_model(n):
    x, q = uniform(40, 2), uniform(50, 2, seed=1)
    model = locum.CoKriging([(x, smooth(x)[0]), (x[:n], smooth(x[:n])[0] + 3)])
    assert_allclose(model(q), smooth(q)[0] + 3, atol=0.01)


def resonance(x, f):
    detuning = (f / 1e9 - 2.7 - 0.06 * x[:, :1]) / (0.04 + 0.02 * x[:, 1:])
    return 1 / (1 + 1j * detuning) + 0.7 / (1 + 1j * (detuning - 12)) + 0.3 * np.sin(f / 2e8)


@pytest.mark.parametrize("part", [np.abs, np.asarray])
@pytest.mark.parametrize("shift", [0.3, -0.25])
def test_recovers_a_cubic_warp_wider_than_the_resonance(part, shift):
    t = FREQUENCIES / 1e9 - 3
    warped = FREQUENCIES + 1e9 * (shift + 0.04 * t - 0.03 * t**2 + 0.02 * t**3)
    coarse, fine, q = uniform(60, 2), uniform(8, 2, seed=1), uniform(50, 2, seed=2)
    levels = [(coarse, part(resonance(coarse, FREQUENCIES))), (fine, part(resonance(fine, warped)))]
    model = locum.CoKriging(levels, frequencies=FREQUENCIES)
    found = model.report.hyperparameters
    assert_allclose(found["scaled_frequencies"], warped, atol=2e6)
    cubic = np.polynomial.polynomial.polyval(FREQUENCIES, found["frequency_map"])
    assert_allclose(cubic, found["scaled_frequencies"])
    assert_allclose(model(fine), levels[1][1], atol=1e-4)
    truth = part(resonance(q, warped))
    assert relative_error(model(q), truth) < 0.3 * relative_error(locum.CoKriging(levels)(q), truth)


def test_data_frames_are_matched_by_name():
    x = pd.DataFrame(uniform(30, 2), columns=["a", "b"])
    y = smooth(x.to_numpy())[0]
    swapped, plain = (locum.CoKriging([(c, y), (x[:6], 2 * y[:6])]) for c in (x[["b", "a"]], x))
    assert_allclose(swapped(x), plain(x))


def test_bad_levels_are_named():
    x, y = uniform(9, 2), uniform(9, 4)
    lacking, named = x * [1, np.nan], pd.DataFrame(x, columns=["a", "b"])
    cases = [
        ([(x, y)], {}, "at least two"),
        ([(x[:, :1], y), (x, y)], {}, "same columns.*level 0"),
        ([(x, y), (x, y * np.nan)], {}, "y must be finite.*level 1"),
        ([(x, y), (lacking, y)], {}, "x must be finite.*level 1"),
        ([(x, y), (lacking, y), (x, y)], {}, "lacks column 1.*level 0 needs, in level 1"),
        ([(np.r_[x[:1], lacking[1:]], y), (x, y)], {}, "x must be finite.*level 0"),
        ([(x * np.nan, y), (x, y)], {}, "at least one input.*level 0"),
        ([(named.rename(columns={"b": "B"}), y), (named, y)], {}, "b are missing.*level 0"),
        ([(x, y, x), (x, y)], {}, "gradients must have shape.*level 0"),
        ([(x, y[:, 0], x), (x, y[:, 0])], {"kernel": "exponential"}, "no derivative"),
        ([(x, y), (x, 1j * y)], {}, "complex in all"),
        ([(x, y), (x, y)], {"frequencies": [1, 2, 3, 4, 5]}, "one per output"),
        ([(x, y), (x, y)], {"frequencies": [1, 3, 2, 4]}, "increasing"),
    ]
    for levels, options, message in cases:
        with pytest.raises(ValueError, match=message):
            locum.CoKriging(levels, **options)

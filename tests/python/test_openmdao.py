"""The OpenMDAO component and surrogate."""

import functools
import importlib
import sys

import numpy as np
import pytest
from models import uniform
from numpy.testing import assert_allclose, assert_array_equal

import locum

X = uniform(25, 2)
Y = np.c_[np.sin(3 * X[:, 0]) + X[:, 1], (X[:, 0] - 0.3) ** 2 + (X[:, 1] - 0.6) ** 2]
Q = 0.2 + 0.6 * uniform(3, 2, seed=1)


@pytest.fixture
def om(tmp_path, monkeypatch):
    # OpenMDAO makes a folder for each problem.
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENMDAO_WORKDIR", str(tmp_path))
    monkeypatch.setenv("OPENMDAO_CHECK_ALL_PARTIALS", "1")  # or metamodels are skipped
    return pytest.importorskip("openmdao.api")


def problem_of(om, component, values, **setup):
    problem = om.Problem(reports=False)
    problem.model.add_subsystem("wing", component, promotes=["*"])
    problem.setup(**setup)
    for name, value in values.items():
        problem.set_val(name, value)
    problem.run_model()
    return problem


def check_partials(problem, **options):
    from openmdao.utils.assert_utils import assert_check_partials

    checked = problem.check_partials(out_stream=None, **options)
    assert checked["wing"]
    # A smooth kriging model rounds at about 1e-9 of its range, which limits finite differences.
    rtol = 1e-10 if options.get("method") == "cs" else 1e-3
    assert_check_partials(checked, atol=1e-12, rtol=rtol)


@pytest.mark.parametrize("size", [1, 3])
def test_a_file_becomes_a_component_in_any_units(om, size):
    scale, names = np.array([1e-7, 1e5]), ["gap [m]", "E (Pa)"]
    model = locum.Kriging(X * scale, Y, input_names=names, output_names=["C.L", "C_L"])
    model.save("wing.locum")
    component = locum.openmdao.Component("wing.locum", vec_size=size, units={"gap [m]": "m"})
    q = Q[:size] * scale
    problem = problem_of(
        om, component, {"gap_m": q[:, 0], "E (Pa)": q[:, 1]}, force_alloc_complex=True
    )
    assert list(component.variables.values()) == ["gap_m", "E (Pa)", "C_L_2", "C_L"]
    assert_array_equal(np.c_[problem["C_L_2"], problem["C_L"]], model(q))
    assert_allclose(problem.get_val("gap_m", "mm"), 1e3 * q[:, 0])
    total = problem.compute_totals("C_L", "gap_m", return_format="array")
    assert_allclose(total, np.diag(model.gradient(q)[:, 1, 0]))
    check_partials(problem)
    check_partials(problem, method="cs")


def test_levels_and_complex_outputs(om):
    rows = [[t, "steel" if i % 2 else "alloy"] for i, t in enumerate(X[:, 0])]
    z = np.exp(2j * X[:, 0]) * (1 + np.arange(25) % 2)
    model = locum.Kriging(rows, z, input_names=["t", "metal"], output_names=["z"])
    component = locum.openmdao.Component(model, vec_size=2, names={"t": "thickness"})
    problem = problem_of(om, component, {"thickness": [0.3, 0.6], "metal": "steel"})
    assert_allclose(problem["re_z"] + 1j * problem["im_z"], 2 * np.exp([0.6j, 1.2j]), atol=0.01)
    check_partials(problem)
    problem["metal"] = ["alloy", "wood"]
    with pytest.raises(ValueError, match="its levels are alloy, steel"):
        problem.run_model()


def test_a_driver_finds_the_minimum_and_extrapolation_warns_once(om):
    component = locum.openmdao.Component(locum.Polynomial(X, Y[:, 1], degree=2))
    component.add_objective("y")
    for name in ("x0", "x1"):
        component.add_design_var(name, lower=0.1, upper=0.9)
    problem = om.Problem(driver=om.ScipyOptimizeDriver(disp=False), reports=False)
    problem.model.add_subsystem("wing", component, promotes=["*"])
    problem.setup()
    problem.run_driver()
    assert_allclose([problem["x0"], problem["x1"]], [[0.3], [0.6]], atol=1e-3)
    problem["x0"] = 5
    with pytest.warns(locum.LocumWarning, match="wing is evaluated outside"):
        problem.run_model()
    problem.run_model()
    problem["x0"] = np.nan
    with pytest.raises(om.AnalysisError):
        problem.run_model()


def test_a_complex_step_passes_through(om):
    model = locum.Rbf(X, Y[:, 0])
    problem = om.Problem(reports=False)
    problem.model.add_subsystem("wing", locum.openmdao.Component(model), promotes=["*"])
    problem.model.approx_totals(method="cs")
    problem.setup()
    problem.run_model()
    totals = problem.compute_totals("y", ["x0", "x1"], return_format="array")
    assert_allclose(totals[0], model.gradient(X.mean(axis=0)))
    with pytest.raises(ValueError, match="units has 'span'"):
        problem_of(om, locum.openmdao.Component(model, units={"span": "m"}), {})


@pytest.mark.parametrize("size", [1, 3])
def test_the_surrogate_in_a_metamodel(om, size):
    shape = (size,) * (size > 1)
    default = locum.openmdao.Surrogate(fitter=locum.Kriging, eval_rmse=True)
    cubic = functools.partial(locum.Rbf, kernel="cubic")
    own = locum.openmdao.Surrogate(fitter=cubic, eval_rmse=True)
    meta = om.MetaModelUnStructuredComp(default_surrogate=default, vec_size=size)
    meta.add_input("x", np.zeros((*shape, 2)), training_data=X)
    meta.add_output("both", np.zeros((*shape, 2)), training_data=Y)
    meta.add_output("first", np.zeros(size), training_data=Y[:, 0], surrogate=own)
    q = Q[:size]
    problem = problem_of(om, meta, {"x": q.reshape(*shape, 2)})
    model = locum.Kriging(X, Y)
    assert_allclose(problem["both"].reshape(size, 2), model(q), rtol=1e-6)
    assert_allclose(problem["first"], cubic(X, Y[:, 0])(q))
    assert_allclose(np.reshape(meta._metadata("both")["rmse"], (size, 2)), model.std(q), atol=1e-6)
    assert_allclose(np.ravel(meta._metadata("first")["rmse"]), own.model.report.loo_error[0])
    check_partials(problem, form="central", step=5e-4)


def test_the_surrogate_alone(om):
    surrogate = locum.openmdao.Surrogate()
    with pytest.raises(RuntimeError, match="has not been trained"):
        surrogate.predict(Q[0])
    surrogate.train(X[:10, :1], np.sin(X[:10, :1]))
    assert_allclose(surrogate.predict(Q[:, :1]), np.sin(Q[:, :1]), atol=1e-3)
    assert_allclose(surrogate.linearize(np.array([0.5])), [[np.cos(0.5)]], atol=1e-2)


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "openmdao.api", None)
    monkeypatch.delitem(sys.modules, "locum.openmdao", raising=False)
    with pytest.raises(ImportError, match=r"locum\[openmdao\]"):
        importlib.import_module("locum.openmdao")

"""`locum export`: the header compiles cleanly, alone, and gives the model's numbers."""

import ctypes
import re

import numpy as np
import pytest
from models import uniform
from saved_models import (
    DENSE,
    SEARCHING,
    assert_same,
    column_names,
    data,
    fitted,
    queries,
    run,
    tool,
)

import locum
from locum._cli import main

STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Werror"]
KERNELS = [
    *("linear", "cubic", "thin_plate", "gaussian", "multiquadric", "inverse_multiquadric"),
    *("inverse_quadratic", "exponential", "matern32", "matern52"),
    *("wendland_c2", "wendland_c4", "wu_c2", "wu_c4"),
]
HOSTILE = [
    "*/ int broken; /*",
    '"; abort(); "',
    "back\\",
    "new\nline\r#error",
    "??/",
    "$@%s%n",
    "Δp/µm²",
    "\x011",
]
WRAPPER = """
#include "NAME.h"
#include "NAME.h"
int evaluate_NAME(const double* x, double* y, double* g) { return NAME_evaluate(x, y, g); }
const char* input_NAME(int i) { return NAME_input_name(i); }
const char* output_NAME(int i) { return NAME_output_name(i); }
double level_NAME(int i, const char* name) { return NAME_level(i, name); }
"""


def export(model, folder, name, *options):
    model.save(folder / "saved.locum")
    return main(["export", str(folder / "saved.locum"), "-o", str(folder / f"{name}.h"), *options])


class Exported:
    """Many models' headers, compiled as one file of C99."""

    def __init__(self, models, folder):
        self.models, self.source = models, folder / "all.c"
        for name, model in models.items():
            assert export(model, folder, name) == 0
        self.source.write_text("".join(WRAPPER.replace("NAME", name) for name in models))
        built = folder / "all.so"
        run(
            tool("cc", "CC"),
            "-std=c99",
            *STRICT,
            "-shared",
            "-fPIC",
            self.source,
            "-o",
            built,
            "-lm",
        )
        self.library = ctypes.CDLL(str(built))

    def evaluate(self, name, q, with_gradient=True):
        """The statuses, values and gradients at the rows of q."""
        q = np.array(q, dtype=float)
        k = len(self.names(name)) - q.shape[1]
        values, gradients = np.zeros((len(q), k)), np.zeros((len(q), k * q.shape[1]))
        statuses = [
            self.library[f"evaluate_{name}"](
                x.ctypes, y.ctypes, g.ctypes if with_gradient else None
            )
            for x, y, g in zip(q, values, gradients, strict=True)
        ]
        return statuses, values, gradients

    def names(self, name):
        found = []
        for kind in ("input", "output"):
            function = self.library[f"{kind}_{name}"]
            function.restype = ctypes.c_char_p
            assert function(-1) is None
            found += [text.decode() for text in map(function, range(99)) if text is not None]
        return found


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    x, y = uniform(30, 3), data(30)[1]
    models = {kind: fitted(kind) for kind in DENSE}
    models |= {kernel: locum.Rbf(x, y, kernel=kernel, length=0.9) for kernel in KERNELS}
    models["hostile"] = locum.Rbf(
        uniform(20, 4), uniform(20, 4) ** 2, input_names=HOSTILE[:4], output_names=HOSTILE[4:]
    )
    return Exported(models, tmp_path_factory.mktemp("exported"))


@pytest.mark.parametrize("name", [*DENSE, *KERNELS, "hostile"])
def test_the_header_gives_the_models_numbers_and_names(exported, name):
    model = exported.models[name]
    q = queries(model)
    statuses, values, gradients = exported.evaluate(name, q)
    assert not any(statuses)
    assert_same(values, model, q)
    assert_same(gradients, model, q, "gradient")
    assert np.array_equal(exported.evaluate(name, q, with_gradient=False)[1], values)
    assert exported.names(name) == column_names(model)


@pytest.mark.parametrize("name", [*KERNELS, "kriging_matern32", "kriging_exponential"])
def test_at_a_centre_it_answers_or_refuses_as_the_model_does(exported, name):
    model = exported.models[name]
    q = model.report.x[:9]
    assert_same(exported.evaluate(name, q, with_gradient=False)[1], model, q)
    statuses, _, gradients = exported.evaluate(name, q)
    if name.endswith(("linear", "exponential")):
        with pytest.raises(ValueError, match="no gradient"):
            model.gradient(q)
        assert all(statuses) and np.isnan(gradients).all()
    else:
        assert_same(gradients, model, q, "gradient")


def power_law():
    x = 10 ** (3 * uniform(40, 2))
    return locum.fit(x, x[:, 0] ** 0.7 / x[:, 1] ** 0.3 + np.log(x[:, 0]))


def kinked_sum(with_gradients):
    x, more = uniform(90, 5), uniform(3, 5, seed=2)
    model = locum.fit(x, np.hypot(x - 0.4, 0.1).sum(axis=1))
    bent = np.hypot(more - 0.4, 0.1)
    return model.updated(more, bent.sum(axis=1), (more - 0.4) / bent) if with_gradients else model


def few_active():
    x = uniform(80, 40)
    return locum.fit(x, np.sin(4 * x[:, 3]) + x[:, 17] * x[:, 30])


def of_kinds():
    x = uniform(60, 4) * [360, 0, 1, 1]
    x[:, 2] = np.resize([2.5, 7, -1], 60)
    angle = np.radians(x[:, 0])
    y = np.c_[np.sin(angle) * np.cos(x[:, 2]) + x[:, 3], np.cos(angle) * x[:, 3] + x[:, 2] ** 2]
    return locum.fit(x, y, categorical=[2], periodic={0: 360})


MAPPED = {
    "warped": (power_law, "_features[]"),
    "blended": (lambda: kinked_sum(False), "_shares[]"),
    "blended_slopes": (lambda: kinked_sum(True), "_slopes[]"),
    "active": (few_active, "_features[]"),
    "kinds": (of_kinds, "_values[]"),
}


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    models = {name: make() for name, (make, _) in MAPPED.items()}
    return Exported(models, tmp_path_factory.mktemp("mapped"))


@pytest.mark.parametrize("name", MAPPED)
def test_input_maps_and_blends_give_the_models_numbers(mapped, name):
    assert MAPPED[name][1] in mapped.source.with_name(f"{name}.h").read_text()
    model = mapped.models[name]
    # Beyond the data too, where a warp leaves its logarithm and an angle comes round.
    q = np.r_[queries(model), 0.3 * model.report.x[:5], model.report.x[:5] * 1.5]
    if name == "kinds":
        q[:, 2] = np.resize([2.5, 7, -1], len(q))
    statuses, values, gradients = mapped.evaluate(name, q)
    assert not any(statuses)
    for found, expected in [(values, model(q)), (gradients, model.gradient(q))]:
        assert np.abs(found - expected.reshape(found.shape)).max() < 1e-6 * np.abs(expected).max()


def test_levels_are_looked_up_and_other_numbers_fail(mapped):
    level = mapped.library.level_kinds
    level.restype = ctypes.c_double
    assert [level(2, name) for name in (b"2.5", b"7", b"-1")] == [2.5, 7, -1]
    assert np.isnan([level(2, b"2"), level(2, b"77"), level(0, b"7"), level(2, None)]).all()
    statuses, values, _ = mapped.evaluate("kinds", [[10, 0, 7, 0.5], [10, 0, 6.99, 0.5]])
    assert statuses == [0, 1] and np.isnan(values[1]).all()
    run(tool("c++", "CXX"), "-x", "c++", "-std=c++11", *STRICT, "-fsyntax-only", mapped.source)


def test_points_that_are_not_finite_or_overflow_fail(exported):
    q = [[0, np.nan, 1e3], [0, 4, np.inf], [1e300, 4, 1e3]]
    statuses, values, gradients = exported.evaluate("rbf_constant_input", q)
    assert statuses == [1, 1, 1] and np.isnan(values).all() and np.isnan(gradients).all()


def test_the_header_is_also_cpp_and_includes_only_the_standard_library(exported):
    run(tool("c++", "CXX"), "-x", "c++", "-std=c++11", *STRICT, "-fsyntax-only", exported.source)
    text = exported.source.with_name("hostile.h").read_text(encoding="ascii")
    assert re.findall(r"#include <(.*)>", text) == ["math.h", "stddef.h"]


@pytest.mark.parametrize("kind", SEARCHING)
def test_other_models_are_refused_with_a_remedy(kind, tmp_path, capsys):
    assert export(fitted(kind), tmp_path, "model") == 1
    assert re.search("cannot be exported.*C interface", capsys.readouterr().err)
    assert not (tmp_path / "model.h").exists()


@pytest.mark.parametrize(
    ("stem", "name"), [("Wing-2.v1", "Wing_2_v1"), ("3d", "model_3d"), ("翼", "model")]
)
def test_the_file_names_the_functions(stem, name, tmp_path):
    assert export(fitted("rbf"), tmp_path, stem) == 0
    assert f"int {name}_evaluate(" in (tmp_path / f"{stem}.h").read_text()


@pytest.mark.parametrize("name", ["", "2d", "a b", "x*/", "é"])
def test_a_name_must_be_an_identifier(name, tmp_path, capsys):
    assert export(fitted("rbf"), tmp_path, "model", "--name", name) == 1
    assert "name must be" in capsys.readouterr().err


def test_it_writes_to_standard_output_and_never_over_the_model(tmp_path, capsys):
    path = str(tmp_path / "wing.locum")
    fitted("rbf").save(path)
    assert main(["export", path]) == 0
    assert "#define WING_INPUTS 3\n" in capsys.readouterr().out
    assert main(["export", path, "-o", path]) == 1
    assert locum.load(path).input_names == fitted("rbf").input_names


def test_two_models_of_one_name_cannot_hide_each_other(tmp_path):
    for stem, kind in (("a", "rbf"), ("b", "gimq")):
        export(fitted(kind), tmp_path, stem, "--name", "wing")
    (tmp_path / "both.c").write_text('#include "a.h"\n#include "b.h"\n')
    with pytest.raises(AssertionError, match="redefinition"):
        run(tool("cc", "CC"), "-fsyntax-only", tmp_path / "both.c")

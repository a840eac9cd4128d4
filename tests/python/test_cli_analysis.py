"""`locum validate`, `minimize` and `sensitivity`, against the library and known answers."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from models import uniform
from numpy.testing import assert_allclose

import locum
from locum._cli import main
from locum._cli.limits import parse_limits, parse_mask

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
X, FRESH = uniform(24, 2), 0.15 + 0.7 * uniform(20, 2, seed=1)
METALS = {"alloy": 0.0, "brass": 0.5, "steel": 1.0}
SWEEP = [f"{channel}_{n}00MHz" for channel in ("S11", "S21") for n in range(10, 20)]


def wing(x):
    """Lift and Drag."""
    return np.c_[x.sum(axis=1), (x[:, 0] - 0.3) ** 2 + 2 * (x[:, 1] - 0.4) ** 2]


def sweep(x):
    s21 = 1 / (1 + 3j * (np.arange(10, 20) / 10 - 1.2 - 0.5 * x[:, :1]))
    return np.c_[1 - s21, s21]


def write(path, header, *columns, form="%.17g"):
    np.savetxt(path, np.column_stack(columns), form, ",", header=header, comments="")


@pytest.fixture(scope="module")
def models():
    names = {"input_names": ["span (m)", "chord"], "output_names": ["Lift", "Drag"]}
    noise = 0.02 * np.random.default_rng(0).normal(size=(24, 2))
    rows = [[t, metal] for t, metal in zip(X[:, 0], [*METALS] * 8, strict=True)]
    mass = [(t - 0.5) ** 2 + METALS[metal] for t, metal in rows]
    return {
        "wing": locum.Polynomial(X, wing(X), degree=2, **names),
        "noisy": locum.Kriging(X, wing(X) + noise, **names),
        "part": locum.Kriging(rows, mass, input_names=["t", "metal"], output_names=["mass"]),
        "filter": locum.Rbf(X[:, :1], sweep(X), input_names=["gap"], output_names=SWEEP),
    }


@pytest.fixture
def run(models, tmp_path, monkeypatch, capsys):
    """What a command printed, parsed if it is JSON, and what it said on standard error."""
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        words = shlex.split(line)
        if words[1] in models:
            models[words[1]].save(words[1])
        code, (out, err) = main(words), capsys.readouterr()
        assert code == status, err
        return json.loads(out, parse_constant=pytest.fail) if "--json" in words else out, err

    return command


def test_validate_scores_unseen_runs_only(run, models):
    model, x = models["noisy"], np.r_[X[:3], FRESH, [[3, 3]]]
    y = wing(x)
    y[5, 0], y[7, 1] = np.nan, 9
    write("t.csv", "drag,CHORD,span,lift", y[:, 1], x[:, ::-1], y[:, 0])
    result, err = run("validate noisy t.csv --json")
    assert (result["seen_lines"], result["outside_lines"]) == ([2, 3, 4], [25])
    assert (result["runs"], result["count"], result["outputs"]) == (21, [20, 21], ["Lift", "Drag"])
    misses = np.abs(y - model(x))[3:]
    assert_allclose(result["rms_error"], np.sqrt(np.nanmean(misses**2, axis=0)))
    assert_allclose(result["rms_error_inside"], np.sqrt(np.nanmean(misses[:-1] ** 2, axis=0)))
    assert_allclose(result["relative_error"], result["rms_error"] / model.report.y.std(axis=0))
    assert_allclose(result["coverage"], (misses < 1.96 * model.std(x[3:])).sum(axis=0) / [20, 21])
    assert "has seen 3 of these 24 runs" in err
    assert "Drag is over twice" in err
    assert f"{result['rms_error'][1]:.3g}" in run("validate noisy t.csv")[0]


def test_validate_warns_only_of_a_model_that_is_too_sure(run):
    noise = np.random.default_rng(1).normal(size=(20, 2))
    for size in (0.01, 0.3):
        write("t.csv", "span,chord,Lift,Drag", FRESH, wing(FRESH) + size * noise)
        err = run("validate noisy t.csv")[1]
        assert ("too narrow" in err) == ("over twice" in err) == (size == 0.3)


@pytest.mark.parametrize("form", ["%.17g", "%.6g", "%.3f"])
def test_the_training_table_tests_nothing_even_if_rounded(run, form):
    write("t.csv", "span,chord,Lift,Drag", X, wing(X), form=form)
    result, err = run("validate wing t.csv --json")
    assert (result["runs"], result["rms_error"]) == (0, [None, None])
    assert "has seen 24 of these 24" in err
    assert "no unseen run" in run("validate noisy t.csv")[0]


def test_a_run_that_differs_in_its_last_digit_is_new(run):
    locum.Rbf([0.1, 0.7295, 0.8, 0.9], [1, 7.3, 8, 9]).save("m")
    Path("t.csv").write_text("x0,y\n0.7297,2\n0.7295,2\n")
    assert run("validate m t.csv --json")[0]["seen_lines"] == [3]


def test_validate_takes_other_names_some_outputs_and_failure_codes(run):
    y = wing(FRESH)
    y[0] = -999
    write("t.csv", "cd,c,b,cl", y[:, 1], FRESH[:, ::-1], y[:, 0])
    result, _ = run("validate wing t.csv --inputs b,c --outputs cl,cd --failed -999 --json")
    assert (result["runs"], result["coverage"], result["warnings"]) == (19, [None, None], [])
    assert_allclose(result["rms_error"], 0, atol=1e-9)
    write("t.csv", "span,chord,Drag", FRESH, wing(FRESH)[:, 1])
    result, err = run("validate wing t.csv --json")
    assert result["outputs"] == ["Drag"]
    assert "no values of Lift" in err


def test_validate_finds_levels_by_name(run):
    Path("t.csv").write_text("metal,t,mass\nsteel,0.5,1\nbrass,0.6,0.51\n")
    assert run("validate part t.csv --json")[0]["rms_error"][0] < 0.01
    Path("t.csv").write_text("metal,t,mass\nsteel,0.5,1\nwood,0.6,0.51\n")
    assert "'wood' on line 3" in run("validate part t.csv", status=1)[1]


def test_validate_a_frequency_response(run, models):
    y = sweep(FRESH)
    header = ",".join(["gap", *(f"{part}_{name}" for part in ("re", "im") for name in SWEEP)])
    write("t.csv", header, FRESH[:, 0], y.real, y.imag)
    misses = np.abs(y - models["filter"](FRESH[:, :1]))
    assert_allclose(run("validate filter t.csv --json")[0]["max_error"], misses.max(axis=0))
    assert len(run("validate filter t.csv")[0].splitlines()) < 7


def test_validate_touchstone_files(run):
    pytest.importorskip("skrf")
    for name, x in (("old", X[:8]), ("new", FRESH[:3])):
        for i, s in enumerate(sweep(x)[:, :10]):
            np.savetxt(f"{name}{i}.s1p", np.c_[10:20, s.real, s.imag], header="GHz S RI R 50")
        rows = [f"{gap},{name}{i}.s1p" for i, gap in enumerate(x[:, 0])]
        Path(name).write_text("\n".join(["gap,file", *rows]))
    run("fit old --method rbf -o m")
    misses = np.abs(sweep(FRESH[:3])[:, :10] - locum.load("m")(FRESH[:3, :1]))
    assert_allclose(run("validate m new --json")[0]["max_error"], misses.max(axis=0))


@pytest.mark.parametrize(
    ("words", "keywords", "x"),
    [
        ("", {}, [0.3, 0.4]),
        ("--limits lift=1:", {"limits": {"Lift": (1, None)}}, [0.5, 0.5]),
        ("--bounds span=0.6:0.7 chord=0.2", {"bounds": [(0.6, 0.7), (0.2, 0.2)]}, [0.6, 0.2]),
        ("--maximize --bounds .2:.7,.3:.8", {"bounds": [(0.2, 0.7), (0.3, 0.8)]}, [0.7, 0.8]),
    ],
)
def test_minimize_is_the_librarys(run, models, words, keywords, x):
    result, _ = run(f"minimize wing --output drag --starts 2 --json {words}")
    best = locum.minimize(models["wing"], output=1, starts=2, maximize="max" in words, **keywords)
    assert result["x"] == dict(zip(["span (m)", "chord"], best.x, strict=True))
    assert (result["fun"], list(result["y"].values())) == (best.fun, best.y.tolist())
    assert_allclose(best.x, x, atol=1e-4)
    assert (result["feasible"], result["outside"], result["warnings"]) == (True, False, [])


def test_minimize_says_what_it_could_not_do(run):
    out, err = run("minimize noisy --output Drag --starts 1 --limits Lift>=5")
    assert "No design was found" in out
    assert "at its upper end" in out
    assert "warning: no design" in err
    result, _ = run("minimize wing --output Lift --starts 1 --bounds chord=-3: --json")
    assert (result["x"]["chord"], result["outside"]) == (pytest.approx(-3), True)
    assert "extrapolates" in result["warnings"][0]


@pytest.mark.parametrize(("levels", "best"), [("", "alloy"), ("steel,brass", "brass")])
def test_minimize_names_levels(run, levels, best):
    line = "minimize part --starts 1" + f" --bounds t=0.2:0.8,metal={levels}" * bool(levels)
    assert run(f"{line} --json")[0]["x"] == {"t": pytest.approx(0.5, abs=0.02), "metal": best}
    assert best in run(line)[0]


def test_a_mask_belongs_to_its_channel(run):
    line = "minimize filter --starts 1 --mask S21@1.4:1.6GHz=-1dB: s11@1500MHz=:0.2"
    result, _ = run(f"{line} --json")
    assert result["x"]["gap"] == pytest.approx(0.6, abs=0.01)
    assert result["fun"] == pytest.approx(10 ** (-1 / 20) - 1 / np.hypot(1, 0.3), abs=0.005)
    assert "The mask is met" in run(line)[0]


def test_the_forms_of_limits_and_masks():
    names = ["T", "t", "p=1 (Pa)"]
    limits = parse_limits(["T=1:,t=:-2e3", "T<=4", "p=1=5"], names)
    assert limits == {"T": (1, 4), "t": (None, -2000), "p=1 (Pa)": (5, 5)}
    for band in ("1.1GHz:1.3GHz", "1100:1300mhz", "1.1e9:1.3G", "1.05ghz:1.39ghz"):
        assert parse_mask([f"{band}>0"], SWEEP[:10]).bands == [(1, 3, 0, None)]
    assert parse_mask(["S21@1.8GHz:<-3"], SWEEP).bands == [(18, 19, None, -3)]
    plain = parse_mask(["2@5:6=0:1"], list("abcdef"), frequencies=np.array([4.0, 5, 6]))
    assert plain.bands == [(4, 5, 0, 1)]


def test_sensitivity_is_the_librarys(run, models):
    result, _ = run("sensitivity wing --samples 256 --seed 3 --json")
    indices = locum.sobol_indices(models["wing"], samples=256, seed=3)
    assert result["first_order"] == indices.first_order.tolist()
    assert result["total_order"] == indices.total_order.tolist()
    result, _ = run("sensitivity wing --outputs L* --bounds span=.2:.4 chord=.2:.8 --json")
    assert (result["inputs"], result["outputs"]) == (["span (m)", "chord"], ["Lift"])
    assert_allclose(result["total_order"], [[0.1, 0.9]], atol=0.005)


def test_sensitivity_of_levels_and_sweeps(run):
    assert run("sensitivity part --samples 256 --json")[0]["total_order"][0][1] > 0.9
    out, _ = run("sensitivity part --samples 256 --bounds metal=steel")
    assert out.split()[-3:] == ["metal", "0.0%", "0.0%"]
    assert "does not vary" in run("sensitivity part --samples 16 --bounds metal=steel t=0.5")[0]
    assert "|S21|, over 10 frequencies" in run("sensitivity filter --samples 64")[0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("minimize wing", "name the objective with --output; the model has Lift, Drag"),
        ("minimize wing --output span", "must name one output of Lift, Drag"),
        ("minimize part --limits mass", "--limits takes NAME=LOW:HIGH"),
        ("minimize part --limits mass=2:1", "no value lies between"),
        ("minimize part --limits mass>2 mass<1", "meets all of its limits"),
        ("minimize part --limits mass=nan:", "'nan' is not a number"),
        ("minimize part --limits mass=:0,5", "'0,5' is not a number"),
        ("minimize part --limits mass<3dB", "dB is for complex outputs"),
        ("minimize part --mask 1:2=:3", "names end in their frequency"),
        ("minimize part --bounds metal=wood", "its levels are alloy, brass, steel"),
        ("minimize part --bounds t=0:1 T=0:1", "gives t twice"),
        ("minimize part --bounds t=5:", "give two finite ends"),
        ("minimize part --bounds 0:1", "a range for each of t, metal"),
        ("minimize filter --mask 1GHz:2GHz=:1", "must begin with a channel"),
        ("minimize filter --mask S11@1:2=:1", "from 1 GHz to 1.9 GHz"),
        ("minimize filter --mask S11@1:9GHz=:1", "within the sweep"),
        ("minimize filter --mask S11@1:2THx=:1", "is not a number"),
        ("minimize filter --mask S11@1GHz=:-10", "for decibels, add dB"),
        ("minimize filter --mask S11@1GHz=:1 --maximize", "the whole objective"),
        ("sensitivity wing --outputs Drga", "did you mean 'Drag'"),
        ("sensitivity wing --samples 1", "samples must be at least 2"),
        ("validate part t.csv", "has none of the model's outputs (mass)"),
        ("validate wing t.csv", "no column is named 'chord'"),
        ("validate wing t.csv --inputs span", "a column for each of span (m), chord"),
        ("validate wing t.csv --inputs span,cord --outputs z", "do not match the model's"),
    ],
)
def test_an_error_names_its_cause(run, line, cause):
    write("t.csv", "span,cord,Lift,z", FRESH, wing(FRESH))
    out, err = run(line, status=1)
    assert out == ""
    assert cause in err.splitlines()[-1]

"""The command line, from files to files."""

import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from models import relative_error, smooth, uniform
from numpy.testing import assert_allclose, assert_array_equal

import locum
from locum._cli import main

FREQUENCIES = np.linspace(1, 2, 41)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder: text is split at spaces, and a list or path is not."""
    monkeypatch.chdir(tmp_path)

    def run(*pieces, status=0):
        words = []
        for piece in pieces:
            is_path = isinstance(piece, Path)
            words += piece.split() if isinstance(piece, str) else [str(piece)] if is_path else piece
        outcome = Outcome(main(words), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run


def write(path, names, *columns):
    np.savetxt(path, np.column_stack(columns), "%.17g", ",", header=names, comments="")


def columns_of(text):
    names, *rows = csv.reader(io.StringIO(text))
    return dict(zip(names, np.array(rows, dtype=float).T, strict=True))


@pytest.fixture
def runs(command):
    x = uniform(25, 2)
    y, gradients = smooth(x)
    write("runs.csv", "Run,a,b,f,df/da,df/db", np.arange(25), x, y, gradients)
    return x, y, gradients


def test_fit_predict_and_info_agree_with_the_library(command, runs):
    fit = command("fit runs.csv --outputs f -o m.locum")
    assert "inputs: a, b" in fit.err
    assert "25 runs, 2 inputs and 1 output" in fit.out
    model, q = locum.fit(*runs), 0.25 + uniform(7, 2, seed=1) / 2
    write("q.csv", "B,extra,A", q[:, 1], np.ones(7), q[:, 0])
    predict = command("predict m.locum q.csv --std --gradient")
    result = columns_of(predict.out)
    assert list(result) == ["a", "b", "f", "std(f)", "df/da", "df/db", "outside"]
    expected = np.column_stack([q, model(q), model.std(q), model.gradient(q), np.zeros(7)])
    assert_array_equal(np.transpose(list(result.values())), expected)
    assert predict.err == ""
    assert command("info m.locum").out.strip() == str(locum.load("m.locum"))
    info = json.loads(command("info m.locum --json").out)
    assert (info["inputs"], info["loo_error"]) == (["a", "b"], [model.report.loo_error])


@pytest.mark.parametrize("method", ["kriging", "gimq", "rbf", "moving_least_squares", "polynomial"])
def test_each_method(command, runs, method):
    command(f"fit runs.csv --outputs f --method {method} -o m.locum")
    assert locum.load("m.locum").report.method == method
    assert relative_error(columns_of(command("predict m.locum runs.csv").out)["f"], runs[1]) < 0.2


def test_a_spreadsheet_export_gives_the_same_file_as_a_clean_table(command, runs):
    header, *rows = Path("runs.csv").read_text().replace(",", ";").replace(".", ",").splitlines()
    lines = ["Wing study", "", header, "-;m;m;N;N/m;N/m", *rows, "25;0,5;0,5;;;", ";;;;;"]
    Path("export.csv").write_bytes("\r\n".join(lines).encode("utf-16"))
    command("fit runs.csv --outputs f -o clean.locum")
    assert "left out 1 failed run" in command("fit export.csv --outputs F -o export.locum").err
    assert Path("export.locum").read_bytes() == Path("clean.locum").read_bytes()


def test_a_lost_gradient_column_is_named(command, runs):
    write("lost.csv", "a,b,f,df/da", runs[0], runs[1], runs[2][:, 0])
    assert "unknown: df/db" in command("fit lost.csv --outputs f --method gimq -o m").err


def test_a_coloured_log_is_read(command):
    Path("log").write_text("\x1b[1;32mx  f\x1b[0m\n0  1\n1  \x1b[31m3\x1b[0m\n2  5\n")
    command("fit log --outputs f --method rbf -o m")
    assert locum.load("m").report.y.tolist() == [1, 3, 5]


def test_designs_outside_the_data_are_flagged(command, runs):
    command("fit runs.csv --outputs f --method rbf -o m.locum")
    write("q.csv", "a,b", [[0.5, 0.5], [0.5, 1.5], [0.4, 0.6]])
    assert "1 of 3 designs" in (err := command("predict m.locum q.csv -o out.csv").err)
    assert "line 3" in err
    assert columns_of(Path("out.csv").read_text())["outside"].tolist() == [0, 1, 0]


def test_a_suspect_row_is_given_by_its_line(command):
    x = uniform(60, 2)
    y = smooth(x)[0]
    y[3], y[20] = np.nan, y[20] + 5
    write("runs.csv", "a,b,f", x, y)
    assert (
        "Check line 22 of runs.csv"
        in command("fit runs.csv --outputs f --method polynomial -o m.locum").out
    )


def test_complex_columns_go_in_and_come_out_in_parts(command):
    x = uniform(20, 2)
    z = np.exp(1j * x[:, 0]) * (1 + x[:, 1])
    write("runs.csv", "a,b,im_z,re_z", x, z.imag, z.real)
    command("fit runs.csv --outputs re_*,im_* --method kriging -o m.locum")
    model = locum.load("m.locum")
    assert_allclose(model(x), z, atol=1e-3)
    command("predict m.locum runs.csv --gradient -o out.csv")
    result = columns_of(Path("out.csv").read_text())
    assert_array_equal(result["re_z"] + 1j * result["im_z"], model(x))
    assert_array_equal(result["dre_z/db"] + 1j * result["dim_z/db"], model.gradient(x)[:, 1])
    command("fit out.csv --inputs a,b --outputs re_z,im_z --method gimq -o again.locum")
    assert_allclose(locum.load("again.locum").gradient(x), model.gradient(x), atol=0.05)


def test_a_coarse_table_is_matched_by_name(command):
    def fine(x):
        return np.sin(8 * x[:, 0]) + x[:, 1] ** 2

    many, few, q = uniform(60, 2), uniform(7, 2, seed=1), uniform(200, 2, seed=2)
    write("coarse.csv", "F,b,mesh,a", 0.5 * fine(many) + 1, many[:, 1], np.ones(60), many[:, 0])
    write("fine.csv", "a,b,f", few, fine(few))
    assert "60 coarse runs" in command("fit fine.csv --coarse coarse.csv --outputs f -o m").err
    model = locum.load("m")
    assert isinstance(model, locum.CoKriging)
    assert relative_error(model(q), fine(q)) < 0.02


@pytest.mark.parametrize(("column", "flag"), [("df/da", ""), ("f_a", "--gradients f_{input}")])
def test_a_coarse_table_may_have_gradients_and_lack_an_input(command, column, flag):
    a, x, q = np.linspace(0, 1, 6), uniform(8, 2), uniform(50, 2, seed=1)
    coarse = np.c_[np.full(6, np.nan), a], np.sin(8 * a), np.c_[0 * a, 8 * np.cos(8 * a)]
    y = np.sin(8 * x[:, 1]) + 0.3 * x[:, 0]
    write("coarse.csv", f"a,f,{column}", a, coarse[1], coarse[2][:, 1])
    write("fine.csv", "mach,a,f", x, y)
    said = command(f"fit fine.csv --coarse coarse.csv --outputs f {flag} -o m").err
    assert "no column mach" in said
    assert_allclose(locum.load("m")(q), locum.CoKriging([coarse, (x, y)])(q), atol=1e-6)
    write("misspelt.csv", "mahc,a,f", x, y)
    refusal = command("fit fine.csv --coarse misspelt.csv --outputs f -o m", status=1).err
    assert "did you mean 'mahc'" in refusal


def resonance(length, shift=0.0):
    return 1 / (1 + 8j * (FREQUENCIES + shift - 1.3 - 0.4 * length))


def write_sweeps(name, lengths, shift=0.0, frequencies=FREQUENCIES):
    """Two-ports that transmit one way only, so that S21 and S12 cannot be mistaken."""
    Path(name).mkdir()
    for i, length in enumerate(lengths):
        s21 = resonance(length, shift)
        parts = [part for s in (1 - s21, s21, 0 * s21, s21 / 2) for part in (s.real, s.imag)]
        table = np.column_stack([frequencies, *parts])
        np.savetxt(f"{name}/{i}.s2p", table, header="GHz S RI R 75")
    rows = [f"{length},{name}/{i}.s2p" for i, length in enumerate(lengths)]
    Path(f"{name}.csv").write_text("\n".join(["length,file", *rows]))


def test_sweeps_go_in_and_come_out_as_touchstone(command):
    skrf = pytest.importorskip("skrf")
    write_sweeps("runs", np.linspace(0, 1, 17))
    command("fit runs.csv -o m.locum")
    write("q.csv", "length", [0.37, 1.2])
    assert command("predict m.locum q.csv --touchstone out").out == ""
    network = skrf.Network("out/design_001.s2p")
    s21 = resonance(0.37)
    assert_allclose(network.f, FREQUENCIES * 1e9)
    assert_allclose(network.z0, 75)
    assert_allclose(network.s.transpose(1, 2, 0), [[1 - s21, 0 * s21], [s21, s21 / 2]], atol=2e-3)
    assert "length = 1.2 (outside" in Path("out/design_002.s2p").read_text()


def test_coarse_sweeps_are_scaled_in_frequency(command):
    pytest.importorskip("skrf")
    write_sweeps("coarse", np.linspace(0, 1, 20), shift=0.1)
    write_sweeps("fine", [0, 0.3, 0.6, 1])
    errors = []
    for flag in ("", "--no-scaling"):
        command(f"fit fine.csv --coarse coarse.csv --outputs S21 {flag} -o m.locum")
        errors.append(relative_error(locum.load("m.locum")(0.8), resonance(0.8)))
    assert errors[0] < min(0.02, errors[1] / 3)
    write_sweeps("other", [0, 1], frequencies=2 * FREQUENCIES)
    assert "same frequencies" in command("fit fine.csv --coarse other.csv -o m", status=1).err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fit missing.csv --outputs f -o x", "missing.csv: cannot read it"),
        ("fit runs.csv -o x", "--outputs; runs.csv has Run, a, b, f"),
        ("fit runs.csv --outputs ff -o x", "did you mean 'f'"),
        ("fit runs.csv --outputs f -o nowhere/x", "nowhere does not exist"),
        ("fit runs.csv --outputs f -o .", "it is a folder"),
        ("fit runs.csv --outputs f -o runs.csv", "would overwrite an input"),
        ("fit runs.csv --outputs f --threads 0 -o x", "threads must be at least 1"),
        ("fit runs.csv --outputs f --method gimq --gradients none -o x", "needs gradient columns"),
        ("fit runs.csv --outputs f --coarse runs.csv --method rbf -o x", "leave out --method"),
        ("fit runs.csv --outputs f --coarse bad.csv -o x", "bad.csv: no column is named 'f'"),
        ("fit m.locum --outputs f -o x", "not a text table"),
        ("predict m.locum bad.csv -o x", "bad.csv, line 3, column 2 (b): 'O.5' is not a number"),
        ("predict m.locum runs.csv --std -o x", "--method kriging"),
        ("predict m.locum runs.csv --touchstone x", "not fitted to Touchstone"),
        ("predict m.locum runs.csv -o x.s2p", "use --touchstone"),
        ("predict runs.csv m.locum", "runs.csv"),
        ("info missing.locum", "missing.locum"),
        ("report runs.csv -o x", "runs.csv"),
        ("report m.locum --journal missing.jsonl -o x", "missing.jsonl"),
    ],
)
def test_an_error_is_one_line_and_leaves_no_file(command, runs, words, cause):
    locum.Rbf(*runs[:2], input_names=["a", "b"]).save("m.locum")
    Path("bad.csv").write_text("a,b\n0.1,0.2\n0.3,O.5\n0.4,0.1\n")
    before = sorted(os.listdir())
    outcome = command(words, status=1)
    assert outcome.err.splitlines()[-1].startswith("error: ")
    assert cause in outcome.err.splitlines()[-1]
    assert (outcome.out, sorted(os.listdir())) == ("", before)


def test_a_bar_is_drawn_only_on_a_terminal(command, runs, monkeypatch):
    import tqdm.auto

    bar = tqdm.auto.tqdm
    monkeypatch.setattr(tqdm.auto, "tqdm", lambda **options: bar(**options | {"delay": 0}))
    assert "%|" not in command("fit runs.csv --outputs f --method gimq -o m").err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "%|" in command("fit runs.csv --outputs f --method gimq -o m").err


def test_a_pipe_in_a_locale_that_lacks_the_letters_of_a_name(tmp_path):
    result = subprocess.run(
        [sys.executable, "-m", "locum", "fit", "-", "--outputs", "2", "-o", tmp_path / "m"],
        input="α,β\n0,0\n1,1\n2,4\n3,9\n".encode(),
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
    )
    assert result.returncode == 0, result.stderr
    assert locum.load(tmp_path / "m").output_names == ("β",)


def test_the_demo_shows_that_gradients_help(command):
    lines = [line for line in command("demo").out.splitlines() if line.startswith("with")]
    without, with_gradients = (float(line.split()[2].rstrip("%")) for line in lines)
    assert with_gradients < without


def test_airfoil_drag_from_sixty_adjoint_runs(command, data_dir):
    header, *rows = (data_dir / "naca0012.csv").read_text().splitlines()
    Path("naca0012.csv").write_text("\n".join([header, *rows[:60]]))
    Path("others.csv").write_text(others := "\n".join([header, *rows[60:1060]]))
    command("fit naca0012.csv --outputs Lift,Drag --method gimq -o wing.locum")
    drag = columns_of(command("predict wing.locum others.csv").out)["Drag"]
    assert relative_error(drag, columns_of(others)["Drag"]) <= 0.25


def test_numbered_gradient_columns_give_the_same_model(command, data_dir):
    for name, short in (("naca0012.csv", "relaid"), ("naca0012_as_published.txt", "published")):
        Path(short).write_text("\n".join((data_dir / name).read_text().splitlines()[:11]))
    options = "--outputs Lift,Drag --method gimq"
    assert "--gradients" in command("fit published -o b", options, status=1).err
    command("fit relaid -o a", options)
    command("fit published -o b --gradients d{output}{index:02}", options)
    q = (uniform(5, 18) - 0.5) / 100
    assert_allclose(locum.load("a")(q), locum.load("b")(q), rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "outputs", "layout", "x", "y"),
    [
        ("naca0012.csv", "Drag", (",", 1), slice(18), [19]),
        ("naca0012_as_published.txt", "Lift,Drag", (",", 1), slice(1, 19), [19, 20]),
        ("onera_m6.csv", "Lift,Drag", (",", 1), slice(50), [50, 51]),
        ("b777_engine.csv", "thrust,sfc", (",", 1), slice(3), [3, 4]),
        ("indentation_coarse.csv", "C,dP/dh (N/m),Wp/Wt", (",", 1), slice(1, 4), [4, 5, 6]),
        ("indentation_fine.csv", "C (GPa),dP/dh,Wp/Wt", (",", 1), slice(1, 4), [4, 5, 6]),
        ("patch_antenna.csv", "re_*,im_*", (",", 1), slice(6), slice(6, None)),
        ("south_africa_gravity.csv", "elevation_m,gravity_mGal", (",", 1), slice(2), [2, 3]),
        ("yacht.data", "Residuary*", ("\t", 1), slice(6), [6]),
        ("yacht_no_header.csv", "7", (";", 0), slice(6), [6]),
        ("concrete.csv", "concrete compressive strength", (";", 1), slice(8), [8]),
        ("airfoil_noise.dat", "TARGET", ("\t", 1), slice(5), [5]),
    ],
)
def test_public_tables_reach_the_model_unchanged(command, data_dir, name, outputs, layout, x, y):
    pattern = "--gradients d{output}{index:02}" * ("published" in name)
    command("fit", data_dir / name, ["--outputs", outputs], pattern, "--method polynomial -o m")
    report = locum.load("m").report
    truth = np.loadtxt(data_dir / name, delimiter=layout[0], skiprows=layout[1])
    values = np.hstack([report.y.real, report.y.imag]) if "patch" in name else report.y
    assert_array_equal(report.x, truth[:, x])
    assert_array_equal(values.reshape(len(truth), -1), truth[:, y])


def test_public_indentation_levels(command, data_dir):
    fine, coarse = (data_dir / f"indentation_{level}.csv" for level in ("fine", "coarse"))
    command("fit", fine, "--coarse", coarse, "--outputs C,dP/dh,Wp/Wt -o both")
    command("fit", fine, "--outputs C,dP/dh,Wp/Wt --method kriging -o alone")
    both, alone = (locum.load(name).report.relative_error for name in ("both", "alone"))
    assert both.sum() < alone.sum()


@pytest.mark.parametrize("pattern", ["190*", "Agilent*", "hfss*", "ring*"])
def test_public_touchstone_files_come_back_unchanged(command, data_dir, pattern):
    skrf = pytest.importorskip("skrf")
    (path,) = (data_dir / "touchstone").glob(pattern)
    Path("runs.csv").write_text(f"gap,file\n1,{path}\n2,{path}\n")
    command("fit runs.csv -o m")
    command("predict m runs.csv --touchstone out")
    ours, theirs = (skrf.Network(str(file)) for file in (min(Path("out").iterdir()), path))
    for part in ("f", "s", "z0"):
        assert_allclose(getattr(ours, part), getattr(theirs, part), rtol=1e-9)


def test_failure_codes_are_named_and_then_left_out(command):
    x = uniform(40, 2)
    y = np.sin(4 * x[:, 0]) + x[:, 1] ** 2 + 2
    coded = y.copy()
    coded[[0, 5, 10]], coded[[7, 8]] = 0, -1e30
    write("runs.csv", "a,b,y", x, coded)
    warned = command("fit runs.csv --outputs y -o m.locum")
    assert "y is exactly 0 in rows 0, 5, 10" in warned.err
    assert "--failed -1e+30" in warned.err
    assert "row 0 is line 2" in warned.out

    flags = "--outputs y --failed 0 --failed -1e+30 --failed 7"
    said = command(f"fit runs.csv {flags} -o m.locum").err
    assert "left out 3 failed runs (an output of 0): lines 2, 7, 12" in said
    assert "left out 2 failed runs (an output of -1e+30): lines 9, 10" in said
    assert "--failed 7: no output has that value" in said
    assert_allclose(locum.load("m.locum")(x), y, atol=0.02)
    assert "keep away from the failed" in command(f"suggest runs.csv {flags} --bounds 0:1 0:1").err

    write("fine.csv", "a,b,y", x[20:32], 2 * y[20:32])
    assert "35 coarse runs" in command(f"fit fine.csv --coarse runs.csv {flags} -o m.locum").err
    write("bad.csv", "a,b,y", x, 0 * y)
    assert "no run is left" in command(f"fit bad.csv {flags} -o m.locum", status=1).err


@pytest.mark.parametrize("column", ["batch", "shape", "width"])
def test_groups_come_from_a_column_that_is_an_input_only_if_needed(command, column):
    shape, angle = np.repeat(np.arange(6), 5), uniform(30, 1)[:, 0]
    width = np.array([1.5, 2.0, 2.25, 3.0, 3.5, 4.25])[shape]
    labels = {"batch": [f"run {n}" for n in shape], "shape": shape, "width": width}[column]
    extra = [] if column == "width" else [labels]
    rows = zip(*extra, width, angle, np.sin(width) + angle**2, strict=True)
    header = [column] * len(extra) + ["width", "angle", "y"]
    Path("runs.csv").write_text("\n".join(",".join(map(str, row)) for row in [header, *rows]))
    command(f"fit runs.csv --outputs y --groups {column} -o m.locum")
    model = locum.load("m.locum")
    assert model.input_names == ("width", "angle")
    assert "each of the 6 given groups" in model.report.validation

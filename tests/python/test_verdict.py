"""The verdict says what is true of data whose answer is known."""

import itertools
import re
import sys

import numpy as np
import pytest
from conftest import ROOT
from models import uniform
from numpy.testing import assert_allclose

import locum
from locum._charts import surface
from locum._cli import main
from locum._verdict import verdict
from locum._verdict.evidence import Evidence

pytestmark = [
    pytest.mark.filterwarnings("ignore::locum.LocumWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
X = uniform(30, 3)
NAMES = {"input_names": ["span", "chord", "twist"], "output_names": ["Drag"]}


def wave(x):
    return np.sin(4 * x[:, 0]) + x[:, 1] ** 2


def said(model):
    """Each section as one text: how good, what matters, doubts and help."""
    sections = verdict(model)
    keys = ("good", "matter", "doubt", "help")
    return {k: " ".join(s for h, own in sections.items() if k in h for s in own) for k in keys}


def test_a_resolved_response():
    model = locum.Kriging(X, wave(X), **NAMES)
    text = said(model)
    assert text["good"].startswith("Drag: very good")
    error = float(re.search(r"error of (\S+),", text["good"])[1])
    assert error == pytest.approx(model.report.loo_error, rel=0.05)
    assert re.fullmatch(r"Drag: span \d+%, chord \d+%; little effect of twist\.", text["matter"])
    assert text["doubt"] == "Nothing was found."
    assert text["help"].startswith("Nothing more")


def test_pure_noise_has_no_leading_input():
    text = said(locum.Kriging(X, np.random.default_rng(1).normal(size=30)))
    assert "of little use" in text["good"]
    assert "too rough to tell" in text["matter"]
    assert "More runs" in text["help"]


@pytest.mark.parametrize("repeats", [1, 4])
@pytest.mark.parametrize("unit", [1, 1e-30])
def test_noise_is_measured(repeats, unit):
    x = np.repeat(uniform(120 // repeats, 2), repeats, axis=0)
    noise = 0.1 * np.random.default_rng(0).normal(size=120)
    model = locum.Kriging(x, unit * (wave(x) + noise))
    assert Evidence(model).findings[0].noise / unit == pytest.approx(noise.std(), rel=0.2)
    text = said(model)
    assert ("scatter between repeats" if repeats > 1 else "looks like noise") in text["good"]
    assert "converge the runs" in text["help"]


def test_a_stiff_model_is_not_taken_for_noise():
    text = said(locum.Polynomial(X, wave(X), degree=1))
    assert "noise" not in text["good"]
    assert "--method auto" in text["help"]


def test_a_ripple_does_not_hide_a_gentle_input():
    x = uniform(200, 2)
    model = locum.Kriging(x, 0.4 * np.sin(35 * x[:, 0]) + x[:, 1])
    share = int(re.search(r"(\d+)% of the variance: x1", said(model)["matter"])[1])
    assert share == pytest.approx(100 / (1 + 12 * 0.08), abs=12)


def grid(*counts):
    return np.array(list(itertools.product(*(np.linspace(0, 1, n) for n in counts))))


@pytest.mark.parametrize(
    ("x", "groups", "cure"),
    [
        (grid(4, 4), None, "between the levels of x"),
        (grid(8, 2), None, "between the two levels"),
        (np.c_[np.repeat(X[:5, :2], 6, axis=0), grid(5, 6)[:, 1]], None, "settings of x0 and x1,"),
        (np.r_[np.c_[grid(7), [0.5] * 7], np.c_[[0.5] * 6, grid(6)]], None, "several inputs at"),
        (np.repeat(X[:6, :2], 5, axis=0) + 0.02 * X[::-1, 1:], None, "gaps between the clusters"),
        (X[:12, :2], np.arange(12) // 3, "More groups"),
    ],
)
def test_the_advice_follows_the_design(x, groups, cure):
    y = np.sin(7 * x[:, 0]) + np.cos(3 * x[:, 1]) * (1 + x[:, -1])
    assert cure in said(locum.Kriging(x, y, groups=groups))["help"]


def test_faults_in_the_data_come_first():
    y = np.where(np.arange(30) % 10 == 0, -999, wave(X))
    assert said(locum.Rbf(X, y))["help"].startswith("Leave out the failed runs")
    slopes = np.c_[4 * np.cos(4 * X[:, 0]), 2 * X[:, 1]]
    wrong = locum.fit(X[:15, :2], wave(X[:15]), -slopes[:15])
    assert said(wrong)["help"].startswith("Check the gradients")


def test_gradients_are_suggested_only_if_there_are_none():
    x = uniform(12, 8)
    y, slopes = np.sin(5 * x).sum(axis=1), 5 * np.cos(5 * x)
    assert "adjoint" in said(locum.Kriging(x, y))["help"]
    assert "adjoint" not in said(locum.Kriging(x, y, slopes))["help"]


def test_inputs_that_the_runs_cannot_judge():
    x = np.c_[X[:, :2], 1 - X[:, 0], np.ones(30)]
    doubts = said(locum.Rbf(x, wave(x)))["doubt"]
    assert "x0 and x2 change together" in doubts
    assert "never vary x3" in doubts
    metals = ["steel", "alloy"] * 7 + ["brass"]
    x = np.array([*zip(X[:, 0], metals, strict=False)], dtype=object)
    text = said(locum.Kriging(x, X[:15, 0] + np.arange(15) % 2))
    assert "x1 = brass" in text["doubt"]
    assert "More runs with x1 = brass" in text["help"]


def test_a_hundred_inputs_and_outputs_take_a_few_lines():
    x = uniform(40, 100)
    model = locum.Rbf(x, np.sin(x[:, :1] + np.arange(100)))
    lines = [line for own in verdict(model).values() for line in own]
    assert len(lines) <= 12
    assert max(map(len, lines)) < 200
    assert "40 designs cannot show the effects of all 100 inputs" in said(model)["doubt"]


def test_a_frequency_response_is_judged_whole():
    f = np.arange(10, 22)
    s = 1 / (1 + 1j * (f - 12 - 6 * X[:, :1]))
    y = np.c_[s, np.repeat(X[:, 1:2], 12, axis=1)]
    model = locum.Rbf(X, y, output_names=[f"{c}_{n}00MHz" for c in ("S11", "S21") for n in f])
    s11, s21 = verdict(model)["How good it is"]
    errors = model.report.loo_error[:12]
    pooled = np.sqrt(np.sum(errors**2) / np.var(s, axis=0).sum())
    assert float(re.search(r"([\d.]+)%", s11)[1]) == pytest.approx(100 * pooled, rel=0.05)
    assert f"most at {f[errors.argmax()] / 10:g} GHz" in s11
    assert s21.startswith("S21: very good")
    assert re.match(r"S11: x0 .* S21: x1 100%", said(model)["matter"])


def test_too_little_to_judge():
    assert "too few runs to tell" in said(locum.fit(X[:1], [2.0]))["good"]
    assert "the same in every run" in said(locum.fit(X, np.full(30, 0.1)))["good"]
    assert "only 6 designs" in said(locum.Rbf(X[:6, 0], X[:6, 0] ** 2))["doubt"]


def test_coarse_runs_that_do_not_help():
    many, few = uniform(40, 1), np.linspace(0, 1, 12)[:, None]
    useless = locum.CoKriging([(many, np.random.default_rng(0).random(40)), (few, few**2)])
    assert "Coarse runs did not help" in said(useless)["doubt"]
    useful = locum.CoKriging([(many, np.sin(20 * many)), (few, 2 * np.sin(20 * few) + few)])
    assert "Coarse runs" not in said(useful)["doubt"]


@pytest.mark.parametrize("version", [1, 2])
def test_only_version_1_files_are_doubted_for_their_age(version):
    paths = list((ROOT / "tests" / "fixtures" / f"models-v{version}").glob("*.locum"))
    assert {"version 1 file" in str(locum.load(path)) for path in paths} == {version == 1}


def test_fit_info_and_the_page_give_one_verdict(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt("runs.csv", np.c_[X, wave(X)], delimiter=",", header="a,b,c,f", comments="")

    def printed(words):
        assert main(words.split()) == 0
        return capsys.readouterr().out

    fit = "fit runs.csv --outputs f --method rbf -o m"
    brief, verbose, info = printed(fit), printed(f"{fit} --verbose"), printed("info m")
    assert "Settings" not in brief
    assert "Settings" in info
    assert verbose == info + "Saved m\n"
    assert info.startswith(brief.removesuffix("Saved m\n"))
    printed("report m -o page.html")
    opening = (tmp_path / "page.html").read_text("utf-8").split("<table>")[0]
    for line in brief.splitlines()[1:-1]:
        assert line.strip(" :").replace("`", "") in re.sub("</?code>", "", opening)
    monkeypatch.setenv("COLUMNS", "50")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    narrow = printed(fit)
    assert narrow.split() == brief.split()
    assert max(map(len, narrow.splitlines())) <= 50


def test_contours_lie_at_their_levels():
    x = X * [1, 10, 1e-3]
    model = locum.Polynomial(x, x[:, 1] + 3e6 * x[:, 2] ** 2 + 0.1 * x[:, 0], degree=2)
    chart = surface.contour(model, 0)
    assert (chart.x_label, chart.y_label) == ("x1", "x2")

    def heights(mark):
        known = ~np.isnan(mark.x)
        return model(np.c_[np.full(known.sum(), x[:, 0].mean()), mark.x[known], mark.y[known]])

    labels = chart.marks[-1]
    assert len(labels.names) >= 3
    assert_allclose(heights(labels), np.array(labels.names, dtype=float), atol=0.01)
    for line in chart.marks[2:-1]:
        assert_allclose(heights(line), heights(line)[:1].round().sum(), atol=0.01)


def test_the_leading_direction_of_a_ridge(tmp_path):
    x, ridge = X[:15] * [1, 10, 100], np.array([2, -0.1, 0])
    y, slopes = np.exp(x @ ridge), np.exp(x @ ridge)[:, None] * ridge
    model = locum.Kriging(x, y, slopes)
    direction, share = surface.leading_direction(model, 0)
    expected = ridge * np.ptp(x, axis=0)
    assert_allclose(direction, expected / np.linalg.norm(expected), atol=0.01)
    assert share > 0.99
    (runs,) = surface.along(model, 0, direction).marks
    assert np.corrcoef(runs.x, np.log(runs.y))[0, 1] > 0.999
    for own in (model, locum.Rbf(x, y)):
        locum.plot.report(own, tmp_path / "page.html")
        page = (tmp_path / "page.html").read_text("utf-8")
        assert "Contours of y" in page
        assert ("leading direction" in page) == (own is model)

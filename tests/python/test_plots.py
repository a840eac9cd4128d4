"""The plots, the HTML report and the printed summary."""

import re
import subprocess
import sys
import warnings
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import smooth, uniform
from numpy.testing import assert_allclose

import locum
from locum._charts.scale import Scale
from locum._cli import main
from locum._cli.report import history_of

X = uniform(30, 3)
Y, GRADIENTS = smooth(X)
SWEEP = 1 / (1 + 3j * (np.linspace(0, 1, 20) - X[:, :1]))
SWEEP_NAMES = [f"S11_{100 * (i + 10)}MHz" for i in range(20)]
MODELS = {
    "one input": lambda: locum.fit(X[:8, 0], np.sin(3 * X[:8, 0])),
    "many inputs": lambda: locum.Rbf(uniform(80, 50), smooth(uniform(80, 50))[0]),
    "gimq": lambda: locum.Gimq(X, Y, GRADIENTS),
    "moving": lambda: locum.MovingLeastSquares(X, Y),
    "two outputs": lambda: locum.Polynomial(X, np.c_[Y, 1e9 + Y**2]),
    "many outputs": lambda: locum.Rbf(X, SWEEP.real),
    "complex": lambda: locum.Kriging(X, SWEEP[:, 0]),
    "sweep": lambda: locum.Kriging(X, SWEEP, output_names=SWEEP_NAMES),
    "cokriging": lambda: locum.CoKriging([(X, Y), (X[:8], 2 * Y[:8] + X[:8, 0])]),
    "constant output": lambda: locum.fit(X, np.zeros(30)),
    "constant input": lambda: locum.fit(np.c_[X[:, 0], np.ones(30)], X[:, 0] ** 2),
    "on a line": lambda: locum.Rbf(X[:, [0, 0]], X[:, 0] ** 2),
    "one run": lambda: locum.fit(X[:1], SWEEP[:1]),
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture
def pyplot():
    pytest.importorskip("matplotlib").use("Agg")
    from matplotlib import pyplot

    yield pyplot
    pyplot.close("all")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", MODELS)
def test_every_kind_of_model_has_a_report_plots_and_a_summary(kind, tmp_path, pyplot):
    with warnings.catch_warnings(action="ignore", category=locum.LocumWarning):
        model = MODELS[kind]()
    locum.plot.report(model, tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert sum(name == "aria-label" for name, _ in page.attributes) >= 3
    assert not [value for _, value in page.attributes if re.search(r"nan|inf", value or "")]
    assert not {name for name, _ in page.attributes} & {"src", "href"}
    assert model.output_names[0] in str(model) or "worst" in str(model)
    assert len(str(model).splitlines()) < 60
    for plot, ax in zip(("parity", "residuals", "importance"), pyplot.subplots(3)[1], strict=True):
        assert getattr(locum.plot, plot)(model, -1, ax=ax).has_data()
    assert locum.plot.slices(model, 0, inputs=[0]).axes[0].has_data()


def test_plots_show_the_models_numbers(pyplot):
    model = locum.Kriging(X, Y, input_names=["a", "b", "c"])
    report = model.report
    points = locum.plot.parity(model).collections[0].get_offsets()
    kept = np.setdiff1d(np.arange(30), report.suspect_rows)
    assert_allclose(points, np.c_[Y, Y - report.residuals][kept])
    bars = locum.plot.importance(model)
    widths = {
        t.get_text(): b.get_width()
        for t, b in zip(bars.get_yticklabels(), bars.patches, strict=True)
    }
    assert widths == pytest.approx(dict(zip("abc", 100 * report.importance, strict=True)))

    (ax,) = locum.plot.slices(model, inputs=["b"], at=[0.4, 0.5, 0.6]).axes
    b, values = ax.lines[0].get_data()
    q = np.c_[np.full_like(b, 0.4), b, np.full_like(b, 0.6)]
    assert_allclose(values, model(q))
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((model(q) + 2 * model.std(q)).max())

    line = locum.plot.convergence([(2, np.nan), (5, 0.5), (9, 0.01)]).lines[0]
    assert_allclose(line.get_xydata(), [[5, 50], [9, 1]])


def test_the_page_places_points_to_scale_and_names_the_suspect(tmp_path, pyplot):
    x = uniform(200, 2)
    y = x[:, 0] + 0.02 * np.sin(99 * x[:, 1]) + (np.arange(200) == 17)
    model = locum.Polynomial(x, y, degree=1)
    assert model.report.suspect_rows == (17,)
    assert [text.get_text() for text in locum.plot.residuals(model).texts] == ["row 17"]
    locum.plot.report(model, tmp_path / "page.html")
    assert {"Suspect rows", "17"} <= set(Page(tmp_path / "page.html").texts)
    parity = (tmp_path / "page.html").read_text("utf-8").split("</svg>")[0]
    circles = re.findall(r'cx="(.*?)" cy="(.*?)".*?row (\d+)', parity)
    across, down, rows = np.array(circles, dtype=float).T
    runs, misses = model.report.y[rows.astype(int)], model.report.residuals[rows.astype(int)]
    assert np.corrcoef(across, runs)[0, 1] > 0.9999
    assert np.corrcoef(down, runs - misses)[0, 1] < -0.9999


def test_names_stay_text(tmp_path, pyplot):
    names = ["<script>a</script>", '"><img src=x>', r"$\oops$ & b"]
    model = locum.Rbf(X, Y, input_names=names, output_names=["</svg><b>"])
    locum.plot.report(model, tmp_path / "page.html", title="<i>")
    page = Page(tmp_path / "page.html")
    assert not {"script", "img", "b", "i"} & set(page.tags)
    assert {*names, "</svg><b>", "<i>"} <= set(page.texts)
    assert "<script>" not in model._repr_html_()
    locum.plot.slices(model).canvas.draw()


@given(st.floats(-1e100, 1e100), st.floats(0, 1e100))
def test_ticks_are_in_range_and_their_labels_tell_them_apart(low, width):
    scale = Scale(np.array([low, low + width]))
    assert 2 <= len(set(scale.labels)) == len(scale.ticks) <= 7
    assert np.all(np.abs(scale.fractions(np.array(scale.labels, dtype=float)) - 0.5) < 0.52)


def test_bad_arguments(pyplot):
    model = MODELS["two outputs"]()
    with pytest.raises(ValueError, match="output must be the name or number"):
        locum.plot.parity(model)
    with pytest.raises(ValueError, match="inputs must hold"):
        locum.plot.slices(model, 0, inputs=["span"])
    with pytest.raises(ValueError, match="at must be one point"):
        locum.plot.slices(model, 0, at=X)
    with pytest.raises(ValueError, match="history must be"):
        locum.plot.convergence([1, 2, 3])


def test_a_journal_gives_the_convergence(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with locum.Sampler([(0, 1)] * 3, journal="study.jsonl") as sampler:
        sampler.tell([0.5, 0.5, 0.5], None)
        sampler.tell(X, Y)
        sampler.model.save("m")
    history = history_of("study.jsonl", locum.load("m"))
    assert history[-1] == (31, pytest.approx(locum.Kriging(X, Y).report.relative_error))
    assert history[-1][1] < history[0][1] / 5
    assert main(["report", "m", "--journal", "study.jsonl", "-o", "page.html"]) == 0
    assert "Convergence" in Page(tmp_path / "page.html").texts
    with pytest.raises(ValueError, match="a study of 3 inputs"):
        history_of("study.jsonl", MODELS["one input"]())


def test_without_the_extras(tmp_path):
    script = """
import sys
sys.modules["matplotlib"] = sys.modules["sklearn"] = None
import locum
model = locum.Rbf([0, 1, 2, 3], [0, 1, 4, 9])
locum.plot.report(model, sys.argv[1])
for call in (lambda: locum.plot.parity(model), lambda: locum.sklearn):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    out = subprocess.check_output([sys.executable, "-c", script, tmp_path / "p.html"], text=True)
    assert "locum[plot]" in out
    assert "locum[sklearn]" in out
    assert "svg" in Page(tmp_path / "p.html").tags

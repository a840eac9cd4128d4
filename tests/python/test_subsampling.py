"""Residual subsampling: Aboiyar and Swem's examples, and boxes."""

import numpy as np
import pytest
from models import uniform

import locum


def bell(x):
    return np.exp(-40 * x**2)


def bump(x):
    return 1e4 * np.maximum(x - 0.25, 0) ** 3 * np.maximum(0.75 - x, 0) ** 3


class Counted:
    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, point):
        self.points.append(tuple(point))
        return self.function(point)


@pytest.mark.parametrize(
    ("function", "low", "counts", "error", "even_count", "even_error"),
    [
        (bell, -1, [13, 25, 47, 75, 101, 111, 113], 1.4497e-5, 111, 1.1656e-4),
        (bump, 0, [13, 25, 47, 85, 139, 141], 1.4958e-5, 141, 4.9640e-5),
    ],
)
def test_the_papers_examples(function, low, counts, error, even_count, even_error):
    simulate = Counted(lambda p: function(p[0]))
    found = locum.residual_subsampling(simulate, [(low, 1)], refine=1.5e-5, coarsen=1e-6)
    assert [len(step.points) for step in found.history] == counts
    assert len(set(simulate.points)) == len(simulate.points) == len(found.x)
    q, even = np.linspace(low, 1, 2001), np.linspace(low, 1, even_count)
    assert np.abs(found.model(q) - function(q)).max() == pytest.approx(error, rel=1e-4)
    on_grid = locum.Rbf(even, function(even))
    assert np.abs(on_grid(q) - function(q)).max() == pytest.approx(even_error, rel=1e-4)


def test_close_thresholds_do_not_cycle():
    simulate = Counted(lambda p: bell(p[0]))
    found = locum.residual_subsampling(simulate, [(-1, 1)], refine=1.5e-6, coarsen=1e-6)
    assert found.history[-1].error <= 1.5e-6
    assert len(set(simulate.points)) == len(simulate.points)


@pytest.mark.parametrize(("d", "refine", "start"), [(2, 2e-3, 7), (3, 2e-2, 5)])
def test_boxes_beat_an_even_grid_on_a_peak(d, refine, start):
    def peak(x):
        return np.exp(-30 * ((x - 0.4) ** 2).sum(axis=-1))

    simulate = Counted(peak)
    found = locum.residual_subsampling(
        simulate, [(0, 1)] * d, refine=refine, coarsen=refine / 100, start=start
    )
    q = uniform(4000, d)
    # Only check points are held to `refine`; the error between them is of the same size.
    worst = np.abs(found.model(q) - peak(q)).max()
    assert worst < 2 * refine
    nodes = found.history[-1].points
    ticks = np.linspace(0, 1, int(np.ceil(len(nodes) ** (1 / d))))
    even = np.stack(np.meshgrid(*[ticks] * d), axis=-1).reshape(-1, d)
    assert worst < np.abs(locum.Rbf(even, peak(even))(q) - peak(q)).max()
    assert len(set(simulate.points)) == len(simulate.points)


def test_a_jump_or_a_spent_budget_warns():
    with pytest.warns(locum.LocumWarning, match="jump"):
        locum.residual_subsampling(lambda p: float(p[0] > 0.3), [(0, 1)], refine=1e-2, coarsen=0)
    with pytest.warns(locum.LocumWarning, match="budget of 40"):
        found = locum.residual_subsampling(bell, [(-1, 1)], refine=1e-6, coarsen=0, budget=40)
    assert len(found.x) == 40


def test_failed_points_are_left_out():
    def simulate(p):
        return np.nan if p[0] > 0.8 else np.exp(3j * p[0])

    with pytest.warns(locum.LocumWarning, match="runs failed"):
        found = locum.residual_subsampling(simulate, [(0, 1)], refine=1e-4, coarsen=1e-6)
    q = np.linspace(0, 0.75, 200)
    assert np.abs(found.model(q) - np.exp(3j * q)).max() < 3e-4


def test_a_journal_spares_every_run(tmp_path):
    options = {"refine": 1e-2, "coarsen": 1e-4, "journal": tmp_path / "study.jsonl"}
    first = locum.residual_subsampling(bell, [(-1, 1)], **options)
    simulate = Counted(bell)
    second = locum.residual_subsampling(simulate, [(-1, 1)], **options)
    assert not simulate.points
    assert np.array_equal(first.history[-1].points, second.history[-1].points)


@pytest.mark.parametrize(
    ("d", "options", "message"),
    [
        (4, {}, "1 to 3 inputs"),
        (1, {"refine": 0}, "refine must be positive"),
        (1, {"coarsen": 1}, "less than refine"),
        (1, {"start": 1}, "start must be at least 2"),
        (1, {"budget": 5}, "cover the 13 starting points"),
    ],
)
def test_bad_input(d, options, message):
    with pytest.raises(ValueError, match=message):
        locum.residual_subsampling(np.sum, [(0, 1)] * d, **{"refine": 0.1, "coarsen": 0} | options)

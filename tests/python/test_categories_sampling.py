"""Studies with categorical inputs."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import locum

METALS = ["steel", "alloy", "brass"]
BOUNDS = [(0, 1), METALS]
FIXTURE = Path(__file__).parents[1] / "fixtures" / "journal_v2.jsonl"


def simulate(point):
    assert point[1] in (0, 1, 2)
    return [3, 1, 2][int(point[1])] * np.sin(3 * point[0])


def test_every_level_comes_first():
    points = locum.Sampler([(0, 1), list("abcdefg"), (0, 1), ["on", "off"]]).ask(28)
    assert sorted(points[:7, 1]) == list(range(7))
    assert np.bincount(points[:, 1].astype(int)).min() >= 2
    assert set(points[:, 3]) == {0, 1}


def test_a_level_that_the_runs_lack_is_next():
    sampler = locum.Sampler(BOUNDS)
    for t in np.linspace(0, 1, 10):
        sampler.tell([[t, "steel"], [t, "brass"]], [simulate([t, 0]), simulate([t, 2])])
    assert np.isnan(sampler.error)
    assert sampler.ask()[0, 1] == 1


@pytest.mark.parametrize("gradients", [False, True])
def test_explore_meets_its_tolerance_at_every_level(gradients):
    def run(p):
        slope = 3 * [3, 1, 2][int(p[1])] * np.cos(3 * p[0])
        return (simulate(p), [slope, np.nan]) if gradients else simulate(p)

    found = locum.explore(run, BOUNDS, budget=60, tolerance=0.02, gradients=gradients)
    assert found.stopped == "tolerance"
    assert len(np.unique(found.x, axis=0)) == len(found.x)
    assert list(found.model.levels["x1"]) == METALS
    expected = [simulate([0.37, level]) for level in range(3)]
    assert_allclose(found.model([[0.37, metal] for metal in METALS]), expected, atol=0.05)


def test_a_level_that_always_fails_is_avoided():
    with pytest.warns(locum.LocumWarning, match="runs failed"):
        found = locum.explore(
            lambda p: np.nan if p[1] == 1 else simulate(p), BOUNDS, budget=45, tolerance=0.02
        )
    assert found.model.levels == {"x1": {"steel": 0, "brass": 2}}
    assert len(found.failed) < len(found.x) / 2


def test_refusals():
    for bounds, options, message in [
        ([(0, 1), ["a", "a"]], {}, "different names"),
        ([(0, 1), ["1", "a"]], {}, "would be taken for level number 1"),
        ([METALS], {}, "at least one input a range"),
        (BOUNDS, {"strategy": "quadric_difference"}, "no categorical inputs"),
    ]:
        with pytest.raises(ValueError, match=message):
            locum.Sampler(bounds, **options)
    for point in [0.5, "gold"], np.array([0.5, 0.5]), np.array([0.5, 3]):
        with pytest.raises(ValueError, match="level"):
            locum.Sampler(BOUNDS).tell(point, 1.0)


def test_the_version_2_journal_opens(tmp_path):
    path = shutil.copy(FIXTURE, tmp_path)
    with locum.Sampler(BOUNDS, journal=path) as sampler:
        assert_array_equal(sampler.x, [[0.75, 0], [0.5, 1]])
        assert_array_equal(sampler.pending, [[0.25, 2]])
    for other in sorted(METALS), (0, 2):
        with pytest.raises(ValueError, match="other categories or levels"):
            locum.Sampler([(0, 1), other], journal=path)


def test_only_categories_need_version_2(tmp_path):
    for name, bounds in {"new": BOUNDS, "old": [(0, 1)]}.items():
        locum.Sampler(bounds, journal=tmp_path / name).close()
    assert FIXTURE.read_text().startswith((tmp_path / "new").read_text())
    assert '"version":1,' in (tmp_path / "old").read_text()

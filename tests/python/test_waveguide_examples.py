"""The thesis's two studies run, and draw their plots."""

import importlib

import numpy as np
import pytest

import locum

pytest.importorskip("matplotlib")
PNG = b"\x89PNG"


def test_full_post(tmp_path):
    example = importlib.import_module("full_post")
    point = np.array([[0.2, 0.06]])
    value, gradient = example.simulate(point)
    assert value == pytest.approx(0.132414, abs=1e-6)
    assert gradient[0] == pytest.approx(example.simulate(point + 1e-20j * np.eye(2))[0].imag * 1e20)
    errors = example.main([str(tmp_path / "plot.png")])
    assert errors["GIMQ"][-1] < min(errors["HMQ"][-1], errors["GIMQ"][0] / 10)
    assert (tmp_path / "plot.png").read_bytes().startswith(PNG)


# Solves are dear, and a model of two of them is rightly doubted.
@pytest.mark.filterwarnings("ignore::locum.LocumWarning")
def test_partial_post(tmp_path):
    pytest.importorskip("ngsolve")
    example = importlib.import_module("partial_post")
    plot, journal = tmp_path / "plot.png", tmp_path / "post.jsonl"
    options = ["--budget", "2", "--checks", "1"]
    worst = example.main([str(plot), "--journal", str(journal), *options])
    with locum.Sampler(example.BOUNDS, journal=journal) as sampler:
        assert all(map(example.feasible, sampler.x))
        assert np.isfinite(sampler.gradients).sum() == 2 * 3
    assert worst < 1
    assert plot.read_bytes().startswith(PNG)

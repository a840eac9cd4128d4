import _thread
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scattering
from scipy.sparse.linalg import LinearOperator
from scipy.spatial.distance import cdist

from locum.green import HelmholtzOperator


def cube(n):
    return np.random.default_rng(0).random((n, 3))


def sphere(n, crowding=0):
    points = np.random.default_rng(0).normal(size=(n, 3)) + np.array([0, 0, crowding])
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def rod(n):
    along, around, _ = cube(n).T
    return np.c_[along, 0.004 * np.cos(2 * np.pi * around), 0.004 * np.sin(2 * np.pi * around)]


def noise(*shape):
    return np.random.default_rng(1).normal(size=(*shape, 2)) @ np.array([1, 1j])


def direct(targets, points, k):
    r = cdist(targets, points)
    return np.exp(-1j * k * r) / (4 * np.pi * np.where(r > 0, r, np.inf))


def product_error(points, k, tolerance, targets=None, interpolated=True):
    """The worst of a random vector, a constant, a wave and one column, on every 17th row."""
    operator = HelmholtzOperator(points, k, tolerance=tolerance, targets=targets)
    assert operator.error <= tolerance / 3
    n = len(points)
    wave = np.exp(1j * k * (points[:, 0] - points[0, 0]))
    x = np.c_[noise(n), np.ones(n), wave, np.arange(n) == n // 3]
    expected = direct((points if targets is None else targets)[::17], points, k) @ x
    errors = np.linalg.norm((operator @ x)[::17] - expected, axis=0)
    errors /= np.linalg.norm(expected, axis=0)
    if interpolated:
        # Above rounding: no product may owe its accuracy to the direct sum that backs it up.
        assert errors.min() > 1e-11
    return errors.max()


SURFACES = {
    "sphere": (sphere(5000), 4 * np.pi),
    "plate": (cube(4000) * [1, 1, 0], 25),
    "rod": (rod(3000), 50),
    "uneven": (sphere(4000, crowding=3), 10),
}


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4])
@pytest.mark.parametrize("name", SURFACES)
def test_product_is_within_tolerance(name, tolerance):
    assert product_error(*SURFACES[name], tolerance) <= tolerance


AWKWARD = {
    "static": (sphere(3000), 0),
    "nearly static": (sphere(3000), 1e-12),
    "volume": (cube(5000), 8),
    "on the faces of boxes": (np.indices((17, 17, 17)).reshape(3, -1).T / 16, 3),
    "line": (cube(2000) * [1, 0, 0], 20),
    "tiny units": (1e-30 * sphere(3000), 5e30),
    "huge units": (1e30 * sphere(3000), 5e-30),
    "far from the origin": (sphere(3000) + np.array([1e11, -3e9, 0]), 5),
    "repeated points": (np.repeat(sphere(100), 30, axis=0), 5),
    "a pile of points": (np.r_[sphere(1500), np.full((500, 3), 0.1)], 5),
    "boxes too wide to interpolate": (np.r_[sphere(1500), sphere(1500) + 40], 4),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_points(name):
    assert product_error(*AWKWARD[name], 1e-3) <= 1e-3


def test_points_graded_over_fourteen_decades():
    points = sphere(3000) * np.geomspace(1e-14, 1, 3000)[:, None]
    found = HelmholtzOperator(points, 0, tolerance=1e-3) @ np.ones(3000)
    # Row by row, since the closest pairs would swamp any norm.
    np.testing.assert_allclose(found[::7], direct(points[::7], points, 0).sum(axis=1), rtol=1e-3)


def test_tightest_tolerance():
    assert product_error(cube(3000) * [1, 1, 0], 5, 1e-6) <= 1e-6


@pytest.mark.parametrize("k", [0, 5])
@pytest.mark.parametrize(
    "targets",
    [3 * cube(2500) - 1, sphere(900) + 30, 1e4 * sphere(40), sphere(3000)[:1000], [[0, 0, 2.0]]],
    ids=["around", "apart", "far field", "among the sources", "one"],
)
def test_separate_targets(targets, k):
    many = len(targets) > 100
    assert product_error(sphere(3000), k, 1e-3, np.array(targets), interpolated=many) <= 1e-3


def test_product_that_cancels_keeps_its_relative_error():
    points, targets = sphere(2000), sphere(500) + 300
    # No charge and no dipole moment, so the field is a tiny part of its usual size.
    moments = np.c_[np.ones(2000), points]
    x = noise(2000) - moments @ np.linalg.lstsq(moments, noise(2000), rcond=None)[0]
    expected = direct(targets, points, 0) @ x
    forward = HelmholtzOperator(points, 0, targets=targets) @ x
    backward = HelmholtzOperator(targets, 0, targets=points).rmatvec(x)
    for found in (forward, backward):
        assert np.linalg.norm(found - expected) <= 1e-2 * np.linalg.norm(expected)


@pytest.mark.parametrize("points", [cube(1), cube(2), cube(9), np.ones((400, 3))])
def test_few_distinct_points_are_summed_directly(points):
    found = HelmholtzOperator(points, 7) @ np.eye(len(points), 9)
    np.testing.assert_allclose(found, direct(points, points, 7) @ np.eye(len(points), 9), rtol=1e-9)


@pytest.mark.parametrize("targets", [None, 3 * cube(2000)])
def test_it_is_a_linear_operator_with_an_exact_adjoint(targets):
    operator = HelmholtzOperator(sphere(3000), 5, targets=targets)
    assert isinstance(operator, LinearOperator)
    x, y = noise(3000, 2), noise(operator.shape[0])
    np.testing.assert_array_equal(operator.matmat(x)[:, 1], operator.matvec(x[:, 1]))
    np.testing.assert_allclose(operator @ (x @ [2, 1j]), (operator @ x) @ [2, 1j], atol=1e-10)
    forward = np.vdot(y, operator @ x[:, 0])
    assert np.vdot(operator.rmatvec(y), x[:, 0]) == pytest.approx(forward, rel=1e-11)
    np.testing.assert_array_equal((operator.H @ y[:, None])[:, 0], operator.rmatvec(y))
    np.testing.assert_array_equal(operator.T @ y, operator.rmatvec(y.conj()).conj())


def test_same_bits_whatever_the_threads():
    points, x = sphere(4000), noise(4000)
    expected = HelmholtzOperator(points, 6, threads=1) @ x
    operator = HelmholtzOperator(points, 6, threads=3)
    with ThreadPoolExecutor(3) as pool:
        for found in pool.map(operator.matvec, [x] * 3):
            np.testing.assert_array_equal(found, expected)


def test_report_and_progress():
    points, x, seen = sphere(8000), noise(8000), []
    operator = HelmholtzOperator(points, 10, progress=seen.append)
    expected = direct(points[:200], points, 10) @ x
    error = np.linalg.norm((operator @ x)[:200] - expected) / np.linalg.norm(expected)
    assert error / 3 < operator.error < 10 * error
    assert points.nbytes < operator.memory < 16 * 8000**2 / 50
    assert "sampled error" in repr(operator)
    assert seen == sorted(seen) and seen[-1] == 1


def test_ctrl_c_stops_the_set_up():
    points, seen = sphere(200_000), []
    timer = threading.Timer(0.2, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        HelmholtzOperator(points, 50, progress=seen.append)
    timer.join()
    assert max(seen, default=0) < 0.7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": np.ones((4, 2))}, r"points must have shape \(n, 3\)"),
        ({"points": [[0, 0, 0], [0, np.nan, 0]]}, "points.*row 1"),
        ({"points": 1e300 * cube(5)}, "units"),
        ({"targets": np.ones((0, 3))}, "targets must have shape"),
        ({"targets": [[np.inf, 0, 0]]}, "targets.*row 0"),
        ({"targets": [[1e12, 0, 0]]}, "electrical size"),
        ({"wavenumber": -1}, "wavenumber"),
        ({"wavenumber": 1 - 1j}, "wavenumber must be real"),
        ({"wavenumber": 1e5}, "electrical size"),
        ({"points": sphere(400_000), "wavenumber": 600}, "as much as the direct sum"),
        ({"tolerance": 1e-9}, "tolerance.*beyond reach"),
        ({"tolerance": np.nan}, "tolerance"),
        ({"threads": 0}, "threads"),
    ],
)
def test_refusals_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        HelmholtzOperator(**{"points": cube(50), "wavenumber": 1, **arguments})


def test_vector_must_be_finite():
    with pytest.raises(ValueError, match=r"x.*row 1"):
        HelmholtzOperator(cube(3), 1) @ np.array([0, np.nan, 0])


def test_example_agrees_with_the_series(tmp_path):
    error = scattering.main([str(tmp_path / "sphere.png"), "--quick"])
    assert error < 0.02
    assert (tmp_path / "sphere.png").stat().st_size > 10_000


def test_example_takes_a_mesh_file(tmp_path):
    import trimesh

    trimesh.creation.box().export(tmp_path / "cube.stl")
    imbalance = scattering.main(
        [str(tmp_path / "cube.png"), "--quick", "--mesh", str(tmp_path / "cube.stl")]
    )
    assert imbalance < 0.03


def test_example_on_a_public_mesh(tmp_path, data_dir):
    arguments = [str(tmp_path / "spot.png"), "--quick", "--mesh", str(data_dir / "spot.obj")]
    assert scattering.main(arguments) < 0.03

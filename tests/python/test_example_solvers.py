"""The examples' finite-element solvers, against closed forms, conservation laws and slow routes."""

import importlib
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.linalg import spsolve

MEETS_MASK = (12.3, 8.85, 15.5, 17.15)


def load(name, library):
    pytest.importorskip(library)
    return importlib.import_module(f"solvers.{name}")


@pytest.fixture
def post():
    return load("partial_post", "ngsolve")


@pytest.fixture
def plate():
    return load("wing_plate", "skfem")


@pytest.fixture
def bandpass():
    return load("waveguide_filter", "skfem")


def test_post_matches_an_independent_solve_silently(post, capfd):
    value, gradient = pickle.loads(pickle.dumps(post.simulate))((0.5, 0.12, 0.5))
    assert value == pytest.approx(0.766, abs=0.005)
    assert gradient[2] == pytest.approx(0, abs=0.02)  # a centred post, by symmetry
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("point", [(0.05, 0.05, 0.16), (0.95, 0.22, 0.7299), (0.05, 0.22, 0.2701)])
def test_post_conserves_energy_at_corners(post, point):
    assert post.feasible(point)
    s11, s21, _ = post.scattering(point)
    assert abs(s11) ** 2 + abs(s21) ** 2 == pytest.approx(1, abs=1e-3)


def test_post_gradient_matches_finite_differences(post):
    # Each solve has its own mesh, so the steps must be long enough to rise above that noise.
    point, steps = np.array([0.45, 0.14, 0.33]), np.diag([0.02, 0.015, 0.02])
    differences = [
        (post.simulate(point + step)[0] - post.simulate(point - step)[0]) / (2 * step.sum())
        for step in steps
    ]
    # What noise is left does not shrink with a component's size: compare whole vectors.
    error = post.simulate(point)[1] - differences
    assert np.linalg.norm(error) < 0.03 * np.linalg.norm(differences)


def test_post_shape_derivative_is_exact_on_a_moving_mesh(post):
    sizes, step = (0.45, 0.32, 0.75), 1e-5
    mesh = post._mesh(*sizes, refine=0.5)
    velocities = post._velocities(mesh, *sizes)
    _, slopes = post._reflection(mesh, post.METAL, velocities)
    for velocity, slope in zip(velocities, slopes, strict=True):
        moved = []
        for factor in (step, -1):  # forwards, then as far backwards
            velocity.vec.data *= factor
            mesh.SetDeformation(velocity)
            moved.append(post._reflection(mesh, post.METAL, velocities)[0])
            mesh.UnsetDeformation()
        assert (moved[0] - moved[1]) / (2 * step) == pytest.approx(slope, rel=2e-3)


def test_post_constraints(post):
    assert post.feasible((0.5, 0.2, 0.26))
    for point in [(0.5, 0.2, 0.24), (0.5, 0.2, 0.76), (0.96, 0.1, 0.5), (np.nan, 0.1, 0.5)]:
        assert not post.feasible(point)
    with pytest.raises(ValueError, match="does not fit"):
        post.simulate((0.5, 0.22, 0.16))


@pytest.mark.parametrize(("root", "tip"), [(0.2, 0.2), (0.4, 0.15)])
def test_plate_strip_is_a_cantilever(plate, root, tip):
    strip = plate.Wing(span=20, root_chord=2, tip_chord=2, sweep=0, poisson=0)
    y = (np.arange(18) + 0.5) * 20 / 18
    moment = plate.PRESSURE * (20 - y) ** 2 / 2
    exact = 6 * moment / (root + (tip - root) * y / 20) ** 2
    found = plate.stresses([root, root, tip, tip], strip).reshape(18, 9)
    assert np.abs(found - exact[:, None]).max() < 2e-3 * exact.max()


def test_wing_stress_follows_thin_plate_scaling(plate):
    # Shear deformation, which the scaling ignores, matters only in the corners of the root.
    corners = np.array([0.2, 0.15, 0.17, 0.19])
    thin, thick = plate.stresses(corners), plate.stresses(2 * corners)
    assert thin.shape == (162,)
    assert np.median(thin / thick) == pytest.approx(4, rel=0.01)


def test_wing_refuses_bad_thicknesses(plate):
    for corners in ([0.2] * 3, [0.2, 0.2, 0.2, 0], [0.2, 0.2, 0.2, np.nan]):
        with pytest.raises(ValueError, match="four positive"):
            plate.stresses(corners)


def wavenumbers(bandpass, frequencies):
    k = 2 * np.pi * frequencies / 299.792458
    return k, np.sqrt(k**2 - (np.pi / bandpass.WIDTH) ** 2)


@pytest.mark.parametrize("mesh", ["fine", "coarse"])
def test_fast_sweep_matches_direct_solves_and_conserves_energy(bandpass, mesh):
    frequencies = bandpass.FREQUENCIES[np.linspace(0, 199, 6).astype(int)]
    for point in np.transpose(bandpass.BOUNDS):
        system = bandpass.assemble(bandpass.triangulate(point, mesh))
        direct = []
        for k, beta in zip(*wavenumbers(bandpass, frequencies), strict=True):
            matrix = system.stiffness - k**2 * system.mass + 1j * beta * system.absorber
            direct.append(system.ports[:, 1] @ spsolve(matrix, 2j * beta * system.ports[:, 0]))
        # The basis assumes pure TE10 at the ports, which two coarse cells only approximate.
        tolerance = 1e-5 if mesh == "fine" else 1e-4
        assert_allclose(bandpass.sweep(point, mesh, frequencies), direct, atol=tolerance)
        power = np.abs(bandpass.scattering(system, bandpass.FREQUENCIES)) ** 2
        assert_allclose(power.sum(axis=1), 1, atol=1e-4 if mesh == "fine" else 1e-2)


def test_empty_guide_only_delays(bandpass):
    from skfem import MeshTri

    guide = MeshTri.init_tensor(np.linspace(0, bandpass.WIDTH / 2, 9), np.linspace(0, 80, 61))
    s11, s21 = bandpass.scattering(bandpass.assemble(guide), bandpass.FREQUENCIES).T
    _, beta = wavenumbers(bandpass, bandpass.FREQUENCIES)
    assert_allclose(s21, np.exp(-80j * beta), atol=1e-3)
    assert_allclose(s11, 0, atol=1e-3)


def test_filter_is_smooth_in_its_parameters(bandpass):
    point, direction = np.mean(bandpass.BOUNDS, axis=1), np.array([1, -0.7, 0.4, 0.9])
    long, short = (
        (bandpass.sweep(point + h * direction) - bandpass.sweep(point - h * direction)) / (2 * h)
        for h in (1e-3, 1e-5)
    )
    assert np.abs(long - short).max() < 1e-3 * np.abs(long).max()


def test_coarse_mesh_shifts_the_pass_band_up(bandpass):
    fine, coarse = (
        np.average(bandpass.FREQUENCIES, weights=np.abs(bandpass.sweep(MEETS_MASK, mesh)) ** 2)
        for mesh in ("fine", "coarse")
    )
    assert 0.05 < coarse - fine < 0.25


def test_mask_is_met_inside_the_box_but_not_at_its_centre(bandpass):
    def meets(point):
        for first, last, lower, upper in bandpass.MASK:
            s21 = np.abs(bandpass.sweep(point, frequencies=np.linspace(first, last, 50)))
            if s21.min() < (lower or 0) or s21.max() > (upper or np.inf):
                return False
        return True

    assert all(low < x < high for x, (low, high) in zip(MEETS_MASK, bandpass.BOUNDS, strict=True))
    assert meets(MEETS_MASK)
    assert not meets(np.mean(bandpass.BOUNDS, axis=1))


def test_filter_refuses_bad_input(bandpass):
    with pytest.raises(ValueError, match="mesh must be"):
        bandpass.sweep(MEETS_MASK, "medium")
    with pytest.raises(ValueError, match="openings"):
        bandpass.sweep((30, 9, 15, 17))
    with pytest.raises(ValueError, match="single-mode"):
        bandpass.sweep(MEETS_MASK, "coarse", [6.0])

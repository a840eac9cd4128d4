"""A plane wave scattered by a sound-soft body, solved by GMRES on the fast Helmholtz operator.

    python scattering.py sphere.png                  # compared with the exact series
    python scattering.py body.png --mesh body.obj    # any OBJ or STL surface

The scattered field is that of one point charge a triangle. The charges are chosen so that it
cancels the incident wave e^(−jkz) at each triangle's centre.
"""

import argparse
from collections.abc import Sequence

import numpy as np
import trimesh
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.sparse import diags_array
from scipy.sparse.linalg import aslinearoperator, gmres
from scipy.special import eval_legendre, spherical_jn, spherical_yn

from locum.green import HelmholtzOperator

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
TOLERANCE = 1e-3
EDGES_PER_WAVELENGTH = 8


def surface(path: str | None, k: float) -> trimesh.Trimesh:
    """The unit sphere, or a mesh scaled to a width of 2, with triangles short enough for k."""
    longest = 2 * np.pi / k / EDGES_PER_WAVELENGTH
    if path is None:
        return trimesh.creation.icosphere(max(3, int(np.ceil(np.log2(1.3 / longest)))))
    mesh = trimesh.load_mesh(path)
    mesh.apply_translation(-mesh.bounds.mean(axis=0))
    mesh.apply_scale(2 / mesh.extents.max())
    mesh.update_faces(mesh.nondegenerate_faces())
    return mesh.subdivide_to_size(longest)


def solve(mesh: trimesh.Trimesh, k: float) -> Complexes:
    """The charge on each triangle."""
    centres, areas = mesh.triangles_center, mesh.area_faces
    operator = HelmholtzOperator(centres, k, tolerance=TOLERANCE, progress=True)
    # The operator's diagonal is zero. A triangle acts on itself like a disc of its area.
    own = (1 - np.exp(-1j * k * np.sqrt(areas / np.pi))) / (2j * k * areas)
    residuals: list[float] = []
    charges, failed = gmres(
        operator + aslinearoperator(diags_array(own)),
        -np.exp(-1j * k * centres[:, 2]),
        M=diags_array(1 / own),
        rtol=TOLERANCE,
        restart=200,
        maxiter=5,
        callback=residuals.append,
        callback_type="pr_norm",
    )
    if failed:
        raise SystemExit(f"GMRES did not converge in {len(residuals)} iterations")
    print(f"{operator!r}: {len(residuals)} GMRES iterations")
    return charges


def far_field(centres: Floats, charges: Complexes, k: float, directions: Floats) -> Complexes:
    """f in each direction, where the scattered field tends to f e^(−jkr) / r."""
    r = 1e4
    radiate = HelmholtzOperator(centres, k, targets=r * directions, tolerance=TOLERANCE)
    return r * np.exp(1j * k * r) * (radiate @ charges)


def exact_far_field(k: float, angles: Floats) -> Complexes:
    """The series for the unit sphere."""
    n = np.arange(int(k) + 20)[:, None]
    ratio = spherical_jn(n, k) / (spherical_jn(n, k) - 1j * spherical_yn(n, k))
    return -1j / k * ((2 * n + 1) * ratio * eval_legendre(n, np.cos(angles))).sum(axis=0)


def power_imbalance(centres: Floats, charges: Complexes, k: float) -> float:
    """By the optical theorem, the mean of |f|² over all directions is −Im f(forward) / k."""
    ball = trimesh.creation.icosphere(4)
    directions = np.r_[[[0, 0, 1]], trimesh.unitize(ball.triangles_center)]
    f = far_field(centres, charges, k, directions)
    return abs(np.average(abs(f[1:]) ** 2, weights=ball.area_faces) * k / -f[0].imag - 1)


def plot(
    path: str,
    centres: Floats,
    charges: Complexes,
    k: float,
    angles: Floats,
    f: dict[str, Complexes],
) -> None:
    z, x = np.meshgrid(np.linspace(-3, 3, 150), np.linspace(-2, 2, 100))
    plane = np.c_[x.ravel(), np.zeros(x.size), z.ravel()]
    scattered = HelmholtzOperator(centres, k, targets=plane) @ charges
    total = np.exp(-1j * k * z) + scattered.reshape(z.shape)
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    field, pattern = figure.subplots(1, 2)
    figure.colorbar(field.pcolormesh(z, x, total.real, cmap="RdBu_r", vmin=-2, vmax=2))
    field.set(xlabel="z", ylabel="x", aspect="equal", title="Total field, real part")
    for (label, values), style in zip(f.items(), ["-", "k:"], strict=False):
        pattern.semilogy(np.degrees(angles), abs(values), style, label=label)
    pattern.set(xlabel="Degrees from forward", ylabel="|f|", title="Far field")
    pattern.legend()
    figure.savefig(path, dpi=120)


def main(arguments: Sequence[str] | None = None) -> float:
    """Returns the error against the series or, for a mesh, against the optical theorem."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plot", help="the image file to write")
    parser.add_argument("--mesh", help="an OBJ or STL file; a sphere by default")
    parser.add_argument("--wavelengths", type=float, default=3.3, help="across the body")
    parser.add_argument("--quick", action="store_true", help="a body 1.2 wavelengths across")
    options = parser.parse_args(arguments)
    if not options.wavelengths > 0:
        parser.error("--wavelengths must be positive")
    k = np.pi * (1.2 if options.quick else options.wavelengths)
    mesh = surface(options.mesh, k)
    centres, charges = mesh.triangles_center, solve(mesh, k)

    angles = np.radians(np.arange(361.0))
    directions = np.c_[np.sin(angles), np.zeros_like(angles), np.cos(angles)]
    f = {"Locum": far_field(centres, charges, k, directions)}
    if options.mesh is None:
        exact = f["Exact series"] = exact_far_field(k, angles)
        error = float(np.linalg.norm(f["Locum"] - exact) / np.linalg.norm(exact))
        print(f"The far field differs from the exact series by {error:.2%}")
    else:
        error = power_imbalance(centres, charges, k)
        print(f"The scattered power differs from the optical theorem's by {error:.2%}")
    plot(options.plot, centres, charges, k, angles, f)
    return error


if __name__ == "__main__":
    main()

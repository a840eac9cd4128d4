"""Reflection from a partial-height metal post in a WR-90 waveguide (Tsao 2004, section 4.2.2).

A point is (h/b, r/a, s/a): the post's height, its radius, and the distance of its axis from a
side wall. The guide is a wide (x) and b high (y), and runs along z. Lengths are in centimetres.

The plane z = 0 through the post is a mirror, so only half of the guide is meshed, with curved
second-order edge elements. A magnetic and an electric wall on that plane give the reflections
of the even and the odd field, and S11, S21 = (even ± odd) / 2. Every point is meshed afresh.
"""

from collections.abc import Sequence

import ngsolve as ng
import numpy as np
from netgen import occ

BOUNDS = [(0.05, 0.95), (0.05, 0.22), (0.16, 0.84)]

HEIGHT = 1.016
WIDTH = 2.25 * HEIGHT
PORT_DISTANCE = 1.25 * WIDTH  # TE20, the slowest mode to decay, falls 50-fold on the way
WAVENUMBER = 2 * np.pi * 10.3 / 29.9792458  # 10.3 GHz
BETA = float(np.sqrt(WAVENUMBER**2 - (np.pi / WIDTH) ** 2))
MODE_NORM = WIDTH * HEIGHT / 2  # ∫ sin²(πx/a) over the port
METAL = "post|sides|plates"


def feasible(point: Sequence[float]) -> bool:
    """Whether the point is within BOUNDS and the post clears both side walls by over 0.05 a."""
    _, radius, offset = point
    inside = all(low <= x <= high for x, (low, high) in zip(point, BOUNDS, strict=True))
    return bool(inside and offset - radius > 0.05 and offset + radius < 0.95)


def simulate(point: Sequence[float]) -> tuple[float, np.ndarray]:
    """|S11| and its gradient, of shape (3,), with respect to (h/b, r/a, s/a)."""
    s11, _, slopes = scattering(point)
    return abs(s11), (s11.conjugate() * slopes).real / abs(s11)


def scattering(point: Sequence[float], refine: float = 1.0) -> tuple[complex, complex, np.ndarray]:
    """S11 and S21 at the ports, and the gradient of S11. Element sizes are divided by `refine`."""
    h, r, s = (float(x) for x in point)
    if not (0 < h < 1 and 0 < r < s < 1 - r):
        raise ValueError(f"the post (h/b, r/a, s/a) = {h, r, s} does not fit inside the guide")
    post = h * HEIGHT, r * WIDTH, s * WIDTH
    mesh = _mesh(*post, refine)
    velocities = _velocities(mesh, *post)
    even, even_slopes = _reflection(mesh, METAL, velocities)
    odd, odd_slopes = _reflection(mesh, METAL + "|mirror", velocities)
    return (even + odd) / 2, (even - odd) / 2, (even_slopes + odd_slopes) / 2


def _mesh(height: float, radius: float, offset: float, refine: float) -> ng.Mesh:
    guide = occ.Box((0, 0, 0), (WIDTH, HEIGHT, PORT_DISTANCE))
    guide.faces.name = "plates"
    guide.faces.Min(occ.X).name = guide.faces.Max(occ.X).name = "sides"
    guide.faces.Min(occ.Z).name = "mirror"
    guide.faces.Max(occ.Z).name = "port"
    post = occ.Cylinder((offset, 0, 0), occ.Y, r=radius, h=height)
    post.faces.name = "post"
    # The field is singular on the rim, which therefore sets the error.
    post.faces.Max(occ.Y).edges.maxh = 0.04 * np.sqrt(radius) / refine
    geometry = occ.OCCGeometry(guide - post)
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=0.45 / refine, grading=0.9))
    mesh.Curve(2)
    return mesh


def _velocities(
    mesh: ng.Mesh, height: float, radius: float, offset: float
) -> list[ng.GridFunction]:
    """How the mesh moves per unit of each parameter: harmonic, and sliding along the walls."""
    space = ng.VectorH1(
        mesh,
        order=2,
        dirichletx="post|port|sides",
        dirichlety="post|port|plates",
        dirichletz="post|port|mirror",
    )
    u, v = space.TnT()
    laplace = ng.BilinearForm(ng.InnerProduct(ng.Grad(u), ng.Grad(v)) * ng.dx).Assemble().mat
    inverse = laplace.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    velocities = []
    for on_post in (
        (0, HEIGHT * ng.y / height, 0),
        (WIDTH * (ng.x - offset) / radius, 0, WIDTH * ng.z / radius),
        (WIDTH, 0, 0),
    ):
        velocity = ng.GridFunction(space)
        velocity.Set(ng.CF(on_post), definedon=mesh.Boundaries("post"))
        velocity.vec.data -= inverse * (laplace * velocity.vec).Evaluate()
        velocities.append(velocity)
    return velocities


def _reflection(
    mesh: ng.Mesh, electric_walls: str, velocities: list[ng.GridFunction]
) -> tuple[complex, np.ndarray]:
    """The half guide's TE10 reflection, and its derivative along each velocity."""
    space = ng.HCurl(mesh, order=2, complex=True, dirichlet=electric_walls)
    u, v = space.TnT()
    system = ng.BilinearForm(space, symmetric=True)
    system += (ng.curl(u) * ng.curl(v) - WAVENUMBER**2 * u * v) * ng.dx
    system += 1j * BETA * u.Trace() * v.Trace() * ng.ds("port")
    mode = ng.CF((0, ng.sin(np.pi * ng.x / WIDTH), 0))
    overlap = ng.LinearForm(mode * v.Trace() * ng.ds("port", bonus_intorder=2)).Assemble().vec
    inverse = system.Assemble().mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    field = ng.GridFunction(space)
    field.vec.data = 2j * BETA * (inverse * overlap).Evaluate()
    reflection = complex(overlap.FV().NumPy() @ field.vec.FV().NumPy()) / MODE_NORM - 1
    # By reciprocity the field is its own adjoint, so the derivatives need no further solve.
    return reflection, -_shape_derivatives(field, velocities) / (2j * BETA * MODE_NORM)


def _shape_derivatives(field: ng.GridFunction, velocities: list[ng.GridFunction]) -> np.ndarray:
    """Rate of change of ∫ curl E · curl E − k² E · E as the mesh moves with each velocity V.

    This is the volume form, ∫ T : (∇V + ∇Vᵀ − I div V) with T = curl E ⊗ curl E + k² E ⊗ E.
    The surface form would sample the singular field on the rim and converge far more slowly.
    """
    curl = ng.curl(field)
    stress = ng.OuterProduct(curl, curl) + WAVENUMBER**2 * ng.OuterProduct(field, field)
    stress = (2 * stress - ng.Trace(stress) * ng.Id(3)).Compile()
    v = ng.VectorH1(field.space.mesh, order=2, complex=True).TestFunction()
    forces = ng.LinearForm(ng.InnerProduct(stress, ng.Grad(v)) * ng.dx).Assemble().vec
    return np.array([forces.FV().NumPy() @ velocity.vec.FV().NumPy() for velocity in velocities])

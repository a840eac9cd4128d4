"""A three-cavity inductive-iris band-pass filter in WR-90 waveguide. Millimetres and GHz.

A point is (outer opening, inner opening, outer cavity length, middle cavity length). The four
irises are centred and 2 mm thick, and the filter is the same from either end.

The electric field solves Helmholtz's equation in the H-plane, on quadratic triangles. Only the
half 0 < x < a/2 beside the centre line is meshed; y runs along the guide. The mesh stretches with
the parameters and keeps its topology, so the response is smooth in them. The coarse mesh does
not resolve the corners of the irises, which moves its pass band up in frequency.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem import Basis, ElementTriP2, LinearForm, MeshTri
from skfem.models import laplace, mass

BOUNDS = [(11.9, 13.1), (8.5, 9.7), (15.1, 16.3), (16.8, 18.0)]
FREQUENCIES = np.linspace(8.5, 11.5, 200)
# (lowest frequency, highest frequency, lower limit, upper limit) on |S21|, as a linear magnitude.
MASK = [(8.5, 9.25, None, 0.1), (9.75, 10.25, 0.95, None), (11.0, 11.5, None, 0.1)]

WIDTH = 22.86
IRIS_THICKNESS = 2.0
FEED_LENGTH = 15.0  # TE30, the first higher mode that a centred iris excites, dies out over this
LIGHT_SPEED = 299.792458
SINGLE_MODE_BAND = (LIGHT_SPEED / (2 * WIDTH), LIGHT_SPEED / WIDTH)

# Cells across half an opening, across an iris's fin, along a cavity or feed, and through an iris;
# then the power by which they shrink towards the corners.
MESHES = {"fine": (7, 6, 14, 6, 2.5), "coarse": (1, 1, 3, 1, 1.0)}
MOMENTS = 14


class System(NamedTuple):
    """(stiffness − k² mass + jβ absorber) field = 2jβ ports[:, 0] for a unit incident wave."""

    stiffness: sparse.csr_matrix
    mass: sparse.csr_matrix
    absorber: sparse.csr_matrix
    ports: np.ndarray  # (unknowns, 2): overlaps with the normalised TE10 mode at each end


def sweep(
    point: Sequence[float],
    mesh: Literal["fine", "coarse"] = "fine",
    frequencies: Sequence[float] | np.ndarray = FREQUENCIES,
) -> np.ndarray:
    """Complex S21 between the ends of the feeds, one value per frequency."""
    return scattering(assemble(triangulate(point, mesh)), frequencies)[:, 1]


def triangulate(point: Sequence[float], mesh: Literal["fine", "coarse"] = "fine") -> MeshTri:
    """Stretch a grid of blocks, 2 across and 9 along, onto the filter and cut out the irises."""
    if mesh not in MESHES:
        raise ValueError(f"mesh must be one of {list(MESHES)}, got {mesh!r}")
    outer, inner, end, middle = point
    if not (0 < outer < WIDTH and 0 < inner < WIDTH and 0 < end < np.inf and 0 < middle < np.inf):
        raise ValueError(f"openings must be in (0, {WIDTH}) and lengths positive, got {point}")
    opening, fin, cavity, iris, power = MESHES[mesh]
    across = np.r_[1 - np.linspace(1, 0, opening + 1) ** power, 1 + _graded(fin, power, ends=1)]
    blocks = [i + _graded(iris if i % 2 else cavity, power, ends=2) for i in range(9)]
    grid = MeshTri.init_tensor(across, np.concatenate([[0], *blocks]))
    grid = grid.restrict(lambda centre: (centre[0] < 1) | (centre[1] % 2 < 1))

    lengths = np.full(9, IRIS_THICKNESS)
    lengths[::2] = FEED_LENGTH, end, middle, end, FEED_LENGTH
    u, v = grid.p
    edge = np.interp(v, range(10), [outer] * 3 + [inner] * 4 + [outer] * 3) / 2
    x = np.where(u < 1, u * edge, edge + (u - 1) * (WIDTH / 2 - edge))
    y = np.interp(v, range(10), np.r_[0, np.cumsum(lengths)])
    return MeshTri(np.array([x, y]), grid.t)


def _graded(cells: int, power: float, ends: int) -> np.ndarray:
    """The far side of each cell of (0, 1], with cells shrinking towards 0 or towards both ends."""
    t = np.linspace(0, 1, cells + 1)[1:]
    return t**power if ends == 1 else t**power / (t**power + (1 - t) ** power)


def assemble(mesh: MeshTri) -> System:
    """Matrices of a half guide: ports at both ends, a mirror at x = 0, and metal elsewhere."""
    basis = Basis(mesh, ElementTriP2())
    boundary = mesh.boundary_facets()
    x, y = mesh.p[:, mesh.facets[:, boundary]].mean(axis=1)
    first, last = np.isclose(y, 0), np.isclose(y, y.max())
    free = basis.complement_dofs(basis.get_dofs(boundary[~(first | last | np.isclose(x, 0))]))
    ends = [basis.boundary(boundary[end]) for end in (first, last)]
    mode = LinearForm(lambda v, w: 2 / np.sqrt(WIDTH) * np.cos(np.pi * w.x[0] / WIDTH) * v)
    absorber = mass.assemble(ends[0]) + mass.assemble(ends[1])
    matrices = laplace.assemble(basis), mass.assemble(basis), absorber
    ports = np.column_stack([mode.assemble(end)[free] for end in ends])
    return System(*(matrix[free][:, free] for matrix in matrices), ports)


def scattering(system: System, frequencies: Sequence[float] | np.ndarray) -> np.ndarray:
    """Columns S11 and S21, from the system projected onto a small basis."""
    frequencies = np.atleast_1d(np.asarray(frequencies, dtype=float))
    low, high = SINGLE_MODE_BAND
    if not np.all((low < frequencies) & (frequencies < high)):
        raise ValueError(f"frequencies must be in the single-mode band, {low:.2f}-{high:.2f} GHz")
    basis = _reduced_basis(system)
    stiffness, inertia, absorber = (basis.T @ (matrix @ basis) for matrix in system[:3])
    ports = basis.T @ system.ports
    k = 2 * np.pi * frequencies[:, None, None] / LIGHT_SPEED
    beta = np.sqrt(k**2 - (np.pi / WIDTH) ** 2)
    matrices = stiffness - k**2 * inertia + 1j * beta * absorber
    fields = np.linalg.solve(matrices, 2j * beta * ports[:, :1])
    return fields[:, :, 0] @ ports - [1, 0]


def _reduced_basis(system: System) -> np.ndarray:
    """Block Arnoldi: span the Taylor series in k², about mid-band, of the fields of both ports."""
    k = 2 * np.pi * np.mean(SINGLE_MODE_BAND) / LIGHT_SPEED
    shifted = (system.stiffness - k**2 * system.mass).tocsc()
    factor = splu(shifted, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
    basis, sources = np.empty((len(system.ports), 0)), system.ports
    for _ in range(MOMENTS):
        block = factor.solve(sources)
        for _ in range(2):  # one pass of Gram-Schmidt loses orthogonality
            block = np.linalg.qr(block - basis @ (basis.T @ block)).Q
        basis, sources = np.hstack([basis, block]), system.mass @ block
    return basis
